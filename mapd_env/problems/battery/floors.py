"""The floor of the battery problem. It is well-formed, so paths can be reserved on it."""

import numpy as np

from mapd_env.arrays import Array, Cells
from mapd_env.errors import InputError
from mapd_env.world.layout import Layout

# size: (rows of shelves, columns of shelves, delivery cells on each side)
DEPOTS = {15: (1, 2, 12), 22: (2, 3, 14), 40: (3, 6, 20)}


def _spread(cells: Array, count: int) -> Array:
    """Choose `count` of the cells, evenly spaced."""
    return np.asarray(cells[((np.arange(count) + 0.5) * len(cells) / max(count, 1)).astype(int)])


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
    return Layout.from_letters(letters)
