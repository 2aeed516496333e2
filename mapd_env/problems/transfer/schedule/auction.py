"""The auction of Coltin and Veloso's Algorithm 1, with its cached bids."""

from typing import Any, NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Flags, Ints, Record, Records
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.actions import (
    END,
    PER_ITEM,
    Schedule,
    allocate_schedule,
    retrieval_of,
)
from mapd_env.problems.transfer.schedule.insertion import BID, insert
from mapd_env.problems.transfer.schedule.network import begin, keep, undo
from mapd_env.problems.transfer.schedule.transfers import (
    SAVING,
    TRANSFER,
    award_transfer,
    bid_to_transfer,
    is_valid,
)
from mapd_env.sim.state import OPEN, Board
from mapd_env.world.distances import Floor


class Market(NamedTuple):
    """A schedule, and the working memory of those who bid on it and carry it out."""

    schedule: Schedule
    bid: Record  # BID
    draft: Record  # TRANSFER
    transfers: Records  # (robots,) of TRANSFER: each robot's one bid of the round
    stale: Flags  # (robots,): whose bids are made anew in this round
    helpers: Flags  # (robots,)
    free_at: Ints  # (robots,): the tick until which each is known to be busy
    rejected: Flags  # (items,): requests that have been turned down


def allocate_market(copies: int, robots: int, items: int, cells: int, settings: Any) -> Market:
    """Make room for a batch, under the transfer problem's settings."""
    names = "late_fee", "transfer_cost", "transfer_ticks", "hard_windows"
    terms = {name: getattr(settings, name) for name in names}
    budget = NEVER if settings.budget is None else settings.budget
    return Market(
        allocate_schedule(copies, robots, items, cells, budget=budget, end_weight=1, **terms),
        np.zeros(copies, BID),
        np.zeros(copies, TRANSFER),
        np.zeros((copies, robots), TRANSFER),
        np.zeros((copies, robots), bool),
        np.zeros((copies, robots), bool),
        np.zeros((copies, robots), np.int32),
        np.zeros((copies, items), bool),
    )


@kernel
def is_unplanned(market: Market, board: Board, item: int) -> bool:
    """Tell whether an item waits for a place in the schedule."""
    absent = market.schedule.actions[retrieval_of(market.schedule, item)].robot == NONE
    return bool(absent and board.items[item].status == OPEN and not market.rejected[item])


@kernel
def next_unplanned(market: Market, board: Board, after: int) -> int:
    """Return the oldest such item that is newer than `after`, or NONE."""
    oldest = NEVER
    for item in board.open[: board.clock.num_open]:
        if after < item < oldest and is_unplanned(market, board, item):
            oldest = item
    return NONE if oldest == NEVER else int(oldest)


@kernel
def may_reject(market: Market, item: int) -> bool:
    """Tell whether an item is a new request under hard windows. Accepted ones are kept."""
    header = market.schedule.header
    return bool(header.hard_windows and item >= header.answered)


@kernel
def answer(market: Market, item: int, planned: bool) -> None:
    """Note that a request has had its turn. One that may be rejected is, unless it is planned."""
    market.rejected[item] = may_reject(market, item) and not planned
    market.schedule.header.answered = max(market.schedule.header.answered, item + 1)


@kernel
def auction_item(market: Market, board: Board, floor: Floor, item: int) -> None:
    """Give an item to the robot that carries it most cheaply, or reject it."""
    on_time = may_reject(market, item)
    answer(market, item, insert(market.schedule, board, floor, item, on_time, market.bid))


@kernel
def best_transfer(
    market: Market, board: Board, floor: Floor, item: int, anywhere: bool, bids: Records
) -> bool:
    """Find the best new handover of one item, in `bids[0]`. Tell whether one saves anything."""
    schedule, first = market.schedule, retrieval_of(market.schedule, item)
    bids[0].cost, bids[0].helper = SAVING, NONE
    for moved in range(first, first + PER_ITEM):
        if schedule.actions[moved].robot != NONE:
            for robot in range(len(board.robots)):
                market.helpers[robot] = not board.robots[robot].down
            bid_to_transfer(schedule, floor, moved, market.helpers, anywhere, market.draft, bids)
    return bool(bids[0].helper != NONE)


@kernel
def collect_transfer_bids(
    market: Market, board: Board, floor: Floor, anywhere: bool, skip: int
) -> None:
    """Only pairs of which one list has changed can have a saving that the last round lacked."""
    schedule, stale, bids = market.schedule, market.stale, market.transfers
    for robot in range(len(stale)):
        stale[robot], schedule.changed[robot] = schedule.changed[robot], False
        bids[robot].cost, bids[robot].helper = SAVING, NONE
    for owner in range(len(stale)):
        moved = schedule.actions[owner].after
        while schedule.actions[moved].kind != END:
            if schedule.actions[moved].item != skip:
                for robot in range(len(stale)):
                    market.helpers[robot] = (stale[owner] | stale[robot]) & ~board.robots[
                        robot
                    ].down
                bid_to_transfer(
                    schedule, floor, moved, market.helpers, anywhere, market.draft, bids
                )
            moved = schedule.actions[moved].after


@kernel
def award_transfer_bids(schedule: Schedule, floor: Floor, bids: Records) -> bool:
    """Award the bids, lowest first, and cancel those in conflict. Tell whether any was won."""
    won = False
    while True:
        bid = bids[0]
        for rival in bids:
            if rival.cost < bid.cost:
                bid = rival
        if bid.cost >= SAVING:
            return won
        bid.cost = 0
        taken = schedule.actions[bid.send].robot != NONE
        if not (taken or schedule.changed[bid.owner] or schedule.changed[bid.helper]):
            trial = begin(schedule)
            if award_transfer(schedule, floor, bid) and is_valid(schedule, trial):
                keep(schedule)
                won = True
            else:
                undo(schedule)
        schedule.changed[bid.helper] = True  # so that its next best bid is heard


@kernel
def auction_transfers(
    market: Market, board: Board, floor: Floor, anywhere: bool, skip: int
) -> None:
    """Hold rounds of bids for handovers, of every item but `skip`, until none saves anything."""
    won = True
    while won:
        collect_transfer_bids(market, board, floor, anywhere, skip)
        won = award_transfer_bids(market.schedule, floor, market.transfers)
