"""The dispatcher of control="move": the nearest item, or a charger when the battery needs one."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Cells
from mapd_env.envs.controls.move import MoveControl, dispatch
from mapd_env.jit import inlined_kernel, kernel
from mapd_env.parts.turns import Turns, allocate_turns, next_turn, open_agenda, restart_turns
from mapd_env.routing.nearest import Nearest, allocate_nearest, find_nearest
from mapd_env.sim.items import claim
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import RUNNING, Board, World
from mapd_env.sim.tick import Mechanics, serve
from mapd_env.world.distances import Floor, distance
from mapd_env.world.layout import Layout

DETOUR = 1.25  # the allowance for traffic on a trip's energy
LOW = 0.4  # of capacity: an idle robot below it is sent to charge


class Dispatcher(NamedTuple):
    """The dispatcher's memory."""

    turns: Turns
    nearest: Nearest
    chargers: Cells  # (chargers,)


def dispatched_moves(sim: Simulator, layout: Layout, radius: int) -> MoveControl:
    """Build control="move" with this dispatcher."""
    dispatchers = Dispatcher(
        allocate_turns(sim.copies, sim.num_robots),
        allocate_nearest(sim.copies, 1, sim.grid.size),
        np.tile(layout.chargers, (sim.copies, 1)),
    )
    return MoveControl(sim, dispatchers, radius)


@kernel
def nearest_charger(chargers: Cells, board: Board, floor: Floor, cell: int) -> int:
    """Return the charger nearest to a cell, counting 10 ticks for each robot sent there."""
    best, least = NONE, NEVER
    for charger in chargers:
        away = distance(floor, cell, charger)
        for robot in board.robots:
            away += 10 * (robot.target == charger) + 1000 * (robot.down and robot.cell == charger)
        if away < least:
            best, least = charger, away
    return int(best)


@kernel
def _needs_charge(
    dispatcher: Dispatcher,
    board: Board,
    mechanics: Mechanics,
    floor: Floor,
    number: int,
    found: int,
) -> bool:
    robot, battery = board.robots[number], mechanics.energy.batteries[number]
    if battery.level == battery.capacity:
        return False
    if robot.target != NONE or not found:
        return bool(robot.target != NONE or battery.level < LOW * battery.capacity)
    item = board.items[dispatcher.nearest.slots[0]]
    charger = nearest_charger(dispatcher.chargers, board, floor, item.destination)
    ticks = dispatcher.nearest.distances[0] + item.trip + distance(floor, item.destination, charger)
    return bool(battery.level < DETOUR * ticks * battery.move_cost)


@dispatch.register(Dispatcher)
@inlined_kernel
def dispatch_nearest(
    dispatcher: Dispatcher, world: World, mechanics: Mechanics, floor: Floor
) -> None:
    """Give each free robot, the nearest to an item first, its nearest item."""
    board, turns = world.board, dispatcher.turns
    if board.clock.tick == 0:
        restart_turns(turns)
    open_agenda(turns, board)
    number = next_turn(turns, board, floor)
    while number != NONE:
        robot = board.robots[number]
        found = turns.agenda.unclaimed and find_nearest(dispatcher.nearest, board, floor, number)
        if world.rules.energy and _needs_charge(dispatcher, board, mechanics, floor, number, found):
            if robot.target == NONE:
                robot.target = nearest_charger(dispatcher.chargers, board, floor, robot.cell)
        elif found:
            claim(board.robots, board.items, number, dispatcher.nearest.slots[0])
            turns.agenda.unclaimed -= 1
            if dispatcher.nearest.distances[0] == 0 and board.clock.outcome == RUNNING:
                serve(world, mechanics)  # as the tick would, but in time for the view
        else:
            robot.target = NONE
        number = next_turn(turns, board, floor)
