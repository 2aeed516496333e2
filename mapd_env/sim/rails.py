"""Rails: turning takes time, and parcels lie on places beside the track."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from mapd_env.arrays import NONE, Bytes, Cells, Flags, Records, record
from mapd_env.jit import kernel
from mapd_env.sim.items import deliver, detach, give_up, lay_down, note, take_aboard
from mapd_env.sim.state import DROP, PICKUP, Board, World
from mapd_env.world.distances import Floor
from mapd_env.world.grid import NUM_MOVES, WAIT
from mapd_env.world.instance import Instance

HANDLE_LEFT, HANDLE_RIGHT = NUM_MOVES, NUM_MOVES + 1  # pick if empty, drop if loaded
NUM_RAIL_MOVES = NUM_MOVES + 2

CART = record(
    vertical="?",  # its axis
    place="i4",  # that it is picking from or dropping on, or NONE
    turn_ticks="i4",
    handling_ticks="i4",
    buffer="i4",  # the siding's westmost cell
    entrance="i4",  # and its eastmost
    drove_vertically="?",  # in its last move
    turns="i4",  # changes of axis between one move and the next
    handlings="i4",
    empty_moves="i4",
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
    buffer, entrance = instance.layout.parking[[0, -1]]
    durations = terms.turn_ticks, terms.handling_ticks
    rails.carts[:] = (False, NONE, *durations, buffer, entrance, False, 0, 0, 0)
    rails.is_shelf[terms.shelves] = True


@kernel
def _in_use(rails: Rails, place: int) -> bool:
    for cart in rails.carts:
        if cart.place == place:
            return True
    return False


@kernel
def may_handle(board: Board, rails: Rails, floor: Floor, number: int, move: int) -> bool:
    """Tell whether a robot may start to pick from, or drop on, the place on one side of it."""
    robot, side = board.robots[number], -1 if move == HANDLE_LEFT else 1
    place = robot.cell + side
    if not 0 <= robot.cell % floor.width + side < floor.width or _in_use(rails, place):
        return False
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
            if may_handle(board, rails, floor, number, move):
                cart.place = robot.cell + (-1 if move == HANDLE_LEFT else 1)
                robot.busy, moves[number] = cart.handling_ticks, WAIT
        elif floor.neighbours[robot.cell, move] != NONE and (move % 2 == 1) != cart.vertical:
            cart.vertical, robot.busy, moves[number] = not cart.vertical, cart.turn_ticks, WAIT


@kernel
def _complete_handling(world: World, number: int, place: int) -> None:
    board, robot = world.board, world.board.robots[number]
    slot = int(robot.cargo if robot.load else board.lying[place])
    if robot.load == 0:
        note(world, PICKUP, number, slot, place)
        give_up(robot, board.items)  # it may have reserved another
        take_aboard(board, number, slot)
    elif board.items[slot].destination == place:
        deliver(world, number, slot, place)
    else:
        note(world, DROP, number, slot, place)
        detach(board, slot)
        lay_down(board, slot, place)


@kernel
def _hold_back_refills(world: World, rails: Rails) -> None:
    """Parcels arrive in a fixed order, and each waits until its place is empty."""
    clock = world.board.clock
    for task in range(clock.released, world.rules.num_tasks):
        if world.terms[task].release > clock.tick:
            return
        place = world.task_stops[task, 0]
        taken = world.board.lying[place] != NONE or _in_use(rails, place)
        for earlier in range(clock.released, task):
            taken |= world.task_stops[earlier, 0] == place
        if taken:
            world.terms[task].release = clock.tick + 1
            return


@kernel
def finish_actions(world: World, rails: Rails) -> None:
    """Count the tick's moves, and complete the handlings whose time is up."""
    for number in range(len(rails.carts)):
        robot, cart = world.board.robots[number], rails.carts[number]
        if robot.moved:
            cart.empty_moves += robot.load == 0
            cart.turns += cart.vertical != cart.drove_vertically
            cart.drove_vertically = cart.vertical
            parked = cart.buffer <= robot.cell <= cart.entrance
            robot.end = NONE if parked else cart.entrance  # any place on the siding will do
        elif cart.place != NONE and not robot.busy:
            _complete_handling(world, number, int(cart.place))
            cart.place = NONE
            cart.handlings += 1
    _hold_back_refills(world, rails)
