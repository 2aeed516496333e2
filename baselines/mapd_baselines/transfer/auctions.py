"""The auctions of Coltin and Veloso, "Online Pickup and Delivery Planning with Transfers"."""

from mapd_baselines.transfer.scheduled import Scheduled
from mapd_env.arrays import NONE
from mapd_env.envs.parallel import Warehouse
from mapd_env.routing.schedule.auction import auction_item, auction_transfers


class Auction(Scheduled):
    """Each request goes to the robot that can insert it into its plan most cheaply."""

    def revise(self, env: Warehouse) -> None:
        for item in self.unplanned(env):
            auction_item(self.market, env.board, env.floor, item)


class AuctionTransfer(Scheduled):
    """After each request, robots bid to split rides where their paths cross, until none saves."""

    def revise(self, env: Warehouse) -> None:
        for item in self.unplanned(env) or [NONE]:
            if item != NONE:
                auction_item(self.market, env.board, env.floor, item)
            auction_transfers(self.market, env.board, env.floor, False, NONE)
