"""Fulfilment as a desk: a robot with no job picks its next item, charges, hands over or waits."""

from typing import NamedTuple

from mapd_env.arrays import NONE, Bytes, Floats, Record
from mapd_env.envs.controls.assign import accept, offer
from mapd_env.envs.controls.desk import Kind, drive, reopen
from mapd_env.jit import kernel
from mapd_env.parts.turns import next_turn, restart_turns
from mapd_env.problems.fulfilment.agenda import may_choose, open_tick, patience
from mapd_env.problems.fulfilment.charging import send_to_charge
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.problems.fulfilment.offers import offer_to
from mapd_env.problems.fulfilment.relays import begin_relay, run_relays
from mapd_env.problems.fulfilment.stock import take_stock
from mapd_env.problems.fulfilment.traffic import drive_robots
from mapd_env.routing.router import restart
from mapd_env.sim.energy import Energy
from mapd_env.sim.items import claim
from mapd_env.sim.speeds import pace_of
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics, serve
from mapd_env.world.distances import Floor


class FulfilmentDesk(NamedTuple):
    """The desk, whose kernels are in this file."""

    office: Office


@reopen.register(FulfilmentDesk)
@kernel
def _reopen(desk: FulfilmentDesk, world: World, mechanics: Mechanics, floor: Floor) -> None:
    office, counts = desk.office, desk.office.counts
    restart(office.router, world.board, floor)
    office.router.jam.patience = office.router.jam.later_patience  # batteries cannot wait longer
    restart_turns(office.turns)
    counts.seen = counts.live = counts.stocktakings = counts.stamp = counts.allowance = 0
    for file in office.files:
        file.signature = file.stamp = file.rivals_at = file.calls_at = 0
        file.newest, file.listed = NONE, False
    for spot in office.spots:
        spot.owed, spot.waiting, spot.first = 0, 0, NONE
    for number in range(len(office.hands)):
        hand = office.hands[number]
        hand.order = hand.charger = hand.recalled = hand.booth = hand.since = hand.partner = NONE
        hand.pace, hand.served, hand.gives_from = pace_of(mechanics.speeds, number), 0, 0


@kernel
def carry_out(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, choice: Record
) -> None:
    """Do what a CANDIDATE stands for."""
    hand, kind = office.hands[number], choice.kind
    changes = kind != Kind.CARRY_ON or hand.order != NONE
    hand.order, office.turns.due[number] = choice.order, board.clock.tick + patience(floor)
    if kind == Kind.CHARGER:
        send_to_charge(office, board, energy, number, choice.cell)
    elif kind == Kind.HANDOVER:
        begin_relay(office, board, floor, number, choice.robot)
    elif kind != Kind.CARRY_ON:
        if hand.charger != NONE:
            send_to_charge(office, board, energy, number, NONE)
        if kind == Kind.WAIT:
            board.robots[number].target = choice.cell
        else:
            claim(board.robots, board.items, number, choice.item)
            office.turns.due[number] = 0
    if changes:
        take_stock(office, board, floor)


@offer.register(FulfilmentDesk)
@kernel
def _ask(
    desk: FulfilmentDesk,
    world: World,
    mechanics: Mechanics,
    floor: Floor,
    features: Floats,
    mask: Bytes,
) -> int:
    office, board = desk.office, world.board
    open_tick(office, board, mechanics.energy, floor)
    while True:
        number = next_turn(office.turns, board, floor)
        if number == NONE:
            return NONE
        if may_choose(office, board, number):  # it may have been given a load since
            offer_to(office, board, mechanics.energy, floor, number, features, mask)
            return number


@accept.register(FulfilmentDesk)
@kernel
def _answer(
    desk: FulfilmentDesk, world: World, mechanics: Mechanics, floor: Floor, robot: int, row: int
) -> None:
    carry_out(desk.office, world.board, mechanics.energy, floor, robot, desk.office.listed[row])


@drive.register(FulfilmentDesk)
@kernel
def _drive(
    desk: FulfilmentDesk, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes
) -> None:
    run_relays(desk.office, world.board)
    serve(world, mechanics)  # as the tick will, so that the router knows who is held
    drive_robots(desk.office, world.board, mechanics.energy, floor, moves)
