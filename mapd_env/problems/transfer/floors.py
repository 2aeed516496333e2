"""An office building: four long corridors that meet in a hall, with rooms on both sides."""

import numpy as np

from mapd_env.world.layout import Layout

DOORS = (10, 14, 18, 22)  # cells from the hall, along each corridor
DESK = 3  # cells from the corridor to the middle of a room, where requests start and end


def office_layout() -> Layout:
    """Draw the 47 x 47 building, with 32 rooms of 3 x 3."""
    middle = DOORS[-1] + 1
    letters = np.full((2 * middle + 1, 2 * middle + 1), b"@")
    for _ in range(4):
        letters[middle, middle:] = b"."
        for column in middle + np.array(DOORS):
            letters[middle - DESK : middle + DESK, column] = b"."
            for row in (middle - DESK, middle + DESK):
                letters[row - 1 : row + 2, column - 1 : column + 2] = b"."
                letters[row, column] = b"e"
        letters = np.rot90(letters)
    return Layout.from_letters(letters)
