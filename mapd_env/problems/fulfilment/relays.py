"""A relay: a robot hands its whole load to a neighbour, item by item, while both stand still."""

from mapd_env.arrays import NEVER, NONE
from mapd_env.jit import kernel
from mapd_env.problems.fulfilment.charging import level_after
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, distance, span
from mapd_env.world.grid import NUM_MOVES


@kernel
def is_dropping(board: Board, number: int) -> bool:
    """Tell whether a robot stands on the station of its load."""
    robot = board.robots[number]
    return bool(robot.load > 0 and board.items[robot.cargo].destination == robot.cell)


@kernel
def can_receive(
    office: Office, board: Board, energy: Energy, floor: Floor, giver: int, number: int
) -> bool:
    """Tell whether a robot could take a giver's load to its station, with any load of its own."""
    robot, hand, source = board.robots[number], office.hands[number], board.robots[giver]
    station = board.items[source.cargo].destination
    engaged = max(robot.job, hand.order, hand.charger, hand.partner) != NONE or robot.down
    if engaged or robot.load + source.load > robot.capacity or is_dropping(board, number):
        return False
    if robot.load and board.items[robot.cargo].destination != station:
        return False
    return level_after(office, energy, number, distance(floor, robot.cell, station), station) >= 0


@kernel
def find_receiver(office: Office, board: Board, energy: Energy, floor: Floor, giver: int) -> int:
    """Return the neighbour that would deliver a robot's load soonest, or NONE."""
    robot, best, least = board.robots[giver], NONE, NEVER
    if (
        not (office.terms.handovers and robot.load)
        or board.clock.tick < office.hands[giver].gives_from
    ):
        return NONE
    for move in range(1, NUM_MOVES):
        near = floor.neighbours[robot.cell, move]
        other = NONE if near == NONE else int(board.occupant[near])
        if other != NONE and can_receive(office, board, energy, floor, giver, other):
            ticks = office.hands[other].pace * distance(floor, near, board.items[robot.cargo].cell)
            if ticks < least:
                best, least = other, ticks
    return best


@kernel
def begin_relay(office: Office, board: Board, floor: Floor, giver: int, receiver: int) -> None:
    """Pair two robots. The receiver keeps the load for a span, so none goes back and forth."""
    one, other = office.hands[giver], office.hands[receiver]
    one.partner, one.gives, other.partner, other.gives = receiver, True, giver, False
    ticks = office.terms.transfer * board.robots[giver].load
    other.gives_from, board.robots[receiver].target = board.clock.tick + ticks + span(floor), NONE


@kernel
def run_relays(office: Office, board: Board) -> None:
    """Make each pair's next item the job of both, and part those that are done."""
    for number in range(len(office.hands)):
        hand, giver = office.hands[number], board.robots[number]
        if hand.partner == NONE or not hand.gives:
            continue
        receiver = board.robots[hand.partner]
        giver.job = receiver.job = NONE if receiver.down else giver.cargo
        if giver.job == NONE:
            office.hands[hand.partner].partner = NONE
            hand.partner, office.turns.due[number] = NONE, 0
