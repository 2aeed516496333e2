"""The order of business in a tick: idle robots choose, then updates by deadline, then all move."""

from typing import NamedTuple

from mapd_env.arrays import NONE, Bytes, Floats, Records
from mapd_env.envs.controls.assign import accept, offer
from mapd_env.envs.controls.desk import drive, reopen
from mapd_env.jit import kernel
from mapd_env.problems.dynamic_orders.charging import mind_battery
from mapd_env.problems.dynamic_orders.features import (
    FIRST_POST,
    FREE_ROBOTS,
    SOON_FREE,
    WAITING_ORDERS,
    WORKLOAD,
)
from mapd_env.problems.dynamic_orders.idle import (
    ARRIVED,
    next_idle_robot,
    offer_orders_and_posts,
)
from mapd_env.problems.dynamic_orders.memory import Office, allocate_office
from mapd_env.problems.dynamic_orders.rounds import (
    AWAY,
    Rounds,
    claim_next,
    hand_out_items,
    next_update,
    plan_round,
    restart_rounds,
    settle,
    take_in_releases,
    take_order,
)
from mapd_env.problems.dynamic_orders.updates import offer_divisions
from mapd_env.routing.pibt import Pibt, allocate, restart_pibt, route_pibt
from mapd_env.sim.items import serve_stops
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor, distance, span
from mapd_env.world.layout import Layout

SOON = 0.5  # spans
PATIENCE = 5  # ticks after which a robot that passed over an order is asked again


class OrderDesk(NamedTuple):
    """The desk's memory, and its router."""

    office: Office
    router: Pibt


def allocate_desk(sim: Simulator, layout: Layout) -> OrderDesk:
    """Make a batch."""
    router = allocate(sim.copies, sim.num_robots, layout, sim.distances, sim.stall_ticks)
    return OrderDesk(allocate_office(sim, layout), router)


@reopen.register(OrderDesk)
@kernel
def reopen_desk(desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Forget the last episode."""
    office = desk.office
    restart_pibt(desk.router, world.board, floor)
    restart_rounds(office.rounds)
    office.agenda.tick = NONE
    office.due[:], office.plugs[:] = NONE, NONE


@kernel
def open_tick(office: Office, board: Board, batteries: Records, floor: Floor) -> None:
    """Bring the rounds and the batteries up to date, and file the new items."""
    rounds, now = office.rounds, board.clock.tick
    waiting, office.agenda.tick = rounds.counts.waiting, now
    for number in range(len(board.robots)):
        robot, was_idle = board.robots[number], rounds.serving[number] == NONE
        if rounds.serving[number] >= 0:
            settle(rounds, office.tours, board, floor, number)
        idle, plugs = rounds.serving[number] < 0, office.plugs
        if robot.down:
            plugs[number] = NONE
        elif len(batteries):
            mind_battery(office.chargers, plugs, board.robots, batteries, floor, number, idle)
        if idle:
            rounds.serving[number] = AWAY if robot.down or plugs[number] != NONE else NONE
        if rounds.serving[number] == NONE:
            if robot.target != NONE and distance(floor, robot.cell, robot.target) <= ARRIVED:
                robot.target = NONE
            if not was_idle:
                office.due[number] = NONE
    take_in_releases(rounds, board)
    if rounds.counts.waiting > waiting:
        for number in range(len(board.robots)):
            office.due[number] = min(office.due[number], now)


@kernel
def describe_fleet(rounds: Rounds, now: int, scale: float, features: Floats) -> None:
    """Fill the columns that all candidates have alike."""
    robots, free, soon = len(rounds.serving), 0, 0
    for number in range(robots):
        free += rounds.serving[number] == NONE
        soon += rounds.serving[number] >= 0 and rounds.robots[number].ends <= now + SOON * scale
    for row in features:
        row[FREE_ROBOTS], row[SOON_FREE] = 4 * free / robots, 4 * soon / robots
        row[WAITING_ORDERS] = 4 * rounds.counts.waiting / robots
        row[WORKLOAD] = 4 * rounds.counts.orders / robots * scale / (now + 4 * scale)


@offer.register(OrderDesk)
@kernel
def ask(
    desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor, features: Floats, mask: Bytes
) -> int:
    """Describe the next question of this tick, and return the robot that answers, or NONE."""
    office, board = desk.office, world.board
    agenda, rounds = office.agenda, office.rounds
    if agenda.tick != board.clock.tick:
        open_tick(office, board, mechanics.energy.batteries, floor)
    number = agenda.dividing = NONE
    if rounds.counts.waiting or not rounds.counts.updated:  # posts can wait for the updates
        number = next_idle_robot(office, board, floor)
    if number != NONE:
        offer_orders_and_posts(office, board, floor, number, features, mask)
    else:
        agenda.dividing = next_update(rounds, board.orders)
        if agenda.dividing == NONE:
            return NONE
        number = offer_divisions(office, board, floor, agenda.dividing, features, mask)
    describe_fleet(rounds, board.clock.tick, span(floor), features)
    return number


@kernel
def plan_rounds(office: Office, board: Board, floor: Floor, order: int) -> None:
    """Plan anew the round of every robot that serves an order."""
    for number in range(len(board.robots)):
        if office.rounds.serving[number] == order:
            plan_round(office.rounds, office.tours, board, floor, number)


@accept.register(OrderDesk)
@kernel
def answer(
    desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor, robot: int, row: int
) -> None:
    """Carry out the answer to the last question."""
    office, board, order = desk.office, world.board, desk.office.agenda.dividing
    rounds, tours, choice = office.rounds, office.tours, office.choices[row]
    if order != NONE:
        hand_out_items(rounds, tours, board.robots, order, choice)
    else:
        office.due[robot] = board.clock.tick + PATIENCE
        if row >= FIRST_POST:
            board.robots[robot].target = office.posts[row - FIRST_POST]
        elif row:
            order = choice[0]
            take_order(rounds, board.robots, robot, order)
    if order != NONE:
        plan_rounds(office, board, floor, order)


@kernel
def hand_out_jobs(rounds: Rounds, world: World) -> None:
    """Point each working robot at its next stop. One that stands on it serves it and heads on."""
    for attempt in range(2):
        for number in range(len(rounds.serving)):
            if rounds.serving[number] >= 0:
                claim_next(rounds, world.board.robots, world.board.items, number)
        if attempt == 0:
            serve_stops(world)


@drive.register(OrderDesk)
@kernel
def drive_fleet(
    desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes
) -> None:
    """Write every robot's move for this tick."""
    hand_out_jobs(desk.office.rounds, world)
    for number in range(len(moves)):
        robot = world.board.robots[number]
        if robot.target == robot.cell != desk.office.plugs[number]:  # it queues for a charger
            desk.router.runners[number].served = NONE  # which lets any other robot push it aside
    route_pibt(desk.router, world.board, floor, moves)
