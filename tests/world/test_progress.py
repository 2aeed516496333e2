import threading

import numpy as np

from mapd_env.world import progress
from mapd_env.world.grid import Grid


def test_a_long_set_up_of_a_large_map_says_what_it_is_doing(monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS", 0.001)
    asked, threads = threading.Event(), threading.active_count()
    with progress.showing_progress(Grid(np.ones((1000, 300), bool)), lambda: asked.set() or "x"):
        assert asked.wait(30)
    assert capsys.readouterr().err.startswith("mapd-env is setting up a 1,000 x 300 map: x (")
    assert threading.active_count() == threads


def test_a_small_map_starts_no_thread():
    threads = threading.active_count()
    with progress.showing_progress(Grid(np.ones((30, 30), bool)), str):
        assert threading.active_count() == threads
