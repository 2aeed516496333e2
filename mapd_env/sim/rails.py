"""Rails: turning takes time, and parcels lie on places beside the track."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from mapd_env.arrays import NONE, Bytes, Cells, Flags, Records, record
from mapd_env.jit import kernel
from mapd_env.sim.items import deliver, detach, lay_down, note, take_aboard
from mapd_env.sim.state import DROP, PICKUP, Board, World
from mapd_env.world.distances import Floor
from mapd_env.world.grid import NUM_MOVES, WAIT
from mapd_env.world.instance import Instance

HANDLE_LEFT, HANDLE_RIGHT = NUM_MOVES, NUM_MOVES + 1  # pick if empty, drop if loaded

CART = record(
    vertical="?",  # its axis
    place="i4",  # that it is picking from or dropping on, or NONE
    turn_ticks="i4",
    handling_ticks="i4",
)


@dataclass(frozen=True, eq=False)
class RailTerms:
    """The mechanic's part of an instance."""

    shelves: Cells
    turn_ticks: int
    handling_ticks: int


class Rails(NamedTuple):
    """The mechanic's state. The arrays are empty while it is off."""

    carts: Records  # (robots,) of CART
    is_shelf: Flags  # (cells,)


def allocate(copies: int, instance: Instance) -> Rails:
    """Make room for a batch of instances like this one."""
    on = instance.rails is not None
    return Rails(
        np.zeros((copies, len(instance.starts) * on), CART),
        np.zeros((copies, instance.layout.grid.size * on), bool),
    )


def load(rails: Rails, instance: Instance) -> None:
    """Start one copy's episode."""
    terms = cast(RailTerms, instance.rails)
    rails.carts[:] = (False, NONE, terms.turn_ticks, terms.handling_ticks)
    rails.is_shelf[terms.shelves] = True


@kernel
def may_handle(board: Board, rails: Rails, number: int, place: int) -> bool:
    """Tell whether a robot may start to pick from, or drop on, a place beside it."""
    for cart in rails.carts:
        if cart.place == place:
            return False
    robot = board.robots[number]
    if robot.load == 0:
        return bool(board.lying[place] != NONE)
    empty = rails.is_shelf[place] and board.lying[place] == NONE
    return bool(empty or board.items[robot.cargo].destination == place)


@kernel
def begin_actions(world: World, rails: Rails, floor: Floor, moves: Bytes) -> None:
    """Start the turns and handlings that robots ask for. Those robots wait this tick."""
    board = world.board
    for number in range(len(moves)):
        robot, cart, move = board.robots[number], rails.carts[number], moves[number]
        if move == WAIT or robot.busy:
            continue
        if move >= HANDLE_LEFT:
            side = -1 if move == HANDLE_LEFT else 1
            inside = 0 <= robot.cell % floor.width + side < floor.width
            if inside and may_handle(board, rails, number, robot.cell + side):
                cart.place, robot.busy, moves[number] = robot.cell + side, cart.handling_ticks, WAIT
        elif floor.neighbours[robot.cell, move] != NONE and (move % 2 == 1) != cart.vertical:
            cart.vertical, robot.busy, moves[number] = not cart.vertical, cart.turn_ticks, WAIT


@kernel
def finish_actions(world: World, rails: Rails) -> None:
    """Complete the handlings whose time is up."""
    board = world.board
    for number in range(len(board.robots)):
        robot, place = board.robots[number], int(rails.carts[number].place)
        if place == NONE or robot.busy:
            continue
        rails.carts[number].place = NONE
        slot = int(robot.cargo if robot.load else board.lying[place])
        if robot.load == 0:
            note(world, PICKUP, number, slot, place)
            take_aboard(board, number, slot)
        elif board.items[slot].destination == place:
            deliver(world, number, slot, place)
        else:
            note(world, DROP, number, slot, place)
            detach(board, slot)
            lay_down(board, slot, place)
