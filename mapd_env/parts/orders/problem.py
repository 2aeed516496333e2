"""What the problems with orders share: the demand, the cost and the metrics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from mapd_env.arrays import Array
from mapd_env.envs.problem import Headline, Problem
from mapd_env.envs.site import Site
from mapd_env.envs.view import View
from mapd_env.jit import copy_of
from mapd_env.parts.orders.demand import as_orders, draw_orders, largest_order
from mapd_env.parts.orders.future import later_orders, later_updates
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import CANCELLED, Board
from mapd_env.world.demand import draw_releases, later_releases
from mapd_env.world.instance import Instance, stream
from mapd_env.world.limits import MAX_TICKS
from mapd_env.world.tasks import Tasks


def _update_ticks(board: Board) -> Array:
    """Return the tick of each update so far. An order's items of one tick are one update."""
    items = board.items[: board.clock["released"]]
    later = items[items["release"] > board.orders["release"][items["order"]]]
    updates = np.unique(later["order"].astype(np.int64) << 32 | later["release"])
    return np.asarray(updates & 0xFFFFFFFF)


class OrderProblem(Problem):
    """A problem whose items come in orders, and whose cost is the orders' flowtime."""

    def releases(self, settings: Any, rng: Generator) -> Array:
        if not settings.order_rate:
            return np.zeros(settings.num_orders, np.int64)
        ticks = draw_releases(settings.num_orders, settings.order_rate, "poisson", rng)
        return np.asarray(np.minimum(ticks.astype(np.int64) - ticks[0], MAX_TICKS + 1))

    def draw_tasks(self, site: Site, seed: int) -> Tasks:
        """Return an episode's items, each in an order."""
        listed = site.scenario.tasks
        if listed is None:
            drawn = draw_orders(site, self.draw_releases(site, seed), seed)
            listed = self.finish_tasks(site, drawn, seed)
        return as_orders(listed)

    def future(self, site: Site, past: Instance, board: Board, seed: int) -> Tasks:
        settings, now = site.settings, int(board.clock["tick"])
        seen = board.orders["release"][board.orders["size"] > 0]
        releases = self.own_later_releases(site, now, seed)
        if releases is None:
            rate, rng = settings.order_rate or 1, stream(seed, "releases")
            releases = later_releases(seen, settings.num_orders, rate, "poisson", now, rng)
        later = later_orders(site, np.minimum(releases, MAX_TICKS + 1), len(seen), seed)
        return later_updates(site, past.tasks, now, seed).joined(later, later.source).changed()

    def most_tasks(self, site: Site, sample: Instance) -> int:
        settings, listed = site.settings, site.scenario.tasks
        if listed is not None:
            return len(listed)
        most: int = settings.num_orders * largest_order(settings)
        return min(most, settings.num_tasks or most)

    def headline(self, site: Site) -> Headline | str:
        return Headline("flowtime", "flowtime_floor")

    def score(self, view: View) -> Array:
        return np.asarray(-view.board.clock["order_ticks"])

    def checked_metrics(self, site: Site, sim: Simulator, copy: int) -> dict[str, float]:
        board = copy_of(sim.world.board, copy)
        items, known = board.items[: board.clock["released"]], board.orders["size"] > 0
        orders, soonest = board.orders[known], np.zeros(len(known), np.int64)
        ends = np.where(orders["left"] > 0, board.clock["tick"], orders["done"])
        items = items[items["status"] != CANCELLED]
        np.maximum.at(soonest, items["order"], items["release"] + items["trip"])
        floors = np.maximum(np.minimum(soonest[known], ends) - orders["release"], 0)
        return {
            "orders": len(orders),
            "updates": len(_update_ticks(board)),
            "flowtime": int(board.clock["order_ticks"]) / max(len(orders), 1),
            "flowtime_floor": int(floors.sum()) / max(len(orders), 1),
            "missed_deadlines": int((ends > orders["deadline"]).sum()),
        }

    def timing(self, board: Board, seconds_by_tick: Mapping[int, float]) -> dict[str, float]:
        """Share all the policy's time in the ticks that had updates among those updates."""
        ticks = _update_ticks(board).tolist()
        seconds = sum(seconds_by_tick.get(tick, 0.0) for tick in set(ticks))
        return {"update_seconds": seconds / max(len(ticks), 1)}
