"""The auctions of Coltin and Veloso, "Online Pickup and Delivery Planning with Transfers"."""

from mapd_baselines.transfer.scheduled import Scheduled
from mapd_env.arrays import NONE
from mapd_env.envs.parallel import Warehouse
from mapd_env.problems.transfer.schedule.auction import auction_item, auction_transfers


class Auction(Scheduled):
    """Each request goes to the robot that can insert it into its plan most cheaply."""

    def revise(self, env: Warehouse) -> None:
        for item in self.unplanned(env):
            auction_item(self.market, env.board, env.floor, item)


class AuctionTransfer(Scheduled):
    """After each request, robots bid to split rides where their paths cross, until none saves.

    A bid is valid only if it saves without the robots' last legs too, unless `trust_ends`.
    """

    def __init__(self, trust_ends: bool = False) -> None:
        self.trust_ends = trust_ends

    def start(self, env: Warehouse) -> None:
        super().start(env)
        self.market.schedule.header["trust_ends"] = self.trust_ends

    def revise(self, env: Warehouse) -> None:
        for item in self.unplanned(env) or [NONE]:
            if item != NONE:
                auction_item(self.market, env.board, env.floor, item)
            auction_transfers(self.market, env.board, env.floor, False, NONE)
