"""`windowed` for fleets that are often idle, where the wait for a robot is what can be saved."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mapd_baselines.windowed.atlas import choose_tables
from mapd_baselines.windowed.planner import Windowed
from mapd_baselines.windowed.search import deal_tickets
from mapd_env.arrays import NONE, Array, Ints
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError

MOST_CELLS = 3000
IDLE_WEIGHT, IDLE_TICKETS = 0.05, 0.3  # beside those of a working robot


def medians(away: Array, count: int) -> Array:
    """Return `count` rows of (cells, pickups) distances, each the one that most shortens the mean
    way to a pickup from the nearest so far. So the first few are well spread, too.
    """
    nearest, rows = np.full(away.shape[1], np.inf), []
    for _ in range(count):
        rows.append(int(np.minimum(away, nearest).sum(axis=1).argmin()))
        nearest = np.minimum(nearest, away[rows[-1]])
    return np.array(rows)


class WindowedSpread(Windowed):
    """Idle robots spread over the pickups, and every task's time counts alike."""

    effort_a_robot = 400  # few of them are in each other's way

    def start(self, env: Warehouse) -> None:
        cells, between = env.layout.grid.free_cells, env.setup.distances.between
        if len(cells) > MOST_CELLS:
            raise InputError(
                f"windowed-spread takes up to {MOST_CELLS:,} free cells, and this map has "
                f"{len(cells):,}. Use windowed."
            )
        super().start(env)
        pickups = env.layout.pickups if len(env.layout.pickups) else cells
        self.posts = cells[medians(between(cells, pickups), env.num_robots)]

    def aim(self, env: Warehouse, poses: Ints, slots: Ints, budget: float) -> None:
        super().aim(env, poses, slots, budget)
        window, robots = self.window, env.board.robots
        idle = np.flatnonzero((window.stops[:, 0] == NONE) & (slots == NONE) & ~robots["down"])
        posts = self.posts[: len(idle)]
        if len(idle):
            away = env.setup.distances.between(robots["cell"][idle], posts).astype(float)
            _, columns = linear_sum_assignment(away**2)
            astray = robots["cell"][idle] != posts[columns]
            window.stops[idle[astray], 0] = window.roads.spot_of[posts[columns[astray]]]
            beats = int(env.board.clock["tick"]) // self.beat
            choose_tables(self.atlas, window.roads, poses, window.stops, beats, window.guides)
        window.robots["weight"] = np.where(slots == NONE, IDLE_WEIGHT, 1)
        deal_tickets(self.search, np.where(slots == NONE, IDLE_TICKETS, 1.0))
