"""The auctions of Coltin and Veloso, "Online Pickup and Delivery Planning with Transfers"."""

from mapd_baselines.transfer.rounds import auction_in_rounds
from mapd_baselines.transfer.scheduled import Scheduled
from mapd_env.arrays import NONE
from mapd_env.envs.parallel import Warehouse
from mapd_env.problems.transfer.schedule.auction import auction_item, auction_transfers


class Auction(Scheduled):
    """Each request goes to the robot that can insert it into its plan most cheaply.

    Waiting requests are taken oldest first or, `in_rounds`, lowest bid first.
    """

    def __init__(self, in_rounds: bool = False) -> None:
        self.in_rounds = in_rounds

    def revise(self, env: Warehouse) -> None:
        items = self.unplanned(env)
        if self.in_rounds:
            auction_in_rounds(self.market, env.board, env.floor, items, transfers=False)
            return
        for item in items:
            auction_item(self.market, env.board, env.floor, item)


class AuctionTransfer(Scheduled):
    """After each request, robots bid to split rides where their paths cross, until none saves.

    Each option puts the paper's rule in place of ours. With `trust_ends` a bid may save on the
    robots' last legs alone. With `planned_paths` crossings and the budget are measured to the way
    that a helper would drive, not to any shortest way. `in_rounds` is as for `auction`.
    """

    def __init__(
        self, trust_ends: bool = False, planned_paths: bool = False, in_rounds: bool = False
    ) -> None:
        self.trust_ends, self.planned_paths, self.in_rounds = trust_ends, planned_paths, in_rounds

    def start(self, env: Warehouse) -> None:
        super().start(env)
        header = self.market.schedule.header
        header["trust_ends"], header["planned_paths"] = self.trust_ends, self.planned_paths

    def revise(self, env: Warehouse) -> None:
        items = self.unplanned(env)
        if self.in_rounds:
            auction_in_rounds(self.market, env.board, env.floor, items, transfers=True)
            return
        for item in items or [NONE]:
            if item != NONE:
                auction_item(self.market, env.board, env.floor, item)
            auction_transfers(self.market, env.board, env.floor, False, NONE)
