"""Lifelong delivery as a desk: carry on, take a nearby task, or go and wait in a zone."""

from typing import Any, NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Bytes, Floats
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
    NUM_ZONES,
    Zones,
    allocate_zones,
    bound_for,
    distance_to_demand,
    observe_demand,
    total,
)
from mapd_env.problems.lifelong.routers import allocate_router, passes_on
from mapd_env.routing.nearest import Nearest, allocate_nearest, find_nearest
from mapd_env.routing.router import restart, route
from mapd_env.sim.items import is_free
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics, serve
from mapd_env.world.distances import FAR, Floor, distance, distance_facing, span
from mapd_env.world.layout import Layout

NUM_TASKS = 8
FIRST_ZONE = 1 + NUM_TASKS
NUM_CANDIDATES = FIRST_ZONE + NUM_ZONES
PATIENCE = 10  # ticks after which an idle robot is asked again
ARRIVED = 2  # cells from a zone's anchor

FEATURES = (
    "is_carry_on", "is_task", "is_zone", "distance", *TASK_FEATURES, "recent_demand",
    "usual_demand", "supply", "distance_to_demand", "free_robots", "unclaimed_items", "open_items",
    "workload",
)  # fmt: skip
IS_CARRY_ON, IS_TASK, IS_ZONE, DISTANCE, TASK = range(5)
RECENT, USUAL, SUPPLY, TO_DEMAND, FREE_ROBOTS, UNCLAIMED, OPEN_ITEMS, WORKLOAD = range(8, 16)


class LifelongDesk(NamedTuple):
    """The desk's memory."""

    router: Any
    turns: Turns
    nearest: Nearest
    zones: Zones
    supply: Floats  # (zones,): the free robots that are in each, or bound for it


def allocate_desk(sim: Simulator, layout: Layout, router: str) -> LifelongDesk:
    """Make a batch, with the named router."""
    return LifelongDesk(
        allocate_router(router, sim.copies, sim.num_robots, layout, sim.distances, sim.stall_ticks),
        allocate_turns(sim.copies, sim.num_robots),
        allocate_nearest(sim.copies, NUM_TASKS, sim.grid.size),
        allocate_zones(sim.copies, layout),
        np.zeros((sim.copies, NUM_ZONES), np.float32),
    )


@reopen.register(LifelongDesk)
@kernel
def reopen_desk(desk: LifelongDesk, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Forget the last episode."""
    restart(desk.router, world.board, floor)
    restart_turns(desk.turns)


@kernel
def open_tick(desk: LifelongDesk, board: Board, floor: Floor) -> None:
    """Take stock of demand and supply, unless that has been done in this tick."""
    if not open_agenda(desk.turns, board):
        return
    observe_demand(desk.zones, board)
    desk.supply[:] = 0
    for number in range(len(board.robots)):
        robot = board.robots[number]
        if is_free(robot):
            if robot.target != NONE and distance(floor, robot.cell, robot.target) <= ARRIVED:
                robot.target = NONE
            desk.supply[desk.zones.zone_of[bound_for(board, number)]] += 1


@kernel
def _describe(
    desk: LifelongDesk, board: Board, floor: Floor, row: Floats, away: int, cell: int, then: int
) -> None:
    """Describe a candidate that is `away` ticks off on `cell`, and leaves the robot on `then`."""
    zones, agenda, robots = desk.zones, desk.turns.agenda, len(board.robots)
    scale, zone = span(floor), zones.zone_of[cell]
    row[DISTANCE] = away / scale
    row[RECENT] = zones.recent[zone] / total(zones.recent)
    row[USUAL] = zones.usual[zone] / total(zones.usual)
    row[SUPPLY] = desk.supply[zone] / agenda.num_free
    row[TO_DEMAND] = distance_to_demand(zones, floor, then) / scale
    row[FREE_ROBOTS], row[UNCLAIMED] = agenda.num_free / robots, agenda.unclaimed / robots
    row[OPEN_ITEMS] = board.clock.num_open / robots
    row[WORKLOAD] = total(zones.recent) * scale / robots


@kernel
def offer_to(
    desk: LifelongDesk,
    board: Board,
    floor: Floor,
    number: int,
    features: Floats,
    mask: Bytes,
    most_tasks: int,
    with_zones: bool,
) -> None:
    """Describe a free robot's candidates. It leaves `supply` until the caller puts it back."""
    zones = desk.zones
    cell, goal = board.robots[number].cell, bound_for(board, number)
    heading = board.robots[number].heading
    desk.supply[zones.zone_of[goal]] -= 1
    features[0, IS_CARRY_ON] = 1
    away = 0 if goal == cell else distance_facing(floor, cell, heading, goal)
    _describe(desk, board, floor, features[0], away, goal, goal)
    count = desk.turns.agenda.unclaimed and find_nearest(desk.nearest, board, floor, number)
    for index in range(min(count, most_tasks)):
        item, row = board.items[desk.nearest.slots[index]], features[1 + index]
        _describe(
            desk, board, floor, row, desk.nearest.distances[index], item.cell, item.destination
        )
        describe_task(board, floor, number, item, row[TASK:])
        row[IS_TASK] = mask[1 + index] = 1
    for zone in range(NUM_ZONES * with_zones):
        anchor, row = zones.anchors[zone], features[FIRST_ZONE + zone]
        if anchor == NONE or anchor == goal:
            continue
        away = distance_facing(floor, cell, heading, anchor)
        if ARRIVED < away < FAR:
            _describe(desk, board, floor, row, away, anchor, anchor)
            row[IS_ZONE] = mask[FIRST_ZONE + zone] = 1


@offer.register(LifelongDesk)
@kernel
def ask(
    desk: LifelongDesk,
    world: World,
    mechanics: Mechanics,
    floor: Floor,
    features: Floats,
    mask: Bytes,
) -> int:
    """Describe the next question of this tick, and return the robot that answers, or NONE."""
    open_tick(desk, world.board, floor)
    number = next_turn(desk.turns, world.board, floor)
    if number != NONE:
        offer_to(desk, world.board, floor, number, features, mask, NUM_TASKS, True)
    return number


@accept.register(LifelongDesk)
@kernel
def answer(
    desk: LifelongDesk, world: World, mechanics: Mechanics, floor: Floor, robot: int, row: int
) -> None:
    """Carry out the answer to the last question."""
    board = world.board
    if 0 < row < FIRST_ZONE:
        slot = desk.nearest.slots[row - 1]
        if not passes_on(desk.router, world, floor, robot, slot):
            take_task(desk.turns, board, robot, slot)
            return
    elif row:
        board.robots[robot].target = desk.zones.anchors[row - FIRST_ZONE]
    desk.supply[desk.zones.zone_of[bound_for(board, robot)]] += 1
    desk.turns.due[robot] = board.clock.tick + PATIENCE


@drive.register(LifelongDesk)
@kernel
def drive_fleet(
    desk: LifelongDesk, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes
) -> None:
    """Write every robot's move for this tick."""
    serve(world, mechanics)  # as the tick will: a robot on its new job heads on at once
    route(desk.router, world.board, floor, moves)
