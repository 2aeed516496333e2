"""The token: where every robot has promised to be, and when.

A path is a run of visits, each a stay on one cell. The last lasts for ever: that cell is the
robot's resting place. The visits to each cell are linked in order of time.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Cells, Ints, Records, record
from mapd_env.jit import kernel

VISIT = record(
    cell="i4",
    first="i4",  # tick
    last="i4",  # tick, or NEVER
    next="i4",  # the next visit to the same cell, or NONE
)

HOLDER = record(
    length="i4",  # visits in its path
    current="i4",  # the index of the visit that it was last seen on
)


class Reservations(NamedTuple):
    """Every robot's path. Robot r's visits start at index r * room."""

    visits: Records  # (robots * room,) of VISIT
    holders: Records  # (robots,) of HOLDER
    earliest: Ints  # (cells,): the first visit to the cell, or NONE


def allocate_reservations(copies: int, robots: int, cells: int, room: int) -> Reservations:
    """Make a batch of tables for paths of up to `room` visits."""
    return Reservations(
        np.zeros((copies, robots * room), VISIT),
        np.zeros((copies, robots), HOLDER),
        np.full((copies, cells), NONE, np.int32),
    )


@kernel
def room_of(table: Reservations) -> int:
    """Return the most visits that a path can have."""
    return len(table.visits) // len(table.holders)


@kernel
def withdraw(table: Reservations, robot: int) -> None:
    """Hide a robot's path from searches. Follow it with `reserve` or `reinstate`."""
    base = robot * room_of(table)
    for index in range(base, base + table.holders[robot].length):
        visit = table.visits[index]
        before = table.earliest[visit.cell]
        if before == index:
            table.earliest[visit.cell] = visit.next
            continue
        while table.visits[before].next != index:
            before = table.visits[before].next
        table.visits[before].next = visit.next


@kernel
def reinstate(table: Reservations, robot: int) -> None:
    """Put a withdrawn path back."""
    base = robot * room_of(table)
    for index in range(base, base + table.holders[robot].length):
        visit = table.visits[index]
        before, after = NONE, table.earliest[visit.cell]
        while after != NONE and table.visits[after].first < visit.first:
            before, after = after, table.visits[after].next
        visit.next = after
        if before == NONE:
            table.earliest[visit.cell] = index
        else:
            table.visits[before].next = index


@kernel
def reserve(table: Reservations, robot: int, path: Records, length: int) -> None:
    """Replace a withdrawn robot's path by the first `length` visits of `path`."""
    base = robot * room_of(table)
    for index in range(length):
        table.visits[base + index] = path[index]
    table.holders[robot].length, table.holders[robot].current = length, 0
    reinstate(table, robot)


@kernel
def hold_all(table: Reservations, robots: Records, now: int) -> None:
    """Forget all paths, and let every robot rest where it is."""
    table.earliest[:] = NONE
    for robot in range(len(robots)):
        visit = table.visits[robot * room_of(table)]
        visit.cell, visit.first, visit.last = robots[robot].cell, now, NEVER
        table.holders[robot].length, table.holders[robot].current = 1, 0
        reinstate(table, robot)


@kernel
def visit_at(table: Reservations, robot: int, tick: int) -> int:
    """Return the index of the visit that a robot is on at a tick."""
    base, holder = robot * room_of(table), table.holders[robot]
    while holder.current > 0 and table.visits[base + holder.current].first > tick:
        holder.current -= 1
    while table.visits[base + holder.current].last < tick:
        holder.current += 1
    return int(base + holder.current)


@kernel
def cell_at(table: Reservations, robot: int, tick: int) -> int:
    """Return where a robot has promised to be at a tick."""
    return int(table.visits[visit_at(table, robot, tick)].cell)


@kernel
def last_visit(table: Reservations, robot: int) -> int:
    """Return the index of the visit on which a robot comes to rest."""
    return int(robot * room_of(table) + table.holders[robot].length - 1)


@kernel
def rester(table: Reservations, cell: int) -> int:
    """Return the robot whose path ends on a cell, or NONE."""
    index = table.earliest[cell]
    while index != NONE and table.visits[index].last != NEVER:
        index = table.visits[index].next
    return NONE if index == NONE else int(index // room_of(table))


@kernel
def next_move(table: Reservations, neighbours: Cells, robot: int, now: int) -> int:
    """Return the move that keeps a robot on its path."""
    index = visit_at(table, robot, now)
    move = 0
    if table.visits[index].last == now:
        while neighbours[table.visits[index].cell, move] != table.visits[index + 1].cell:
            move += 1
    return move


@kernel
def anyone_astray(table: Reservations, robots: Records, now: int) -> bool:
    """Tell whether some robot is off its path, or has broken down before the end of it."""
    for robot in range(len(robots)):
        visit = table.visits[visit_at(table, robot, now)]
        if visit.cell != robots[robot].cell or (robots[robot].down and visit.last != NEVER):
            return True
    return False
