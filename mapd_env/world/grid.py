"""A 4-connected grid. A cell is the number row * width + column."""

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from mapd_env.arrays import NONE, Cells, Flags, Ints
from mapd_env.jit import allocating_kernel


class Move(IntEnum):
    """What a robot can do with a tick. North is row - 1."""

    WAIT = 0
    NORTH = 1
    EAST = 2
    SOUTH = 3
    WEST = 4


WAIT = 0  # kernels use plain numbers
NUM_MOVES = len(Move)
MOVE_LETTERS = ".NESW"


class Grid:
    """Which cells a robot can enter. Grids with the same cells are equal."""

    def __init__(self, free: Flags) -> None:
        self.free = np.array(free, dtype=bool, order="C")  # (height, width)
        self.free.flags.writeable = False
        self.height: int = self.free.shape[0]
        self.width: int = self.free.shape[1]
        self.size = self.height * self.width

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and np.array_equal(self.free, other.free)

    def __hash__(self) -> int:
        return hash((self.width, self.free.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.free,)

    @cached_property
    def neighbours(self) -> Cells:
        """(cells, 5): where each move leads, or NONE."""
        numbers = np.arange(self.size, dtype=np.int32).reshape(self.free.shape)
        ring = np.pad(np.where(self.free, numbers, NONE), 1, constant_values=NONE)
        sides = ring[1:-1, 1:-1], ring[:-2, 1:-1], ring[1:-1, 2:], ring[2:, 1:-1], ring[1:-1, :-2]
        table = np.stack(sides, axis=-1).astype(np.int32)
        table[~self.free] = NONE
        return table.reshape(self.size, NUM_MOVES)

    @cached_property
    def parts(self) -> Ints:
        """(cells,): the number of each cell's connected part, or NONE on a wall."""
        return label_parts(self.neighbours, self.free.ravel().copy())

    @cached_property
    def free_cells(self) -> Cells:
        """The cells that a robot can enter, row by row."""
        return np.flatnonzero(self.free).astype(np.int32)

    def holds(self, row: int, column: int) -> bool:
        """Tell whether a position is on the map."""
        return 0 <= row < self.height and 0 <= column < self.width

    def position(self, cell: int) -> tuple[int, int]:
        """Return a cell as (row, column)."""
        return divmod(int(cell), self.width)

    def rows_and_columns(self, cells: Cells) -> Ints:
        """Return an array of cells as (..., 2) positions. NONE gives (NONE, NONE)."""
        cells = np.asarray(cells)
        return np.where(cells[..., None] == NONE, NONE, np.stack(np.divmod(cells, self.width), -1))

    def positions(self, cells: Cells) -> list[Any]:
        """Return an array of cells as nested lists that end in [row, column]."""
        return list(np.stack(np.divmod(cells, self.width), axis=-1).tolist())

    def rows(self) -> list[str]:
        """Draw the grid with `.` and `@`."""
        return [row.tobytes().decode() for row in np.where(self.free, b".", b"@")]


@allocating_kernel
def label_parts(neighbours: Cells, usable: Flags) -> Ints:
    """Number the connected parts that the usable cells form; the other cells get NONE."""
    parts = np.full(len(usable), NONE, np.int32)
    stack = np.empty(len(usable), np.int32)
    count = 0
    for seed in range(len(usable)):
        if not usable[seed] or parts[seed] != NONE:
            continue
        parts[seed], stack[0], size = count, seed, 1
        while size:
            size -= 1
            cell = stack[size]
            for move in range(1, NUM_MOVES):
                near = neighbours[cell, move]
                if near != NONE and usable[near] and parts[near] == NONE:
                    parts[near], stack[size] = count, near
                    size += 1
        count += 1
    return parts
