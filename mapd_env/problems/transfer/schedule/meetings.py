"""Where two robots could meet."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Cells
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.actions import between, detour
from mapd_env.world.distances import Floor, distance
from mapd_env.world.grid import NUM_MOVES, WAIT

HASTE = 0.75  # cells of detour that meeting a tick sooner is worth


class Leg(NamedTuple):
    """A robot's way from one action to the next."""

    start: int
    leaves: int  # the tick
    goal: int  # or NONE


@kernel
def move_towards(floor: Floor, cell: int, goal: int) -> int:
    """Return the first move, of north, east, south and west, that nears a goal; else WAIT."""
    here = between(floor, cell, goal)
    for move in range(1, NUM_MOVES):
        near = floor.neighbours[cell, move]
        if near != NONE and between(floor, near, goal) < here:
            return move
    return WAIT


@kernel
def trace_path(floor: Floor, start: int, goal: int, path: Cells) -> int:
    """Write the cells that a robot would drive over, both ends included, and count them."""
    length = between(floor, start, goal) + 1
    path[0] = start
    for step in range(1, length):
        path[step] = floor.neighbours[path[step - 1], move_towards(floor, path[step - 1], goal)]
    return length


@kernel
def first_crossing(floor: Floor, path: Cells, length: int, start: int, goal: int) -> int:
    """Return the first cell of a path that is on a shortest way from `start` to `goal`, or NONE."""
    step = 0
    while step < length:
        extra = detour(floor, start, path[step], goal)
        if extra == 0:
            return int(path[step])
        step += (extra + 1) // 2  # one step shortens a detour by at most two
    return NONE


@kernel
def distance_to_path(floor: Floor, start: int, goal: int, cell: int) -> int:
    """Return how near a robot comes to a cell on the way that it would drive."""
    least = distance(floor, start, cell)
    while least and start != goal:
        start = floor.neighbours[start, move_towards(floor, start, goal)]
        least = min(least, distance(floor, start, cell))
    return least


@kernel
def first_shared_cell(floor: Floor, path: Cells, length: int, start: int, goal: int) -> int:
    """Return the first cell of a path that a robot would drive over to `goal`, or NONE."""
    for cell in path[:length]:
        if detour(floor, start, cell, goal) == 0 == distance_to_path(floor, start, goal, cell):
            return int(cell)
    return NONE


@kernel
def meeting_time(floor: Floor, one: Leg, other: Leg, cell: int) -> int:
    """Return the first tick at which both robots can be on a cell."""
    first = one.leaves + distance(floor, cell, one.start)
    return max(first, other.leaves + distance(floor, cell, other.start))


@kernel
def best_meeting(
    floor: Floor, one: Leg, other: Leg, destination: int, due: int, late_fee: float
) -> int:
    """Walk downhill on both robots' distance, their wait and the item's fee, to any cell."""
    best, least, cell = one.start, np.inf, NONE
    while best != cell:
        cell = best
        for move in range(NUM_MOVES):
            near = floor.neighbours[cell, move]
            if near == NONE:
                continue
            time = meeting_time(floor, one, other, near)
            cost = HASTE * time + late_fee * max(0, time + distance(floor, near, destination) - due)
            cost += distance(floor, near, one.start) + between(floor, near, one.goal)
            cost += distance(floor, near, other.start) + between(floor, near, other.goal)
            if cost < least:
                best, least = near, cost
    return best
