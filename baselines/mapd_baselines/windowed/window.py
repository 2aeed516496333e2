"""The window: every robot's path for the next few ticks. The paths never collide.

A path lists spots, and leaves the turns unsaid: a robot that has rested long enough may leave by
any side. A path's *loss* is how much more its robot pays to reach its stops than it would alone.
"""

from typing import NamedTuple

import numpy as np

from mapd_baselines.windowed.roads import TICK, UNREACHED, Roads
from mapd_env.arrays import NONE, Array, Bytes, Ints, Record, Records, record
from mapd_env.jit import inlined_kernel, kernel, uint
from mapd_env.world.grid import WAIT

LEGS = 2  # the stops that a path looks ahead to; past them, a robot is done
STRAYING = 2  # the price of a move for a robot that is done

STEP = record(  # a robot at one tick of a path
    spot="i4",
    to_go="i4",  # the cost from here to this leg's stop
    loss="i4",  # so far
    side="i1",  # of its last move
    rested="i2",  # ticks since then; negative while it is busy
    leg="i1",
    tick="i2",
)
WALKER = record(
    spot="i4",
    side="i4",
    busy="i4",
    lag="i4",  # ticks for which it is busy after a move
    handling="i4",  # and on a stop
    weight="f4",  # of its loss, beside other robots'
    stuck="?",  # its path cannot be followed
)


class Window(NamedTuple):
    """The paths, and all that prices them."""

    roads: Roads
    tables: Array  # (tables, poses) uint16: costs to go
    robots: Records  # (robots,) of WALKER
    stops: Ints  # (robots, LEGS + 1): spots, then NONE
    guides: Ints  # (robots, LEGS + 1): the table that leads to each stop
    paths: Records  # (robots, ticks + 1) of STEP
    holder: Ints  # (spots, ticks + 1): the robot there, or NONE


def open_window(roads: Roads, tables: Array, spots: Ints, ticks: int) -> Window:
    """Return a window in which the robots stay where they are."""
    count, length = len(spots), ticks + 1
    stops = np.full((count, LEGS + 1), NONE, np.int32)
    paths = np.zeros((count, length), STEP)
    paths["spot"] = spots[:, None]
    holder = np.full((len(roads.ahead) // 4, length), NONE, np.int32)
    robots = np.zeros(count, WALKER)
    robots["weight"] = 1
    return Window(roads, tables, robots, stops, np.zeros_like(stops), paths, holder)


@inlined_kernel
def turning_left(turn_ticks: int, step: Record, side: int) -> int:
    """Return the ticks that a robot must yet rest before it can leave by a side."""
    clockwise = (side - step.side) & 3
    quarters = min(clockwise, 4 - clockwise)
    return int(max(0, turn_ticks * quarters - step.rested))


@inlined_kernel
def _cost_to_go(window: Window, robot: int, step: Record) -> int:
    table, least = uint(window.guides[uint(robot), uint(step.leg)]), UNREACHED
    for side in range(4):
        turning = window.roads.turning * turning_left(window.roads.turn_ticks, step, side)
        least = min(least, window.tables[table, uint(4 * step.spot + side)] + turning)
    return least


@inlined_kernel
def take_step(window: Window, robot: int, step: Record, side: int, after: Record) -> None:
    """Write where a robot is, and what it has lost, after a move to a side or a rest (NONE)."""
    roads, number = window.roads, uint(robot)
    stop = window.stops[number, uint(step.leg)]
    after.tick, after.leg, after.to_go = step.tick + 1, step.leg, 0
    if side == NONE:
        after.spot, after.side = step.spot, step.side
        after.rested = min(step.rested + 1, 2 * roads.turn_ticks)
        price, after.to_go = TICK * (stop != NONE), step.to_go
        if stop != NONE and after.rested != step.rested:
            after.to_go = _cost_to_go(window, robot, after)
    else:
        pose = uint(4 * step.spot + side)
        after.spot, after.side, after.rested = roads.ahead[pose], side, 0
        price = STRAYING
        if stop != NONE:
            table = window.tables[uint(window.guides[number, uint(step.leg)])]
            price, after.to_go = roads.prices[pose], table[uint(4 * after.spot + side)]
    loss = max(0, price + after.to_go - step.to_go)
    if side != NONE and window.robots[number].lag:
        _hold(window, after, window.robots[number].lag, stop)
    if after.spot == stop and after.rested >= 0:
        loss += _begin_leg(window, robot, after)
        if window.robots[number].handling:
            _hold(window, after, window.robots[number].handling, window.stops[number, after.leg])
    after.loss = step.loss + loss


@inlined_kernel
def _hold(window: Window, step: Record, ticks: int, stop: int) -> None:
    """Make a robot busy for ticks that no path could save, and so are no loss."""
    step.rested = -ticks
    step.to_go += window.roads.turning * ticks * (stop != NONE)


@kernel
def _begin_leg(window: Window, robot: int, step: Record) -> int:
    """Go on to the next stop, and return the price of not facing the best way for it."""
    step.leg += 1
    step.to_go = 0
    if window.stops[robot, step.leg] == NONE:
        return 0
    step.to_go = least = _cost_to_go(window, robot, step)
    for side in range(4):
        least = min(least, window.tables[window.guides[robot, step.leg], 4 * step.spot + side])
    return int(step.to_go - least)


@inlined_kernel
def mark(holder: Ints, path: Records, start: int, robot: int) -> None:
    """Hold a path's spots after the tick `start` for a robot, or free them with NONE."""
    for tick in range(start + 1, len(path)):
        holder[uint(path[uint(tick)].spot), uint(tick)] = robot


@kernel
def _side_towards(roads: Roads, spot: int, near: int) -> int:
    for side in range(4):
        if roads.ahead[4 * spot + side] == near:
            return side
    return NONE


@kernel
def _retrace(window: Window, number: int) -> bool:
    """Price a path anew from where its robot now is, and tell whether it can be followed."""
    robot, path = window.robots[number], window.paths[number]
    now = path[0]
    possible = now.spot == robot.spot
    now.side, now.rested, now.leg, now.tick, now.loss = robot.side, -robot.busy, 0, 0, 0
    now.to_go = 0 if window.stops[number, 0] == NONE else _cost_to_go(window, number, now)
    for tick in range(1, len(path)):
        step = path[tick - 1]
        side = _side_towards(window.roads, step.spot, path[tick].spot)
        possible &= side == NONE or turning_left(window.roads.turn_ticks, step, side) == 0
        take_step(window, number, step, side, path[tick])
    return bool(possible)


@kernel
def slide(window: Window) -> None:
    """Move the window on by a tick, in which all rest.

    A robot that cannot follow its path stays where it is, and so do all that would run into it.
    """
    robots, paths, holder = window.robots, window.paths, window.holder
    last = paths.shape[1] - 1
    for number in range(len(robots)):
        mark(holder, paths[number], -1, NONE)
        for tick in range(last):
            paths[number, tick].spot = paths[number, tick + 1].spot
        robots[number].stuck = not _retrace(window, number)
    spreading = True
    while spreading:
        spreading = False
        for number in range(len(robots)):
            if robots[number].stuck:
                for step in paths[number]:
                    step.spot = robots[number].spot
                _retrace(window, number)
                mark(holder, paths[number], -1, number)
        for number in range(len(robots)):
            for step in paths[number]:
                if not robots[number].stuck and holder[step.spot, step.tick] != NONE:
                    robots[number].stuck = spreading = True
    for number in range(len(robots)):
        mark(holder, paths[number], -1, number)


@kernel
def _side_to_face(window: Window, number: int) -> int:
    """Return the side of a robot's next move or, if it plans none, of its cheapest way on."""
    path = window.paths[number]
    for step in path:
        if step.spot != path[0].spot:
            return int(step.side)
    table, best = window.tables[window.guides[number, 0]], path[0].side
    for side in range(4 if window.stops[number, 0] != NONE else 0):
        if table[4 * path[0].spot + side] < table[4 * path[0].spot + best]:
            best = side
    return int(best)


@kernel
def first_moves(window: Window, moves: Bytes) -> None:
    """Write each robot's move for this tick. One that rests turns as early as it can."""
    for number in range(len(moves)):
        now, then = window.paths[number, 0], window.paths[number, 1]
        side = _side_to_face(window, number)
        turns = window.roads.turn_ticks > 0 and side != now.side and now.rested >= 0
        moves[number] = side + 1 if turns or then.spot != now.spot else WAIT
