"""Shortest distances on a grid, from breadth-first tables that are filled on demand.

On a map so large that few tables fit, a distance comes from a search, or from arithmetic if there
are no walls.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Array, Cells, Ints
from mapd_env.jit import kernel
from mapd_env.world.detours import OUT_OF_REACH, allocate_tiles, count_detours
from mapd_env.world.grid import NUM_MOVES, Grid

FAR = 65535  # the distance to a cell out of reach; longer paths count as FAR - 1
SMALL_GRID = 4500  # cells; up to here all tables are filled at once (40 MB) and shared
FEW_TABLES = 4096  # where fewer fit, a goal gets one only if searches to it have cost as much


class Floor(NamedTuple):
    """A grid as kernels see it. All copies in a batch share one."""

    width: int
    neighbours: Cells  # (cells, 5)
    tables: Array  # (tables, cells) uint16; with no tables, distances are Manhattan
    table_of: Ints  # (cells,): the table of distances to this cell, or NONE
    # Each table's goal, the next table to reuse, a queue, and any memory of `detours`. It is empty
    # on a map whose Manhattan distances are true.
    ring: Ints


@kernel
def fill_table(floor: Floor, goal: int) -> int:
    """Compute the distances to `goal` in the oldest table, and return that table's number."""
    count = len(floor.tables)
    index = floor.ring[count]
    floor.ring[count] = (index + 1) % count
    if floor.ring[index] != NONE:
        floor.table_of[floor.ring[index]] = NONE
    floor.ring[index], floor.table_of[goal] = goal, index
    table, queue = floor.tables[index], floor.ring[count + 1 :]
    table[:] = FAR
    table[goal], queue[0] = 0, goal
    head, tail = 0, 1
    while head < tail:
        cell = queue[head]
        head += 1
        further = min(table[cell] + 1, FAR - 1)
        for move in range(1, NUM_MOVES):
            near = floor.neighbours[cell, move]
            if near != NONE and table[near] == FAR:
                table[near], queue[tail] = further, near
                tail += 1
    return int(index)


@kernel
def manhattan(width: int, start: int, goal: int) -> int:
    """Return the distance if there were no walls."""
    return abs(start // width - goal // width) + abs(start % width - goal % width)


@kernel
def _first_tile(floor: Floor) -> int:
    return (len(floor.tables) + len(floor.table_of) + 2) & ~1


@kernel
def spares_tables(floor: Floor) -> bool:
    """Tell whether a true distance to a new goal costs much less than a table."""
    return len(floor.ring) == 0 or len(floor.ring) > _first_tile(floor)


@kernel
def _without_table(floor: Floor, start: int, goal: int) -> int:
    """Find a distance by a search where the floor has the memory for one, or fill a table."""
    tiles = floor.ring[_first_tile(floor) :]
    if len(tiles) and min(start, goal) >= 0:
        if floor.table_of[start] != NONE:
            return np.int64(floor.tables[floor.table_of[start], goal])  # type: ignore[return-value]
        detours = count_detours(tiles, floor.width, start, goal)
        if detours == OUT_OF_REACH:
            return FAR
        if detours != NONE:
            return min(manhattan(floor.width, start, goal) + 2 * detours, FAR - 1)
    return np.int64(floor.tables[fill_table(floor, goal), start])  # type: ignore[return-value]


@kernel
def distance(floor: Floor, start: int, goal: int) -> int:
    """Return the ticks from `start` to `goal`. Tables belong to goals: vary `start` in a loop."""
    index = floor.table_of[goal]
    if index == NONE:
        if len(floor.tables) == 0:
            return manhattan(floor.width, start, goal)
        return _without_table(floor, start, goal)
    return np.int64(floor.tables[index, start])  # type: ignore[return-value]


@kernel
def span(floor: Floor) -> float:
    """Return the mean of the height and the width: the unit of distance and time in features."""
    return (floor.width + len(floor.neighbours) // floor.width) / 2


@kernel
def fill_matrix(floor: Floor, starts: Cells, goals: Cells, matrix: Ints) -> None:
    """Write the distance from each start (row) to each goal (column)."""
    for column in range(len(goals)):
        for row in range(len(starts)):
            matrix[row, column] = distance(floor, starts[row], goals[column])


@kernel
def _fill_lengths(floor: Floor, stops: Cells, lengths: Ints) -> None:
    for row in range(len(stops)):
        for column in range(1, stops.shape[1]):
            if stops[row, column] != NONE:
                lengths[row] += distance(floor, stops[row, column - 1], stops[row, column])


@kernel
def _fill_all(floor: Floor) -> None:
    for cell in range(len(floor.tables)):
        fill_table(floor, cell)


def _new_floor(grid: Grid, num_tables: int, *, searches: bool = False) -> Floor:
    ring = np.full((num_tables + grid.size + 2) & ~1, NONE, np.int32)  # tiles need whole words
    if searches:
        ring = np.concatenate([ring, allocate_tiles(grid, num_tables)])
    ring[num_tables] = 0
    tables = np.empty((num_tables, grid.size), np.uint16)  # pages cost memory only once filled
    return Floor(grid.width, grid.neighbours, tables, np.full(grid.size, NONE, np.int32), ring)


@functools.lru_cache(maxsize=8)
def _complete_floor(grid: Grid) -> Floor:
    floor = _new_floor(grid, grid.size)
    _fill_all(floor)
    return floor


class Distances:
    """The distance tables of one grid, within `megabytes`; 0 gives Manhattan distances.

    With `searches=False`, a goal gets a table the first time that it is asked for, however large
    the map. A large map without walls has no tables either way.
    """

    def __init__(self, grid: Grid, megabytes: int = 2048, searches: bool = True) -> None:
        self.grid, self.megabytes, self.searches = grid, megabytes, searches
        fit = min(grid.size, max(1, (megabytes << 20) // (2 * grid.size))) if megabytes else 0
        plain = fit < grid.size and grid.height + grid.width < FAR and grid.free.all()
        fit = 0 if plain else fit
        complete = fit == grid.size <= SMALL_GRID
        searches &= 0 < fit < min(grid.size, FEW_TABLES)
        self.floor = _complete_floor(grid) if complete else _new_floor(grid, fit, searches=searches)
        if plain:
            self.floor = self.floor._replace(ring=np.empty(0, np.int32))
        self.thread_safe = complete or fit == 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Distances, (self.grid, self.megabytes, self.searches)

    def between(self, starts: Array, goals: Array) -> Ints:
        """Return the (starts, goals) matrix of distances."""
        matrix = np.empty((len(starts), len(goals)), np.int32)
        fill_matrix(self.floor, np.array(starts, np.int32), np.array(goals, np.int32), matrix)
        return matrix

    def along(self, stops: Cells) -> Ints:
        """Return the length of the trip through each row of stops, which NONE pads."""
        lengths = np.zeros(len(stops), np.int32)
        _fill_lengths(self.floor, np.array(stops, np.int32), lengths)
        return lengths
