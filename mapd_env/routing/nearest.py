"""The open items nearest to a robot."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array, Ints, Record
from mapd_env.jit import kernel
from mapd_env.sim.state import Board
from mapd_env.world.distances import (
    FAR,
    SMALL_GRID,
    Floor,
    distance,
    distance_facing,
    manhattan,
    spares_tables,
)
from mapd_env.world.grid import NUM_MOVES
from mapd_env.world.headings import COST, COUNT, ENTERED, spread

SLACK = 16  # moves of detour that any trip may need
FEW_ITEMS = 64  # where robots turn, so many may each have a table filled


class Nearest(NamedTuple):
    """A short list of items, and the memory to find them in."""

    slots: Ints  # (most,): the nearest first, and of equally near ones the oldest
    distances: Ints  # (most,)
    keys: Array  # (most,) int64: distance and id
    queue: Ints  # (cells,)
    seen: Array  # (cells,) bool: all False between searches


def allocate_nearest(copies: int, most: int, cells: int) -> Nearest:
    """Make a batch of lists of up to `most` items."""
    return Nearest(
        np.zeros((copies, most), np.int32),
        np.zeros((copies, most), np.int32),
        np.zeros((copies, most), np.int64),
        np.zeros((copies, cells), np.int32),
        np.zeros((copies, cells), bool),
    )


@kernel
def _available(item: Record, robot: int) -> bool:
    return bool(item.robot == NONE and (item.owner == NONE or item.owner == robot))


@kernel
def shortlist(slots: Ints, keys: Array, count: int, slot: int, key: int) -> int:
    """Add a slot to the `count` with the least keys, if it belongs, and return the new count."""
    place = min(count, len(keys) - 1)
    if count == len(keys) and key > keys[place]:
        return count
    while place and keys[place - 1] > key:
        keys[place], slots[place] = keys[place - 1], slots[place - 1]
        place -= 1
    keys[place], slots[place] = key, slot
    return min(count + 1, len(keys))


@kernel
def _by_bounds(nearest: Nearest, board: Board, floor: Floor, robot: int) -> int:
    """Fill the list by measuring only the items that Manhattan distances do not rule out.

    Return NONE where walls make those a poor guide.
    """
    start, slots, keys, count = board.robots[robot].cell, nearest.slots, nearest.keys, 0
    open_slots, furthest = board.open[: board.clock.num_open], 0
    for slot in open_slots:
        item = board.items[slot]
        if _available(item, robot):
            key = manhattan(floor.width, start, item.cell) << 32 | item.id
            count = shortlist(slots, keys, count, slot, key)
    for index in range(count):
        furthest = max(furthest, distance(floor, start, board.items[slots[index]].cell))
        if furthest > min(2 * (keys[count - 1] >> 32) + SLACK, FAR - 2):
            return NONE
    count = 0
    for slot in open_slots:
        item = board.items[slot]
        if _available(item, robot) and manhattan(floor.width, start, item.cell) <= furthest:
            key = distance(floor, start, item.cell) << 32 | item.id
            count = shortlist(slots, keys, count, slot, key)
    return count


@kernel
def _outwards(nearest: Nearest, board: Board, floor: Floor, robot: int) -> int:
    """Look outwards from the robot until the list is full."""
    start, slots, keys, count = board.robots[robot].cell, nearest.slots, nearest.keys, 0
    nearest.queue[0], nearest.seen[start] = start, True
    head, tail, depth = 0, 1, 0
    while head < tail and count < len(slots):
        for cell in nearest.queue[head:tail]:
            head += 1
            slot = board.lying[cell]
            while slot != NONE:
                item = board.items[slot]
                if _available(item, robot):
                    count = shortlist(slots, keys, count, slot, depth << 32 | item.id)
                slot = item.next
            for move in range(1, NUM_MOVES):
                near = floor.neighbours[cell, move]
                if near != NONE and not nearest.seen[near]:
                    nearest.queue[tail], nearest.seen[near] = near, True
                    tail += 1
        depth += 1
    for cell in nearest.queue[:tail]:
        nearest.seen[cell] = False
    return count


@kernel
def _facing_each(nearest: Nearest, board: Board, floor: Floor, robot: int) -> int:
    """Measure from a robot's pose to each item that its best heading would not rule out."""
    start, heading = board.robots[robot].cell, board.robots[robot].heading
    slots, keys, count, own = nearest.slots, nearest.keys, 0, floor.table_of[start]
    for slot in board.open[: board.clock.num_open]:
        item = board.items[slot]
        if not _available(item, robot):
            continue
        bounded = count == len(keys) and own != NONE and own == floor.table_of[start]
        if bounded and floor.tables[own, item.cell] > keys[count - 1] >> 32:
            continue
        away = distance_facing(floor, start, heading, item.cell)
        if away != FAR:
            count = shortlist(slots, keys, count, slot, away << 32 | item.id)
    return count


@kernel
def _facing_outwards(nearest: Nearest, board: Board, floor: Floor, robot: int) -> int:
    """Spread from a robot's pose, twice as far each time, until the list is full."""
    start, heading = board.robots[robot].cell, board.robots[robot].heading
    cost, entered, most = floor.wave[COST], floor.wave[ENTERED], SLACK
    while True:
        complete = spread(floor.wave, floor.neighbours, floor.turn_ticks, start, heading, most)
        count = 0
        for pose in entered[: entered[COUNT]]:  # in order of cost, so a cell's best comes first
            slot = NONE if nearest.seen[pose >> 2] else board.lying[pose >> 2]
            nearest.seen[pose >> 2] = True
            while slot != NONE:
                item = board.items[slot]
                if _available(item, robot):
                    key = min(int(cost[pose]), FAR - 1) << 32 | item.id
                    count = shortlist(nearest.slots, nearest.keys, count, slot, key)
                slot = item.next
        for pose in entered[: entered[COUNT]]:
            nearest.seen[pose >> 2] = False
        if complete or count == len(nearest.slots):
            return count
        most = min(2 * most, NEVER)


@kernel
def find_nearest(nearest: Nearest, board: Board, floor: Floor, robot: int) -> int:
    """List the unclaimed items that a robot may take and can reach, and return how many."""
    start, slots, keys, count = board.robots[robot].cell, nearest.slots, nearest.keys, 0
    num_open = board.clock.num_open
    if floor.turn_ticks:
        tables = len(floor.tables)
        shared = tables == 0 or tables == len(floor.table_of) <= SMALL_GRID  # threads may share
        if shared or num_open <= min(FEW_ITEMS, tables // 4):
            count = _facing_each(nearest, board, floor, robot)
        else:
            count = _facing_outwards(nearest, board, floor, robot)
    elif floor.table_of[start] != NONE and num_open**2 <= 16 * len(slots) * len(nearest.queue):
        table = floor.tables[floor.table_of[start]]
        for slot in board.open[:num_open]:
            item = board.items[slot]
            if _available(item, robot) and table[item.cell] != FAR:
                count = shortlist(slots, keys, count, slot, int(table[item.cell]) << 32 | item.id)
    elif num_open:  # many items, or no table
        few = spares_tables(floor) and num_open**2 <= 4 * len(slots) * len(nearest.queue)
        count = _by_bounds(nearest, board, floor, robot) if few else NONE
        if count == NONE:
            count = _outwards(nearest, board, floor, robot)
    for index in range(count):
        nearest.distances[index] = keys[index] >> 32
    return count
