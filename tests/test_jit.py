import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import TypingError

from mapd_env.jit import cache, copy_of, kernel


def test_switching_the_compiler_off_is_refused_with_the_cause():
    ran = subprocess.run(
        [sys.executable, "-c", "import mapd_env; mapd_env.make('lifelong/kiva')"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "Unset NUMBA_DISABLE_JIT" in ran.stderr.splitlines()[-1]


class Shelf(NamedTuple):
    counts: np.ndarray
    label: np.void


class Store(NamedTuple):
    width: int
    shelf: Shelf


def stores(copies):
    labels = np.zeros(copies, [("total", "i8")])
    return Store(np.arange(copies), Shelf(np.arange(3 * copies).reshape(copies, 3), labels))


@kernel
def add_up(store):
    for count in store.shelf.counts:
        store.shelf.label.total += store.width * count


@kernel
def add_up_all(batch):
    for copy in range(len(batch.width)):
        add_up(copy_of(batch, copy))


def test_a_kernel_writes_through_nested_tuples_for_python_and_for_another_kernel():
    batch = stores(3)
    add_up_all(batch)
    assert batch.shelf.label["total"].tolist() == [0, 3 + 4 + 5, 2 * (6 + 7 + 8)]
    add_up(copy_of(batch, 1))
    assert batch.shelf.label["total"].tolist() == [0, 24, 42]


def test_a_kernel_may_pass_on_a_tuple_that_it_builds():
    @kernel
    def widen(store, width):
        add_up(Store(width, store.shelf))

    batch = stores(1)
    widen(copy_of(batch, 0), 10)
    assert batch.shelf.label["total"][0] == 10 * (0 + 1 + 2)


def test_returning_a_tuple_that_lives_on_the_stack_is_refused():
    @kernel
    def first(batch):
        return copy_of(batch, 0)

    with pytest.raises(TypingError, match="cannot return a Store"):
        first(stores(1))


def test_a_kernel_called_by_another_can_print(capsys):
    @kernel
    def show(number):
        print(number)

    @kernel
    def show_double(number):
        show(2 * number)

    show_double(21)
    assert capsys.readouterr().out == "42\n"


def test_two_hosts_that_share_the_cache_and_a_process_id_write_different_drafts(
    tmp_path, monkeypatch
):
    drafts = []
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(Path, "replace", lambda draft, target: drafts.append(draft))
    add_up_all(stores(1))
    ((signature, compiled),) = add_up_all.overloads.items()
    for _ in range(2):
        cache.SourceCache(add_up_all.py_func, "outer").save_overload(signature, compiled)
    assert len(set(drafts)) == 2
