"""Who works on which order, and in what sequence each robot picks its share of the items."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Ints, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.parts.orders.tours import Tours, add_stop, begin_tour, sort_stops
from mapd_env.sim.items import claim, give_up
from mapd_env.sim.state import OPEN, Board
from mapd_env.world.distances import Floor

AWAY = -2  # in `serving`: the robot is down or charging, and has no order

COUNTS = record(
    seen="i8",  # items
    orders="i8",  # known so far
    waiting="i8",
    updated="i8",
)
ROUND = record(
    next="i4",  # the slot of the next item to pick, or NONE
    ends="i4",  # the tick at which it should deliver
    load="i4",  # at the last tick
)
PICK = record(
    holder="i4",  # the robot that is to pick it, or NONE
    after="i4",  # the holder's next slot, or NONE
    sibling="i4",  # the slot released before it in the same order, or NONE
)
FILE = record(
    newest="i4",  # slot, or NONE
    team="i4",  # robots at work on it
    updates="i4",
    changed="i4",  # the tick of its last release
    is_waiting="?",
)


class Rounds(NamedTuple):
    """A robot serves one order at a time. An order may have several robots."""

    counts: Record  # COUNTS
    serving: Ints  # (robots,): each one's order; NONE if it is idle, or AWAY
    robots: Records  # (robots,) of ROUND
    picks: Records  # (slots,) of PICK
    files: Records  # (orders,) of FILE
    waiting: Ints  # (orders,): those with open items and no robot, the oldest first
    updated: Ints  # (orders,): those with a team and new items, the earliest deadline last


def allocate_rounds(copies: int, robots: int, slots: int) -> Rounds:
    """Make a batch."""
    return Rounds(
        np.zeros(copies, COUNTS),
        np.zeros((copies, robots), np.int32),
        np.zeros((copies, robots), ROUND),
        np.zeros((copies, slots), PICK),
        np.zeros((copies, slots), FILE),
        np.zeros((copies, slots), np.int32),
        np.zeros((copies, slots), np.int32),
    )


@kernel
def restart_rounds(rounds: Rounds) -> None:
    """Forget the last episode."""
    rounds.counts.seen = rounds.counts.orders = rounds.counts.waiting = rounds.counts.updated = 0
    rounds.serving[:] = NONE
    for file in rounds.files:
        file.newest, file.team, file.updates, file.changed = NONE, 0, NONE, NONE
        file.is_waiting = False


@kernel
def _flag(rounds: Rounds, orders: Records, order: int) -> None:
    """Note that an order has items which no robot holds."""
    counts, file = rounds.counts, rounds.files[order]
    if not file.team:
        if not file.is_waiting:
            file.is_waiting, rounds.waiting[counts.waiting] = True, order
            counts.waiting += 1
        return
    for place in range(counts.updated):
        if rounds.updated[place] == order:
            return
    place, deadline = counts.updated, orders[order].deadline
    while place and orders[rounds.updated[place - 1]].deadline <= deadline:
        rounds.updated[place] = rounds.updated[place - 1]
        place -= 1
    rounds.updated[place] = order
    counts.updated += 1


@kernel
def take_in_releases(rounds: Rounds, board: Board) -> None:
    """File the items that have been released since the last call."""
    for slot in range(rounds.counts.seen, board.clock.released):
        item, pick = board.items[slot], rounds.picks[slot]
        file = rounds.files[item.order]
        rounds.counts.orders += file.newest == NONE
        pick.holder, pick.sibling, file.newest = NONE, file.newest, slot
        if file.changed != item.release:
            file.updates += 1
            file.changed = item.release
            _flag(rounds, board.orders, item.order)
    rounds.counts.seen = board.clock.released


@kernel
def load_order(rounds: Rounds, tours: Tours, board: Board, order: int, holder: int) -> None:
    """Begin a tour with the unpicked items of an order that one robot holds; for NONE, all."""
    begin_tour(tours, board.orders[order].station)
    slot = int(rounds.files[order].newest)
    while slot != NONE:
        item = board.items[slot]
        if item.status == OPEN and (holder == NONE or rounds.picks[slot].holder == holder):
            add_stop(tours, slot, item.cell)
        slot = rounds.picks[slot].sibling


@kernel
def plan_round(rounds: Rounds, tours: Tours, board: Board, floor: Floor, number: int) -> None:
    """Line up the items that a robot holds in the shortest sequence from where it is."""
    work = rounds.robots[number]
    load_order(rounds, tours, board, rounds.serving[number], number)
    work.ends = board.clock.tick + sort_stops(tours, floor, board.robots[number].cell)
    work.next = NONE
    for index in range(tours.extent.items - 1, -1, -1):
        slot = tours.stops[index].slot
        rounds.picks[slot].after, work.next = work.next, slot


@kernel
def _enlist(rounds: Rounds, robots: Records, number: int, order: int) -> None:
    if rounds.serving[number] != order:
        rounds.serving[number], robots[number].target = order, NONE
        rounds.files[order].team += 1


@kernel
def take_order(rounds: Rounds, robots: Records, number: int, order: int) -> None:
    """Give an idle robot all of a waiting order. Follow it with `plan_round`."""
    kept = 0
    for other in rounds.waiting[: rounds.counts.waiting]:
        if other != order:
            rounds.waiting[kept] = other
            kept += 1
    rounds.counts.waiting, rounds.files[order].is_waiting = kept, False
    _enlist(rounds, robots, number, order)
    slot = int(rounds.files[order].newest)
    while slot != NONE:
        rounds.picks[slot].holder, slot = number, rounds.picks[slot].sibling


@kernel
def hand_out_items(rounds: Rounds, tours: Tours, robots: Records, order: int, takers: Ints) -> None:
    """Give each run of a tabulated order to its taker. Follow it with `plan_round` for the team."""
    for run in range(tours.extent.runs):
        _enlist(rounds, robots, takers[run], order)
        for index in range(tours.firsts[run], tours.firsts[run + 1]):
            rounds.picks[tours.stops[index].slot].holder = takers[run]


@kernel
def claim_next(rounds: Rounds, robots: Records, items: Records, number: int) -> None:
    """Make a working robot's next item its job. With none, or no room, it goes to deliver."""
    robot, work = robots[number], rounds.robots[number]
    while work.next != NONE and items[work.next].status != OPEN:
        work.next = rounds.picks[work.next].after
    if work.next == NONE or robot.load == robot.capacity or robot.target != NONE or robot.down:
        give_up(robot, items)
    elif robot.job != work.next:
        claim(robots, items, number, work.next)


@kernel
def settle(rounds: Rounds, tours: Tours, board: Board, floor: Floor, number: int) -> bool:
    """Bring a working robot up to date. Return True if it has left its order."""
    robot, work, order = board.robots[number], rounds.robots[number], rounds.serving[number]
    if robot.load < work.load and work.next != NONE:  # a further trip begins
        plan_round(rounds, tours, board, floor, number)
    work.load = robot.load
    claim_next(rounds, board.robots, board.items, number)
    if not robot.down and (work.next != NONE or robot.load):
        return False
    rounds.serving[number] = NONE
    rounds.files[order].team -= 1
    if work.next != NONE:
        _flag(rounds, board.orders, order)
    return True


@kernel
def next_update(rounds: Rounds, orders: Records) -> int:
    """Take the most urgent updated order off the list, or return NONE."""
    while rounds.counts.updated:
        rounds.counts.updated -= 1
        order = int(rounds.updated[rounds.counts.updated])
        if rounds.files[order].team:
            return order
        _flag(rounds, orders, order)
    return NONE
