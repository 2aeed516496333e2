"""Who is asked in a tick: the number grows with the work, and not with the fleet."""

from mapd_env.arrays import NONE
from mapd_env.jit import kernel
from mapd_env.problems.fulfilment.charging import can_afford, recall, watch_batteries
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.problems.fulfilment.offers import ARRIVED
from mapd_env.problems.fulfilment.relays import find_receiver, is_dropping, run_relays
from mapd_env.problems.fulfilment.stock import (
    is_available,
    is_covered,
    is_unclaimed,
    take_stock,
    tour_from,
)
from mapd_env.routing.nearest import shortlist
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, distance, span

CALLED = 4  # free robots that are asked about an order
CALL_EVERY = 4  # ticks, while an order lacks a robot
RELAY_EVERY = 3  # ticks, while a robot could hand its load over


@kernel
def patience(floor: Floor) -> int:
    """Return the ticks after which a robot with no job is asked again, whatever happens."""
    return max(8, int(span(floor) / 3))


@kernel
def may_choose(office: Office, board: Board, number: int) -> bool:
    """Tell whether a robot is between jobs."""
    robot = board.robots[number]
    engaged = robot.job != NONE or office.hands[number].partner != NONE
    return not (engaged or robot.down or is_dropping(board, number))


@kernel
def _can_begin(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, order: int
) -> bool:
    slot = int(office.files[order].newest)
    while slot != NONE:
        item = board.items[slot]
        if is_unclaimed(item) and can_afford(office, board, energy, floor, number, item):
            return True
        slot = int(office.picks[slot].sibling)
    return False


@kernel
def _call(
    office: Office, board: Board, energy: Energy, floor: Floor, order: int, is_news: bool
) -> None:
    """Ask an order's quickest free robots, and for news also those bound for its station.

    If none has the charge for it, and no work has been done for a span, one is recalled.
    """
    quickest, keys, count, unable = office.slots[:CALLED], office.keys[:CALLED], 0, NONE
    for number in range(len(office.hands) * (is_news or office.counts.free > 0)):
        robot, hand = board.robots[number], office.hands[number]
        if not is_available(robot, hand):
            if is_news and robot.load and hand.free_on == board.orders[order].station:
                office.turns.due[number] = 0
        elif _can_begin(office, board, energy, floor, number, order):
            ticks = hand.pace * tour_from(office, board, floor, order, robot.cell)
            count = shortlist(quickest, keys, count, number, ticks)
        else:
            unable = number
    for number in quickest[:count]:
        office.turns.due[number] = 0
    stuck = board.clock.tick - board.clock.progress > span(floor) and not office.counts.charging
    if stuck and count == 0 and unable != NONE:
        recall(office, board, energy, floor, unable)


@kernel
def open_tick(office: Office, board: Board, energy: Energy, floor: Floor) -> None:
    """Take stock and list the robots to ask, unless that has been done in this tick."""
    turns, agenda, now = office.turns, office.turns.agenda, board.clock.tick
    if agenda.tick == now:
        return
    agenda.tick, agenda.size = now, 0
    run_relays(office, board)
    watch_batteries(office, board, energy, floor)
    take_stock(office, board, floor)
    for order in office.live[: office.counts.live]:
        file = office.files[order]
        is_new, lacks = board.items[file.newest].release == now, not is_covered(file)
        if (is_new and file.unclaimed) or (lacks and file.calls_at <= now):
            _call(office, board, energy, floor, order, is_new or file.calls_at == 0)
            file.calls_at = now + CALL_EVERY
        file.calls_at *= lacks
    for number in range(len(office.hands) - 1, -1, -1):
        robot, hand = board.robots[number], office.hands[number]
        if hand.served != robot.served:
            hand.served, turns.due[number] = robot.served, 0
        idles = robot.target != NONE and hand.charger == NONE
        if idles and distance(floor, robot.cell, robot.target) <= ARRIVED:
            robot.target = NONE
        if not may_choose(office, board, number):
            continue
        rested = turns.due[number] - now <= patience(floor) - RELAY_EVERY
        if rested and find_receiver(office, board, energy, floor, number) != NONE:
            turns.due[number] = 0
        if turns.due[number] <= now:
            turns.waiting[agenda.size], turns.due[number] = number, 0
            agenda.size += 1
