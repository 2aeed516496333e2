"""A router that reserves whole paths, so that arrival times are known.

A path runs through the robot's stops and on to the nearest free parking cell. On a well-formed
floor such a path always exists.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Bytes, Cells, Ints, Record
from mapd_env.jit import kernel
from mapd_env.routing.reservations import (
    Reservations,
    allocate_reservations,
    anyone_astray,
    hold_all,
    next_move,
    reinstate,
    reserve,
    rester,
    withdraw,
)
from mapd_env.routing.router import restart, route
from mapd_env.routing.search import Search, allocate_search, find_path, set_stop
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Distances, Floor, distance
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_STOPS

UNPLANNED = NEVER  # an errand that no robot has


class TokenRouter(NamedTuple):
    """The reserved paths, and what each was planned for."""

    table: Reservations
    search: Search
    parking: Cells  # (parking cells,)
    errands: Ints  # (robots,): see `_errand`


def allocate(
    copies: int, robots: int, layout: Layout, distances: Distances, legs: int = 6
) -> TokenRouter:
    """Make a batch of routers, with room for paths that cross the floor `legs` times."""
    grid = layout.grid
    reach = distances.between(grid.free_cells, grid.free_cells[:1])
    across = max(int(reach[reach < FAR].max()), grid.height + grid.width)
    table = allocate_reservations(copies, robots, grid.size, legs * (across + 8))
    return TokenRouter(
        table,
        allocate_search(table, layout.endpoints(), max(MAX_STOPS, legs) + 2),
        np.tile(layout.parking, (copies, 1)),
        np.zeros((copies, robots), np.int32),
    )


@kernel
def set_item_stops(search: Search, board: Board, slot: int) -> int:
    """Begin the search's stops with those that an item has left, if any. Return how many."""
    if slot == NONE:
        return 0
    item = board.items[slot]
    for index in range(item.stop, item.num_stops):
        set_stop(search.stops[index - item.stop], board.stops[slot, index], 0, 0)
    return int(item.num_stops - item.stop)


@kernel
def nearest_vacant(table: Reservations, floor: Floor, cells: Cells, origin: int) -> int:
    """Return the nearest of the cells on which no path ends, or NONE."""
    best, least = NONE, FAR
    for cell in cells:
        away = distance(floor, cell, origin)
        if away < least and rester(table, cell) == NONE:
            best, least = cell, away
    return int(best)


@kernel
def item_of(robot: Record) -> int:
    """Return the slot of a robot's job, or else of its load, or NONE."""
    return int(robot.cargo if robot.job == NONE else robot.job)


@kernel
def follow_paths(table: Reservations, board: Board, floor: Floor, moves: Bytes) -> None:
    """Write the moves that keep all robots on their paths."""
    for number in range(len(moves)):
        moves[number] = next_move(table, floor.neighbours, number, board.clock.tick)


@kernel
def _errand(board: Board, robot: Record) -> int:
    """Return an item's id, -2 minus a target cell, or NONE for an idle robot."""
    slot = item_of(robot)
    return int(board.items[slot].id if slot != NONE else -2 - robot.target)


@restart.register(TokenRouter)
@kernel
def restart_token(token: TokenRouter, board: Board, floor: Floor) -> None:
    """Let every robot rest where it is."""
    hold_all(token.table, board.robots, board.clock.tick)
    token.errands[:] = UNPLANNED


@route.register(TokenRouter)
@kernel
def route_token(token: TokenRouter, board: Board, floor: Floor, moves: Bytes) -> None:
    """Plan for each robot whose errand has changed. One that finds no path tries again later."""
    table, search, now = token.table, token.search, board.clock.tick
    if anyone_astray(table, board.robots, now):
        restart_token(token, board, floor)
    for number in range(len(moves)):
        robot, errand = board.robots[number], _errand(board, board.robots[number])
        if errand == NONE and token.errands[number] != UNPLANNED:
            token.errands[number] = NONE  # its path already ends on parking
        if errand == token.errands[number] or robot.down:
            continue
        withdraw(table, number)
        count = set_item_stops(search, board, item_of(robot))
        end = robot.cell if robot.target == NONE else robot.target
        end = search.stops[count - 1].cell if count else end
        rest = nearest_vacant(table, floor, token.parking, end)
        set_stop(search.stops[count], rest, 0, 0)
        length = 0 if rest == NONE else find_path(search, table, floor, robot.cell, now, count + 1)
        if length:
            reserve(table, number, search.path, length)
            token.errands[number] = errand
        else:
            reinstate(table, number)
    follow_paths(table, board, floor, moves)
