"""Signs of life during a long set-up on a very large map."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

from mapd_env.world.grid import Grid

QUIET_CELLS = 1 << 18  # a smaller map is set up in moments
SECONDS = 3.0  # before the first line, and between lines


@contextlib.contextmanager
def showing_progress(grid: Grid, doing: Callable[[], str]) -> Iterator[None]:
    """Print `doing()` every few seconds while the block runs. Kernels release the GIL for it."""
    if grid.size <= QUIET_CELLS:
        yield
        return
    begun, done = time.monotonic(), threading.Event()

    def report() -> None:
        while not done.wait(SECONDS):
            size, seconds = f"{grid.height:,} x {grid.width:,}", time.monotonic() - begun
            line = f"mapd-env is setting up a {size} map: {doing()} ({seconds:.0f} s)."
            print(line, file=sys.stderr, flush=True)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        done.set()
        reporter.join()
