import copy
import os
import sys

import numpy as np
import pytest

from mapd_env.errors import InputError
from mapd_env.render.window import Window

FRAME = np.arange(4 * 6 * 3, dtype=np.uint8).reshape(4, 6, 3)
needs_display = pytest.mark.skipif(not os.environ.get("DISPLAY"), reason="there is no X display")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_error_names_what_works(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match=r"render_mode='human' needs .* render_mode='rgb_array'"):
        Window().show(FRAME)


def test_without_tkinter_the_error_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "tkinter", None)
    with pytest.raises(InputError, match="python3-tk"):
        Window().show(FRAME)


@needs_display
def test_the_window_shows_the_frame_and_a_copy_does_not_share_it():
    window = Window(fps=1000)
    window.show(FRAME)
    assert window._photo.get(5, 2) == tuple(FRAME[2, 5])
    assert copy.deepcopy(window)._root is None
    window.close()


@needs_display
def test_a_window_that_the_user_closed_stays_closed():
    window = Window(fps=1000)
    window.show(FRAME)
    window._root.eval(f"after 0 {window._root.protocol('WM_DELETE_WINDOW')}")
    window.show(FRAME)
    window.show(FRAME)
    assert window._root is None
