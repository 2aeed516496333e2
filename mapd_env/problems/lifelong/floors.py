"""Generators of small floors. Those with parking are well-formed, so token passing runs on them."""

import numpy as np

from mapd_env.world.grid import Grid
from mapd_env.world.instance import stream
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most

KIVA_PARKING = 50  # smaller fleets share one floor, and so meet the same tasks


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
    drawn = Layout.from_letters(letters)
    return Layout(drawn.grid, drawn.pickups, drawn.deliveries, parking, drawn.parking)


def random_layout(height: int, width: int, obstacles: float, seed: int) -> Layout:
    """Scatter walls over that share of the cells, and fill the pockets that they cut off."""
    require_at_most(height * width, MAX_CELLS, "cells", "height and width")
    order = stream(seed, "walls").permutation(height * width)
    parts = Grid((order >= int(obstacles * height * width)).reshape(height, width)).parts
    largest = np.bincount(parts[parts >= 0]).argmax()
    return Layout(Grid((parts == largest).reshape(height, width)))
