"""The insertion heuristic: what one robot bids to carry an item all the way."""

import numpy as np

from mapd_env.arrays import NONE, Record, record
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.actions import END, Schedule, cost_of_call, retrieval_of
from mapd_env.problems.transfer.schedule.network import (
    added_cost,
    begin,
    is_later,
    place,
    undo,
    withdraw,
)
from mapd_env.problems.transfer.schedule.slack import (
    ROUNDING,
    Call,
    forget_surveys,
    least_lateness,
    survey,
    two_calls,
)
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance

BID = record(
    cost="f8",  # that it adds; a search only overwrites a bid with a cheaper one
    robot="i8",  # the bidder, or NONE while there is no bid
    retrieve_after="i8",  # an action of the bidder
    deliver_after="i8",  # the same, or the retrieval itself
)


@kernel
def _bound_deliveries(
    schedule: Schedule, floor: Floor, item: int, before: int, room: int, on_time: bool
) -> float:
    """Note a bound for each leg that could hold the delivery, and return the lowest."""
    actions, first = schedule.actions, retrieval_of(schedule, item)
    retrieval, delivery = actions[first], actions[first + 1]
    pickup = Call(before, int(np.int64(retrieval.cell)), int(np.int64(retrieval.earliest)), 0)
    spot, lowest = before, np.inf
    while room > 0 and actions[spot].kind != END:
        drop = Call(spot, int(np.int64(delivery.cell)), 0, 0)
        driven, _, arrival, one, two = two_calls(schedule, floor, pickup, drop)
        late = max(0, arrival - delivery.deadline)
        late += least_lateness(schedule.limits, one, two, one, two)
        least = np.inf if on_time and late else driven + schedule.header.late_fee * late - ROUNDING
        schedule.notes[spot].least, lowest = least, min(lowest, least)
        spot = actions[spot].after
        room -= actions[spot].load_change
    return lowest


@kernel
def bid_to_carry(
    schedule: Schedule, floor: Floor, item: int, robot: int, on_time: bool, bid: Record
) -> None:
    """Try the retrieval and the delivery at all places in a list. `on_time` forbids lateness."""
    actions, first = schedule.actions, retrieval_of(schedule, item)
    retrieval, delivery = actions[first], actions[first + 1]
    if distance(floor, actions[robot].cell, retrieval.cell) == FAR:
        return
    trip, fee = distance(floor, retrieval.cell, delivery.cell), schedule.header.late_fee
    following, room = robot, schedule.room[robot]
    forget_surveys(schedule)
    while actions[following].kind != END:
        before, leg = following, actions[following]
        following, room = leg.after, room - leg.load_change
        picked = max(leg.time + distance(floor, leg.cell, retrieval.cell), retrieval.earliest)
        own_fee = fee * max(0, picked + trip - delivery.deadline)
        if own_fee >= bid.cost:
            return
        extra = cost_of_call(schedule, floor, before, retrieval.cell)
        if room == 0 or own_fee + extra >= bid.cost:
            continue
        survey(schedule, before)
        if _bound_deliveries(schedule, floor, item, before, room, on_time) >= bid.cost:
            continue
        trial = begin(schedule)
        place(schedule, floor, first, before)
        so_far, spot, left = added_cost(schedule, trial), first, room
        while left > 0 and actions[spot].kind != END:
            stop = actions[spot]
            late = stop.time + distance(floor, stop.cell, delivery.cell) - delivery.deadline
            extra = cost_of_call(schedule, floor, spot, delivery.cell)
            least = schedule.notes[before if spot == first else spot].least
            if max(least, so_far + extra + fee * max(0, late)) < bid.cost:
                begin(schedule)
                place(schedule, floor, first + 1, spot)
                cost = added_cost(schedule, trial)
                if cost < bid.cost and not (on_time and is_later(schedule, trial)):
                    bid.cost, bid.robot = cost, robot
                    bid.retrieve_after, bid.deliver_after = before, spot
                undo(schedule)
            spot = stop.after
            left -= actions[spot].load_change
        undo(schedule)


@kernel
def award(schedule: Schedule, floor: Floor, item: int, bid: Record) -> None:
    """Put an item into the bidder's list."""
    first = retrieval_of(schedule, item)
    place(schedule, floor, first, bid.retrieve_after)
    place(schedule, floor, first + 1, bid.deliver_after)


@kernel
def insert(
    schedule: Schedule, board: Board, floor: Floor, item: int, on_time: bool, bid: Record
) -> bool:
    """Give an open item to the lowest bidder, and tell whether there was one."""
    bid.cost, bid.robot = np.inf, NONE
    for robot in range(len(board.robots)):
        if not board.robots[robot].down:
            bid_to_carry(schedule, floor, item, robot, on_time, bid)
    if bid.robot != NONE:
        award(schedule, floor, item, bid)
    return bool(bid.robot != NONE)


@kernel
def leave_with_holder(schedule: Schedule, floor: Floor, item: int, holder: int) -> None:
    """Drop a carried item's handovers, and have its holder deliver it where that costs least."""
    actions, delivery = schedule.actions, retrieval_of(schedule, item) + 1
    withdraw(schedule, floor, item)
    best, least = holder, np.inf
    spot, room = holder, schedule.room[holder]
    while room >= 0 and actions[spot].kind != END:
        trial = begin(schedule)
        place(schedule, floor, delivery, spot)
        if added_cost(schedule, trial) < least:
            best, least = spot, added_cost(schedule, trial)
        undo(schedule)
        spot = actions[spot].after
        room -= actions[spot].load_change
    place(schedule, floor, delivery, best)
