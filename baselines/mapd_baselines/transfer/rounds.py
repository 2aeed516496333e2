"""Algorithm 1 for several waiting items: in each round, every robot makes its one lowest bid."""

import numpy as np

from mapd_env.arrays import NONE, Ints, Record, Records
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.auction import (
    Market,
    answer,
    award_transfer_bids,
    collect_transfer_bids,
    is_unplanned,
    may_reject,
)
from mapd_env.problems.transfer.schedule.insertion import BID, award, bid_to_carry
from mapd_env.problems.transfer.schedule.network import begin, is_later, keep, undo
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor


@kernel
def _collect(
    market: Market, board: Board, floor: Floor, items: Ints, bids: Records, wanted: Ints
) -> None:
    """Write each robot's lowest bid for an item. One with a handover to offer bids that instead."""
    for robot in range(len(bids)):
        bid = bids[robot]
        bid.cost, bid.robot = np.inf, NONE
        if board.robots[robot].down or market.transfers[robot].helper != NONE:
            continue
        for item in items:
            if is_unplanned(market, board, item):
                lowest = bid.cost
                bid_to_carry(market.schedule, floor, item, robot, may_reject(market, item), bid)
                if bid.cost < lowest:
                    wanted[robot] = item


@kernel
def _award(market: Market, board: Board, floor: Floor, bid: Record, item: int) -> bool:
    """Award a bid, unless an earlier winner took its item or changed its robot's list."""
    schedule = market.schedule
    if bid.robot == NONE or schedule.changed[bid.robot]:
        return False
    if not is_unplanned(market, board, item):
        return False
    trial = begin(schedule)
    award(schedule, floor, item, bid)
    if may_reject(market, item) and is_later(schedule, trial):
        undo(schedule)
        return False
    keep(schedule)
    return True


def auction_in_rounds(
    market: Market, board: Board, floor: Floor, items: list[int], *, transfers: bool
) -> None:
    """Hold rounds until no bid is won. Items that nobody could take are then rejected."""
    slots, robots = np.array(items, np.int32), len(board.robots)
    bids, wanted, won = np.zeros(robots, BID), np.zeros(robots, np.int32), True
    while won:
        if transfers:
            collect_transfer_bids(market, board, floor, False, NONE)
        else:
            market.schedule.changed[:], market.transfers["helper"] = False, NONE
        _collect(market, board, floor, slots, bids, wanted)
        won = transfers and award_transfer_bids(market.schedule, floor, market.transfers)
        for robot in np.argsort(bids["cost"], kind="stable").tolist():
            won |= _award(market, board, floor, bids[robot], int(wanted[robot]))
    for item in items:
        answer(market, item, not is_unplanned(market, board, item))
