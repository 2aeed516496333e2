"""The battery problem's desk: carry on, take a task, go to a charger, or park.

At "assign" each candidate is a path that has been found and paid for, so the mask is exact.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Bytes, Cells, Floats, Records
from mapd_env.envs.controls.assign import accept, offer
from mapd_env.envs.controls.desk import drive, reopen
from mapd_env.jit import kernel
from mapd_env.parts.task_features import TASK_FEATURES, describe_task
from mapd_env.parts.turns import (
    Turns,
    allocate_turns,
    next_turn,
    open_agenda,
    restart_turns,
    take_task,
)
from mapd_env.parts.zones import (
    Zones,
    allocate_zones,
    distance_to_demand,
    observe_demand,
    total,
)
from mapd_env.problems.battery.charging import (
    PLEDGE,
    Bookings,
    allocate_bookings,
    keep_promises,
    open_bookings,
    propose,
    propose_task,
    require_guarantee,
    rest_all,
    settle,
)
from mapd_env.routing.nearest import Nearest, allocate_nearest, find_nearest
from mapd_env.routing.reservations import (
    VISIT,
    anyone_astray,
    reinstate,
    reserve,
    rester,
    withdraw,
)
from mapd_env.routing.token import follow_paths, item_of
from mapd_env.sim.energy import Energy
from mapd_env.sim.items import give_up
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import FAR, Floor, distance, span
from mapd_env.world.layout import Layout

NUM_TASKS, NUM_CHARGERS = 6, 2
FIRST_CHARGER = 1 + NUM_TASKS
PARK = FIRST_CHARGER + NUM_CHARGERS
BUSY_PATIENCE, IDLE_PATIENCE = 3, 10  # ticks before a robot is asked again, with and without tasks

FEATURES = (
    "is_carry_on", "is_task", "is_charger", "is_park", "distance", "delay", *TASK_FEATURES,
    "distance_to_demand", "charges", "level_after", "level", "on_charger", "bound_to_charge",
    "fleet_level", "charger_use", "free_robots", "unclaimed_items", "open_items", "workload",
)  # fmt: skip
IS_CARRY_ON, IS_TASK, IS_CHARGER, IS_PARK, DISTANCE, DELAY, TASK = range(7)
TO_DEMAND, CHARGES, LEVEL_AFTER = range(10, 13)
LEVEL, ON_CHARGER, BOUND, FLEET_LEVEL, CHARGER_USE, FREE_ROBOTS = range(13, 19)
UNCLAIMED, OPEN_ITEMS, WORKLOAD = range(19, 22)


class BatteryDesk(NamedTuple):
    """The desk's memory."""

    bookings: Bookings
    turns: Turns
    nearest: Nearest
    zones: Zones
    paths: Records  # (candidates, room) of VISIT
    pledges: Records  # (candidates,) of PLEDGE
    chargers: Cells  # (NUM_CHARGERS,): of the last offer


def allocate_desk(sim: Simulator, layout: Layout, safe: bool) -> BatteryDesk:
    """Make a batch."""
    copies, robots, stops = sim.copies, sim.num_robots, sim.world.board.stops.shape[2]
    bookings = allocate_bookings(copies, robots, layout, sim.distances, stops=stops, safe=safe)
    return BatteryDesk(
        bookings,
        allocate_turns(copies, robots),
        allocate_nearest(copies, 8 * NUM_TASKS, sim.grid.size),
        allocate_zones(copies, layout),
        np.zeros((copies, PARK + 1, bookings.token.search.path.shape[1]), VISIT),
        np.zeros((copies, PARK + 1), PLEDGE),
        np.zeros((copies, NUM_CHARGERS), np.int32),
    )


def require_safe(desks: BatteryDesk, copy: int) -> None:
    """Refuse, at reset, an instance that cannot be kept safe."""
    require_guarantee(desks.bookings.terms[copy])


@reopen.register(BatteryDesk)
@kernel
def reopen_desk(desk: BatteryDesk, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Forget the last episode."""
    open_bookings(desk.bookings, world.board, mechanics.energy, floor)
    restart_turns(desk.turns)


@kernel
def _mend(bookings: Bookings, board: Board, energy: Energy, floor: Floor) -> None:
    """Where robots may run flat, plan anew around them."""
    if anyone_astray(bookings.token.table, board.robots, board.clock.tick):
        rest_all(bookings, board, energy)
    for number in range(len(board.robots)):
        robot = board.robots[number]
        if bookings.pledges[number].end <= board.clock.tick and item_of(robot) != NONE:
            withdraw(bookings.token.table, number)
            found = propose_task(bookings, board, energy, floor, number, item_of(robot))
            settle(bookings, number, found)
            if not found:
                give_up(robot, board.items)


@kernel
def _describe_robot(
    desk: BatteryDesk, board: Board, energy: Energy, row: Floats, number: int
) -> None:
    robots, agenda, now = len(board.robots), desk.turns.agenda, board.clock.tick
    for other in range(robots):
        battery = energy.batteries[other]
        row[FLEET_LEVEL] += battery.level / battery.capacity / robots
        row[CHARGER_USE] += (desk.bookings.pledges[other].charged > now) / len(
            desk.bookings.chargers
        )
    row[LEVEL] = energy.batteries[number].level / energy.batteries[number].capacity
    row[ON_CHARGER] = energy.is_charger[board.robots[number].cell]
    row[BOUND] = desk.bookings.pledges[number].charged > now
    row[FREE_ROBOTS], row[UNCLAIMED] = agenda.num_free / robots, agenda.unclaimed / robots
    row[OPEN_ITEMS] = board.clock.num_open / robots


@kernel
def _keep(
    desk: BatteryDesk,
    board: Board,
    energy: Energy,
    floor: Floor,
    features: Floats,
    index: int,
    number: int,
    away: int,
) -> None:
    """Make the path just proposed candidate `index`. Its first stop is `away` cells off."""
    pledge, row = desk.bookings.pledges[len(board.robots)], features[index]
    desk.pledges[index] = pledge
    for visit in range(pledge.length):
        desk.paths[index, visit] = desk.bookings.token.search.path[visit]
    for column in range(LEVEL, len(row)):
        row[column] = features[0, column]
    row[DISTANCE] = away / span(floor)
    row[DELAY] = (pledge.arrival - board.clock.tick - away) / span(floor)
    row[CHARGES] = pledge.charged != NONE
    row[LEVEL_AFTER] = pledge.level / energy.batteries[number].capacity


@kernel
def _offer_tasks(
    desk: BatteryDesk,
    board: Board,
    energy: Energy,
    floor: Floor,
    features: Floats,
    mask: Bytes,
    number: int,
    most: int,
) -> None:
    """Offer the nearest tasks that the robot can afford."""
    nearest, scale, index = desk.nearest, span(floor), 1
    for rank in range(find_nearest(nearest, board, floor, number)):
        slot = nearest.slots[rank]
        if index > most:
            return
        if propose_task(desk.bookings, board, energy, floor, number, slot):
            _keep(desk, board, energy, floor, features, index, number, nearest.distances[rank])
            item, row = board.items[slot], features[index]
            describe_task(board, floor, number, item, row[TASK:])
            row[TO_DEMAND] = distance_to_demand(desk.zones, floor, item.destination) / scale
            row[IS_TASK] = mask[index] = 1
            nearest.slots[index - 1] = slot
            index += 1


@kernel
def _next_charger(bookings: Bookings, floor: Floor, cell: int, after: int) -> int:
    """Return the least key above `after` of a charger that nobody rests on: distance, then cell."""
    least = FAR << 32
    for charger in bookings.chargers:
        key = distance(floor, cell, charger) << 32 | charger
        if after < key < least and rester(bookings.token.table, charger) == NONE:
            least = key
    return least


@kernel
def open_tick(desk: BatteryDesk, board: Board, energy: Energy, floor: Floor) -> None:
    """Mend paths and take stock of demand, unless that has been done in this tick."""
    if not desk.bookings.terms.safe and desk.turns.agenda.tick != board.clock.tick:
        _mend(desk.bookings, board, energy, floor)
    if open_agenda(desk.turns, board):
        observe_demand(desk.zones, board)


@kernel
def offer_to(
    desk: BatteryDesk,
    board: Board,
    energy: Energy,
    floor: Floor,
    number: int,
    features: Floats,
    mask: Bytes,
    most_tasks: int,
    with_places: bool,
) -> None:
    """Describe a free robot's candidates: tasks, and perhaps chargers and parking."""
    bookings = desk.bookings
    cell, battery = board.robots[number].cell, energy.batteries[number]
    held, row = bookings.pledges[number], features[0]
    _describe_robot(desk, board, energy, row, number)
    row[WORKLOAD] = total(desk.zones.recent) * span(floor) / len(board.robots)
    row[IS_CARRY_ON], row[CHARGES], row[LEVEL_AFTER] = 1, row[BOUND], held.level / battery.capacity
    row[DELAY] = max(0, held.charged - board.clock.tick) / span(floor)
    withdraw(bookings.token.table, number)
    if desk.turns.agenda.unclaimed:
        _offer_tasks(desk, board, energy, floor, features, mask, number, most_tasks)
    key = NONE
    for index in range(FIRST_CHARGER, PARK):
        if row[BOUND] or battery.level == battery.capacity or not with_places:
            break
        key = _next_charger(bookings, floor, cell, key)
        charger, away = key & 0xFFFFFFFF, key >> 32
        if away < FAR and propose(bookings, board, energy, floor, number, NONE, charger, 0):
            _keep(desk, board, energy, floor, features, index, number, away)
            features[index, IS_CHARGER] = mask[index] = 1
            desk.chargers[index - FIRST_CHARGER] = charger
    may_park = row[BOUND] > 0 and bookings.terms.shared and with_places
    if may_park and propose(bookings, board, energy, floor, number, NONE, NONE, 0):
        away = distance(floor, cell, bookings.fallbacks[number].home)
        _keep(desk, board, energy, floor, features, PARK, number, away)
        features[PARK, IS_PARK] = mask[PARK] = 1
    reinstate(bookings.token.table, number)


@offer.register(BatteryDesk)
@kernel
def ask(
    desk: BatteryDesk,
    world: World,
    mechanics: Mechanics,
    floor: Floor,
    features: Floats,
    mask: Bytes,
) -> int:
    """Describe the next question of this tick, and return the robot that answers, or NONE."""
    board, energy = world.board, mechanics.energy
    open_tick(desk, board, energy, floor)
    number = next_turn(desk.turns, board, floor)
    if number != NONE:
        offer_to(desk, board, energy, floor, number, features, mask, NUM_TASKS, True)
    return number


@kernel
def ask_later(desk: BatteryDesk, board: Board, robot: int) -> None:
    """Set when a robot that has taken no task is next due."""
    due = board.clock.tick + (BUSY_PATIENCE if desk.turns.agenda.unclaimed else IDLE_PATIENCE)
    charged = desk.bookings.pledges[robot].charged
    desk.turns.due[robot] = min(due, charged) if charged > board.clock.tick else due


@accept.register(BatteryDesk)
@kernel
def answer(
    desk: BatteryDesk, world: World, mechanics: Mechanics, floor: Floor, robot: int, row: int
) -> None:
    """Carry out the answer to the last question."""
    board, table = world.board, desk.bookings.token.table
    if row:
        withdraw(table, robot)
        reserve(table, robot, desk.paths[row], desk.pledges[row].length)
        desk.bookings.pledges[robot] = desk.pledges[row]
    if 0 < row < FIRST_CHARGER:
        take_task(desk.turns, board, robot, desk.nearest.slots[row - 1])
    else:
        ask_later(desk, board, robot)


@drive.register(BatteryDesk)
@kernel
def drive_fleet(
    desk: BatteryDesk, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes
) -> None:
    """Write every robot's move for this tick."""
    keep_promises(desk.bookings, world.board, mechanics.energy, floor)
    follow_paths(desk.bookings.token.table, world.board, floor, moves)
