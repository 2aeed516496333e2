"""Two myopic rules."""

import numpy as np

from mapd_baselines.transfer.scheduled import Scheduled
from mapd_env.arrays import NONE, Array, Bytes
from mapd_env.envs.parallel import Warehouse
from mapd_env.jit import kernel
from mapd_env.policies import Chooser
from mapd_env.problems.transfer.schedule.actions import END
from mapd_env.problems.transfer.schedule.auction import Market, answer, may_reject, next_unplanned
from mapd_env.problems.transfer.schedule.insertion import award, bid_to_carry
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance


class Greedy(Chooser):
    """The bid that adds least to the cost, with a handover or without. It never rejects."""

    def choose(self, features: Array, masks: Bytes) -> Array:
        return np.zeros(len(masks), np.int64)  # the desk lists the cheapest first


@kernel
def _send_nearest(market: Market, board: Board, floor: Floor) -> None:
    schedule, bid = market.schedule, market.bid
    item = next_unplanned(market, board, NONE)
    while item != NONE:
        nearest, least = NONE, FAR
        for number in range(len(board.robots)):
            robot, first = board.robots[number], schedule.actions[schedule.actions[number].after]
            away = distance(floor, robot.cell, board.items[item].cell)
            if first.kind == END and not robot.down and away < least:
                nearest, least = number, away
        bid.cost, bid.robot = np.inf, NONE
        if nearest != NONE:
            bid_to_carry(schedule, floor, item, nearest, may_reject(market, item), bid)
        if bid.robot != NONE:
            award(schedule, floor, item, bid)
        answer(market, item, bid.robot != NONE)
        item = next_unplanned(market, board, item)


class Nearest(Scheduled):
    """The nearest free robot takes the oldest request, and carries it alone."""

    def revise(self, env: Warehouse) -> None:
        _send_nearest(self.market, env.board, env.floor)
