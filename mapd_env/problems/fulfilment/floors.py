"""A picking floor: shelves with aisles two cells wide, inside a ring road."""

import numpy as np

from mapd_env.arrays import Array
from mapd_env.errors import InputError
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most

SHELF, AISLE, RING = 4, 2, 3  # cells: a shelf's length, an aisle's width, and the ring road's


def _mark_walls(letters: Array, letter: bytes, count: int, setting: str) -> None:
    """Spread so many marks evenly over the first and the last row, with a cell between two."""
    length = letters.shape[1] - 2 * RING
    if count > (room := 2 * (length // 2)):
        raise InputError(
            f"{setting} is {count}, but this floor has room for {room}. Lower it, or add shelves."
        )
    for row, share in ((0, (count + 1) // 2), (-1, count // 2)):
        letters[row, RING + (2 * np.arange(share) + 1) * length // max(2 * share, 1)] = letter


def picking_layout(shelf_rows: int, shelf_columns: int, stations: int, chargers: int) -> Layout:
    """Put stations on the top and bottom walls, and chargers on the left and right."""
    height = (1 + AISLE) * shelf_rows + 2 * RING
    width = (SHELF + AISLE) * shelf_columns - AISLE + 2 * RING
    require_at_most(height * width, MAX_CELLS, "cells", "shelf_rows and shelf_columns")
    letters = np.full((height, width), b".")
    for left in range(RING, width - RING, SHELF + AISLE):
        letters[RING:-RING, left : left + SHELF] = b"p"
        letters[RING + 1 : -RING : 1 + AISLE, left : left + SHELF] = b"@"
    _mark_walls(letters, b"d", stations, "num_stations")
    _mark_walls(letters.T, b"c", chargers, "num_chargers")
    return Layout.from_letters(letters)
