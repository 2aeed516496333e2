"""Dividing an order's unpicked items among robots, so that the last of them delivers soonest."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Ints, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.parts.orders.tours import EXACT, Tours, entry, everything
from mapd_env.world.distances import FAR, Floor, distance

MOST_NEAREST = 3  # idle robots that are weighed for each item
FULL_TEAM = 8  # robots on one order, from which it gets no more helpers
MOST_HANDS = FULL_TEAM + MOST_NEAREST * EXACT
ALL_HELPERS = -2

HAND = record(robot="i4", is_helper="?")
OUTCOME = record(
    latest="i8",  # ticks until the last robot delivers
    total="i8",  # ticks of all the robots together
    helpers="i8",  # that join
)


class Division(NamedTuple):
    """Call `gather_hands` on a tabulated order, then `divide` as often as needed."""

    result: Record  # OUTCOME
    takers: Ints  # (EXACT,): the robot that the result gives each run to
    hands: Records  # (MOST_HANDS + 1,) of HAND: the team, then possible helpers, then robot NONE
    ticks: Ints  # (MOST_HANDS, subsets): what each hand needs to deliver each subset
    taken: Ints  # (MOST_HANDS, subsets): a hand's part of a subset shared with the hands before
    best: Records  # (subsets,) of OUTCOME
    sizes: Ints  # (subsets,): items


def allocate_division(copies: int, most_runs: int) -> Division:
    """Make a batch, for tables of up to `most_runs` runs."""
    subsets = 1 << most_runs
    return Division(
        np.zeros(copies, OUTCOME),
        np.zeros((copies, EXACT), np.int32),
        np.zeros((copies, MOST_HANDS + 1), HAND),
        np.zeros((copies, MOST_HANDS, subsets), np.int32),
        np.zeros((copies, MOST_HANDS, subsets), np.int32),
        np.zeros((copies, subsets), OUTCOME),
        np.zeros((copies, subsets), np.int32),
    )


@kernel
def _price_subsets(
    division: Division, tours: Tours, floor: Floor, robot: Record, hand: int
) -> None:
    """Fill a hand's `ticks`. Each further trip of a full robot counts as a mean round trip."""
    ticks, runs, end = division.ticks[hand], tours.extent.runs, tours.extent.end
    ticks[: 1 << runs] = NEVER
    ticks[0] = distance(floor, robot.cell, end) if robot.load else 0
    round_trips = 0
    for run in range(runs):
        away = distance(floor, robot.cell, entry(tours, run))
        round_trips += 2 * distance(floor, entry(tours, run), end)
        for subset in range(1, 1 << runs):
            ticks[subset] = min(ticks[subset], away + tours.onward[subset, run])
    if robot.load + tours.extent.items > robot.capacity:
        for subset in range(1, 1 << runs):
            trips = (robot.load + division.sizes[subset] - 1) // robot.capacity
            ticks[subset] += trips * round_trips // runs


@kernel
def _listed(hands: Records, count: int, robot: int) -> bool:
    for hand in range(count):
        if hands[hand].robot == robot:
            return True
    return False


@kernel
def gather_hands(
    division: Division,
    tours: Tours,
    floor: Floor,
    robots: Records,
    serving: Ints,
    order: int,
    nearest: int,
) -> None:
    """List an order's team and possible helpers. `serving` is each robot's order; NONE if idle.

    A helper's tour depends on the helper only by the way to its first item. So no division with
    up to `nearest` helpers needs any but the `nearest` idle robots of each item.
    """
    hands, count = division.hands, 0
    for number in range(len(robots)):
        if serving[number] == order:
            hands[count].robot, hands[count].is_helper = number, False
            count += 1
    for run in range(tours.extent.runs if count < FULL_TEAM else 0):
        passed = NONE  # a key is a distance, then a robot
        for _ in range(nearest):
            least = FAR * len(robots)
            for number in range(len(robots)):
                if serving[number] == NONE:
                    away = distance(floor, robots[number].cell, entry(tours, run))
                    if passed < away * len(robots) + number < least:
                        least = away * len(robots) + number
            passed, number = least, least % len(robots)
            if least < FAR * len(robots) and not _listed(hands, count, number):
                hands[count].robot, hands[count].is_helper = number, True
                count += 1
    hands[count].robot, division.sizes[0] = NONE, 0
    for run in range(tours.extent.runs):
        size = tours.firsts[run + 1] - tours.firsts[run]
        for subset in range(1 << run):
            division.sizes[subset | 1 << run] = division.sizes[subset] + size
    for hand in range(count):
        _price_subsets(division, tours, floor, robots[hands[hand].robot], hand)


@kernel
def _add_hand(division: Division, hand: int, whole: int, smallest: int, thrift: float) -> None:
    """Improve the best division of each subset by letting one more robot take a part."""
    best, ticks, is_helper = division.best, division.ticks[hand], division.hands[hand].is_helper
    bound = best[whole].latest + thrift * best[whole].total if is_helper else np.inf
    for subset in range(whole, smallest - 1, -1):  # so that smaller subsets are still unchanged
        latest, total = max(best[subset].latest, ticks[0]), best[subset].total + ticks[0]
        least, chosen, part = latest + thrift * total, 0, subset
        while part:
            if ticks[part] < bound:
                rest = best[subset ^ part]
                last, both = max(rest.latest, ticks[part]), rest.total + ticks[part]
                if last + thrift * both < least:
                    least, chosen, latest, total = last + thrift * both, part, last, both
            part = (part - 1) & subset
        best[subset].helpers = best[subset ^ chosen].helpers + (is_helper and chosen != 0)
        best[subset].latest, best[subset].total = latest, total
        division.taken[hand, subset] = chosen


@kernel
def _may_join(hand: Record, helper: int) -> bool:
    return bool(not hand.is_helper or helper == ALL_HELPERS or helper == hand.robot)


@kernel
def divide(division: Division, tours: Tours, helper: int, thrift: float) -> None:
    """Find a division with a low `latest + thrift * total`: the least, as thrift nears 0.

    `helper` is the one robot that may join the team, or NONE, or ALL_HELPERS.
    """
    whole, hands, count = everything(tours), division.hands, 0
    for subset in range(whole + 1):
        alone, division.taken[0, subset] = division.best[subset], subset
        alone.latest = alone.total = division.ticks[0, subset]
        alone.helpers = 0
    for hand in range(len(hands)):
        if hands[hand].robot == NONE:
            break
        count = hand + 1 if _may_join(hands[hand], helper) else count
    for hand in range(1, count):
        if _may_join(hands[hand], helper):  # nothing builds on the last hand's smaller subsets
            _add_hand(division, hand, whole, whole if hand == count - 1 else 0, thrift)
    best, result = division.best[whole], division.result
    result.latest, result.total, result.helpers = best.latest, best.total, best.helpers
    for hand in range(count - 1, -1, -1):
        part = division.taken[hand, whole] if _may_join(hands[hand], helper) else 0
        whole ^= part
        for run in range(tours.extent.runs):
            if part >> run & 1:
                division.takers[run] = hands[hand].robot
