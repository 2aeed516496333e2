"""Generators of small floors. Those with parking are well-formed, so token passing runs on them."""

import numpy as np

from mapd_env.arrays import Array, Cells
from mapd_env.errors import InputError
from mapd_env.world.grid import Grid
from mapd_env.world.instance import stream
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most

KIVA_PARKING = 50  # smaller fleets share one floor, and so meet the same tasks

# size: (rows of shelves, columns of shelves, delivery cells on each side)
DEPOTS = {15: (1, 2, 12), 22: (2, 3, 14), 40: (3, 6, 20)}


def _layout(letters: Array) -> Layout:
    return Layout.from_rows([row.tobytes().decode() for row in letters])


def _spread(cells: Array, count: int) -> Array:
    """Choose `count` of the cells, evenly spaced."""
    return np.asarray(cells[((np.arange(count) + 0.5) * len(cells) / max(count, 1)).astype(int)])


def kiva_layout(robots: int, shelf_rows: int = 5, shelf_columns: int = 2) -> Layout:
    """Rows of shelves between two banks of stations, in the proportions of Ma and others (2017)."""
    height, width = 4 * shelf_rows + 1, 11 * shelf_columns + 13
    require_at_most(height * width, MAX_CELLS, "cells", "shelf_rows and shelf_columns")
    letters = np.full((height, width), b".")
    for left in range(7, width - 7, 11):
        letters[1::2, left : left + 10] = b"e"
        letters[2::4, left : left + 10] = b"@"
    banks = np.zeros((height, width), bool)
    banks[1:-1, [1, 2, 4, 5, -6, -5, -3, -2]] = True
    letters[banks] = b"e"
    order = stream(0, "parking").permutation(np.flatnonzero(banks))
    parking = order[: max(robots, KIVA_PARKING)].astype(np.int32)
    letters.flat[parking] = b"n"
    drawn = _layout(letters)
    return Layout(drawn.grid, drawn.pickups, drawn.deliveries, parking, drawn.parking)


def random_layout(height: int, width: int, obstacles: float, seed: int) -> Layout:
    """Scatter walls over that share of the cells, and fill the pockets that they cut off."""
    require_at_most(height * width, MAX_CELLS, "cells", "height and width")
    order = stream(seed, "walls").permutation(height * width)
    parts = Grid((order >= int(obstacles * height * width)).reshape(height, width)).parts
    largest = np.bincount(parts[parts >= 0]).argmax()
    return Layout(Grid((parts == largest).reshape(height, width)))


def depot_layout(size: int, robots: int, chargers: int) -> Layout:
    """Shelves in the middle, deliveries left and right, chargers and parking top and bottom."""
    shelf_rows, shelf_columns, per_side = DEPOTS[size]
    letters = np.full((size, size), b".")
    inner = np.arange(1, size - 1)
    for row in _spread(inner, shelf_rows):
        for column in _spread(inner, shelf_columns):
            letters[row - 3 : row + 3, column - 1 : column + 2] = [b"p", b"@", b"p"]
    letters[_spread(inner, per_side), 0] = letters[_spread(inner, per_side), -1] = b"d"
    bays: Cells = np.concatenate([inner, (size - 1) * size + inner]).astype(np.int32)
    if robots + chargers > len(bays):
        raise InputError(
            f"num_robots is {robots} and num_chargers is {chargers}, but a floor of size {size} "
            f"has {len(bays)} bays for both. Lower one, or raise size."
        )
    letters[0, _spread(inner, (chargers + 1) // 2)] = b"c"
    letters[-1, _spread(inner, chargers // 2)] = b"c"
    letters.flat[_spread(bays[letters.flat[bays] == b"."], robots)] = b"r"
    return _layout(letters)
