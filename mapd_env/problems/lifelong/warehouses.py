"""Two large floors in the manner of the League of Robot Runners' warehouse and sortation maps.

On both, items enter at stations on the outer wall and are taken to cells in the middle.
"""

import numpy as np

from mapd_env.arrays import Flags
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout

APRON = 5  # free cells, at least, between the outer wall and the first shelf or chute


def _blocks(length: int, block: int) -> Flags:
    """(length,): as many runs of `block` cells, one cell apart, as fit centred inside the apron."""
    count = (length - 2 * APRON + 1) // (block + 1)
    span = count * (block + 1) - 1
    offset = np.arange(length) - (length - span) // 2
    return (offset >= 0) & (offset < span) & (offset % (block + 1) < block)


def _floor(height: int, width: int, block: tuple[int, int], station_gap: int) -> Layout:
    walls = np.outer(_blocks(height, block[0]), _blocks(width, block[1]))
    ring = np.pad(walls, 1)
    beside = (ring[:-2, 1:-1] | ring[2:, 1:-1] | ring[1:-1, :-2] | ring[1:-1, 2:]) & ~walls
    stations = np.zeros_like(walls)
    stations[[0, -1], APRON : width - APRON : station_gap] = True
    stations[APRON : height - APRON : station_gap, [0, -1]] = True
    pickups, deliveries = (np.flatnonzero(cells).astype(np.int32) for cells in (stations, beside))
    return Layout(Grid(~walls), pickups, deliveries)


def warehouse_layout(height: int = 33, width: int = 57) -> Layout:
    """Return a floor of 2 x 3 shelves with aisles one cell wide, and a station every 4 cells."""
    return _floor(height, width, block=(2, 3), station_gap=4)


def sortation_layout(height: int = 140, width: int = 500) -> Layout:
    """Return a floor with a chute on every other row and column, and a station every 2 cells."""
    return _floor(height, width, block=(1, 1), station_gap=2)
