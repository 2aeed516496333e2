"""One-way lanes, laid along a map's long straight aisles in alternating directions."""

import numpy as np

from mapd_env.arrays import Flags
from mapd_env.world.grid import NUM_MOVES, Grid, Move


def _row_lanes(free: Flags) -> tuple[Flags, Flags]:
    """Return the cells whose lane runs towards higher columns, and those whose lane runs back."""
    runs = np.cumsum(~np.pad(free, ((0, 0), (1, 0)))).reshape(len(free), -1)[:, 1:]
    aisle = free & (2 * np.bincount(runs[free], minlength=runs.max() + 1)[runs] > free.shape[1])
    forwards = (np.cumsum(aisle.any(axis=1)) % 2 == 1)[:, None]
    return aisle & forwards, aisle & ~forwards


def wrong_way(grid: Grid) -> Flags:
    """(cells, 5): the moves that go against a lane.

    An aisle is a straight run of free cells that crosses more than half of the map. Cluttered
    floors have none: there, fixed lanes cost more in detours than they save.
    """
    east, west = _row_lanes(grid.free)
    north, south = _row_lanes(grid.free.T)
    against = np.zeros((grid.height, grid.width, NUM_MOVES), bool)
    against[..., Move.WEST], against[..., Move.EAST] = east, west
    against[..., Move.SOUTH], against[..., Move.NORTH] = north.T, south.T
    return against.reshape(grid.size, NUM_MOVES)
