"""The order of business in a tick: idle robots choose, then updates by deadline, then all move."""

from typing import NamedTuple

from mapd_env.arrays import NONE, Bytes, Floats
from mapd_env.envs.controls.assign import AssignControl, accept, drive, offer, reopen
from mapd_env.envs.desks.dynamic_orders.charging import mind_battery
from mapd_env.envs.desks.dynamic_orders.features import (
    FEATURES,
    FREE_ROBOTS,
    NUM_CANDIDATES,
    SOON_FREE,
    WAITING_ORDERS,
    WORKLOAD,
)
from mapd_env.envs.desks.dynamic_orders.idle import (
    ARRIVED,
    PATIENCE,
    accept_order_or_post,
    next_idle_robot,
    offer_orders_and_posts,
)
from mapd_env.envs.desks.dynamic_orders.memory import Office, allocate_office
from mapd_env.envs.desks.dynamic_orders.rounds import (
    AWAY,
    claim_next,
    next_update,
    restart_rounds,
    settle,
    take_in_releases,
)
from mapd_env.envs.desks.dynamic_orders.updates import accept_division, offer_divisions
from mapd_env.jit import kernel
from mapd_env.routing.pibt import Pibt, allocate, restart_pibt, route_pibt
from mapd_env.sim.energy import Energy
from mapd_env.sim.items import serve_stops
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor, distance, span
from mapd_env.world.layout import Layout

SOON = 0.5  # spans


class OrderDesk(NamedTuple):
    """The desk's memory, and its router."""

    office: Office
    router: Pibt


def order_control(sim: Simulator, layout: Layout) -> AssignControl:
    """Build control="assign"."""
    router = allocate(sim.copies, sim.num_robots, layout, sim.distances)
    desks = OrderDesk(allocate_office(sim, layout), router)
    return AssignControl(sim, desks, NUM_CANDIDATES, FEATURES)


@kernel
def restart_office(office: Office) -> None:
    """Forget the last episode."""
    restart_rounds(office.rounds)
    office.agenda.tick = NONE
    office.due[:], office.holding[:] = 0, False


@kernel
def _open_tick(office: Office, board: Board, energy: Energy, floor: Floor) -> None:
    rounds, now = office.rounds, board.clock.tick
    waiting, office.agenda.tick = rounds.counts.waiting, now
    for number in range(len(board.robots)):
        robot, was_idle = board.robots[number], rounds.serving[number] == NONE
        if rounds.serving[number] >= 0:
            settle(rounds, office.tours, board, floor, number)
        if robot.down:
            rounds.serving[number] = AWAY
        elif len(energy.batteries):
            if rounds.serving[number] == NONE and robot.target != NONE and not was_idle:
                rounds.serving[number] = AWAY  # it delivered on its way to a charger
            serving, holding = rounds.serving, office.holding
            mind_battery(office.chargers, serving, holding, board, energy, floor, number)
        if rounds.serving[number] == NONE:
            if robot.target != NONE and distance(floor, robot.cell, robot.target) <= ARRIVED:
                robot.target = NONE
            if not was_idle:
                office.due[number] = now
    take_in_releases(rounds, board)
    if rounds.counts.waiting:
        latest = now if rounds.counts.waiting > waiting else now + PATIENCE
        for number in range(len(board.robots)):
            office.due[number] = min(office.due[number], latest)


@kernel
def _describe_fleet(office: Office, board: Board, scale: float, features: Floats) -> None:
    rounds, now, robots = office.rounds, board.clock.tick, len(board.robots)
    free = soon = 0
    for number in range(robots):
        free += rounds.serving[number] == NONE
        soon += rounds.serving[number] >= 0 and rounds.robots[number].ends <= now + SOON * scale
    for row in features:
        row[FREE_ROBOTS], row[SOON_FREE] = 4 * free / robots, 4 * soon / robots
        row[WAITING_ORDERS] = 4 * rounds.counts.waiting / robots
        row[WORKLOAD] = 4 * rounds.counts.orders / robots * scale / (now + 4 * scale)


@kernel
def ask(
    office: Office, board: Board, energy: Energy, floor: Floor, features: Floats, mask: Bytes
) -> int:
    """Describe the next question of this tick, and return the robot that answers, or NONE."""
    agenda, rounds = office.agenda, office.rounds
    if agenda.tick != board.clock.tick:
        _open_tick(office, board, energy, floor)
    number = agenda.dividing = NONE
    if rounds.counts.waiting or not rounds.counts.updated:  # posts can wait for the updates
        number = next_idle_robot(office, board, floor)
    if number != NONE:
        offer_orders_and_posts(office, board, floor, number, features, mask)
    else:
        agenda.dividing = next_update(rounds, board)
        if agenda.dividing == NONE:
            return NONE
        number = offer_divisions(office, board, floor, agenda.dividing, features, mask)
    _describe_fleet(office, board, span(floor), features)
    return number


@kernel
def answer(office: Office, board: Board, floor: Floor, number: int, row: int) -> None:
    """Carry out the answer to the last question."""
    if office.agenda.dividing == NONE:
        accept_order_or_post(office, board, floor, number, row)
    else:
        accept_division(office, board, floor, office.agenda.dividing, row)


@kernel
def hand_out_jobs(office: Office, world: World) -> None:
    """Point each working robot at its next stop. One that stands on it serves it and heads on."""
    for attempt in range(2):
        for number in range(len(world.board.robots)):
            if office.rounds.serving[number] >= 0:
                claim_next(office.rounds, world.board, number)
        if attempt == 0:
            serve_stops(world)


@reopen.register(OrderDesk)
@kernel
def _reopen(desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor) -> None:
    restart_pibt(desk.router, world.board, floor)
    restart_office(desk.office)


@offer.register(OrderDesk)
@kernel
def _offer(
    desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor, features: Floats, mask: Bytes
) -> int:
    return ask(desk.office, world.board, mechanics.energy, floor, features, mask)


@accept.register(OrderDesk)
@kernel
def _accept(
    desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor, robot: int, row: int
) -> None:
    answer(desk.office, world.board, floor, robot, row)


@drive.register(OrderDesk)
@kernel
def _drive(desk: OrderDesk, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes) -> None:
    hand_out_jobs(desk.office, world)
    route_pibt(desk.router, world.board, floor, moves)
