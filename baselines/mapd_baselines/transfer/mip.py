"""The best schedule without handovers, solved anew at each event."""

import warnings
from itertools import pairwise

import numpy as np

from mapd_baselines.transfer.program import Routes
from mapd_baselines.transfer.scheduled import Scheduled
from mapd_env.arrays import NONE
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.problems.transfer.schedule.actions import retrieval_of
from mapd_env.problems.transfer.schedule.auction import answer, may_reject
from mapd_env.problems.transfer.schedule.insertion import insert
from mapd_env.problems.transfer.schedule.network import (
    added_cost,
    begin,
    keep,
    place,
    undo,
    withdraw,
)
from mapd_env.sim.state import CARRIED, OPEN

MOST_PAIRS = 100  # of a robot and a request


class Mip(Scheduled):
    """Solves for all live items anew at each event, in at most `seconds`. For small cases.

    `gaps` has each solve's relative gap. A solve that is cut short warns, and keeps the better of
    its own plan and plain insertion's.
    """

    def __init__(self, seconds: float = 5.0) -> None:
        self.seconds = seconds

    def start(self, env: Warehouse) -> None:
        robots, items = env.num_robots, len(env.board.items)
        if robots * items > MOST_PAIRS:
            raise InputError(
                f"mip is for small cases: num_robots x num_tasks is {robots} x {items}, above "
                f"{MOST_PAIRS}. Set num_robots=2 and num_tasks=15, or use auction."
            )
        super().start(env)
        self.gaps: list[float] = []

    def revise(self, env: Warehouse) -> None:
        market = self.market
        for item in self.unplanned(env):
            on_time = may_reject(market, item)
            fits = insert(market.schedule, env.board, env.floor, item, on_time, market.bid)
            answer(market, item, fits or (on_time and self._improve(env, item)))
        self._improve(env, NONE)

    def _improve(self, env: Warehouse, extra: int) -> bool:
        """Replace the schedule by a cheaper one, or by any that also has the item `extra`."""
        schedule, status = self.market.schedule, env.board.items["status"]
        live = np.flatnonzero((status == OPEN) | (status == CARRIED)).tolist()
        planned = schedule.actions["robot"] != NONE
        items = [i for i in live if i == extra or planned[retrieval_of(schedule, i) + 1]]
        if not items:
            return False
        program = Routes(env, schedule, items, growing=extra != NONE)
        values, gap = program.solve(self.seconds)
        self.gaps.append(gap)
        if gap:
            text = f"mip stopped after {self.seconds:g} s at tick {env.board.clock['tick']}"
            warnings.warn(f"{text}, with a gap of {gap:.1%}.", RuntimeWarning, stacklevel=2)
        if values is None:
            return False
        following = program.following(values)
        trial = begin(schedule)
        for item in items:
            withdraw(schedule, env.floor, item)
        for robot in range(env.num_robots):
            route = [robot]
            while route[-1] in following:
                route.append(following[route[-1]])
            for before, action in pairwise(route[:-1]):
                place(schedule, env.floor, action, before)
        better = extra != NONE or added_cost(schedule, trial) < 0
        (keep if better else undo)(schedule)
        return better
