"""Who takes which task."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mapd_baselines.flow import take_nearest
from mapd_baselines.flow_network import match_by_flow
from mapd_baselines.holds import paces, to_match
from mapd_baselines.windowed.atlas import Atlas, trip_costs
from mapd_baselines.windowed.roads import UNREACHED, Roads
from mapd_env.arrays import NONE, Array, Ints
from mapd_env.envs.parallel import Warehouse
from mapd_env.jit import copy_of
from mapd_env.routing.nearest import allocate_nearest
from mapd_env.world.grid import NUM_MOVES

TRIP_SHARE = 0.2  # of a task's trip, which the matching adds to its approach
LOYALTY = 2  # moves that a robot must save before it changes tasks
OVERRUN = 4  # times the cost that would be left when the episode ends
URGENT = 1e7  # more than any other cost of a task
MOST_PAIRS = 1 << 20  # of robots and tasks, in a matrix
CELLS_A_TICK = 10_000  # the flow is solved once in 1 + (free cells / this) rounds
BANDS = 6  # in the map's height plus width. Many distinct prices slow the flow, so we round trips


class Dispatcher:
    """Matches the empty robots to tasks anew, by the approach plus a share of the trip."""

    def __init__(self, env: Warehouse, roads: Roads, atlas: Atlas, patience: float) -> None:
        self.env, self.roads, self.atlas, self.patience = env, roads, atlas, patience
        self.move = int(roads.prices.min())
        self.slowness = paces(env) / paces(env).min()
        self.nearest = copy_of(allocate_nearest(1, 1, env.layout.grid.size), 0)

    def jobs(self, poses: Ints, budget: float, beats: int) -> Ints:
        """Return each robot's job, after so many `beats`. It can yet cover a cost of `budget`."""
        board, spots = self.env.board, len(self.atlas.hub_of)
        jobs, (free, slots) = board.robots["job"].copy(), to_match(self.env)
        owners = board.items["owner"][slots]
        jobs[owners[owners != NONE]], slots = slots[owners != NONE], slots[owners == NONE]
        slots = slots[np.argsort(board.items["id"][slots])]
        turn, late = divmod(beats, self.env.settings.assign_every)
        if late or len(free) == 0 or len(slots) == 0:
            return np.asarray(jobs)
        if self.atlas.hubs == spots and len(free) * len(slots) <= MOST_PAIRS:
            jobs[free] = self.by_matrix(free, poses[free], jobs[free], slots, budget)
        elif turn % (1 + spots // CELLS_A_TICK) == 0:
            jobs[free] = self.by_flow(free, slots, budget)
        else:
            take_nearest(self.nearest, board, self.env.floor, jobs)
        return np.asarray(jobs)

    def overdue(self, slots: Ints) -> Array:
        """Return the ticks by which each task has waited too long, or 0."""
        board = self.env.board
        waited = board.clock["tick"] - board.items["release"][slots]
        return np.asarray(np.maximum(waited - self.patience, 0))

    def trips(self, slots: Ints) -> Array:
        """Return the cost of each task from its first stop on."""
        return trip_costs(self.atlas, self.roads.spot_of[self.env.board.stops[slots]])

    def by_matrix(self, free: Array, poses: Ints, held: Ints, slots: Ints, budget: float) -> Array:
        """Match on exact costs, and return each robot's slot or NONE."""
        board, atlas = self.env.board, self.atlas
        trips, overdue = self.trips(slots), self.overdue(slots)
        urgency = np.where(overdue > 0, URGENT + self.move * overdue, 0)
        tables = atlas.hub_of[self.roads.spot_of[board.items["cell"][slots]]]
        approach = atlas.tables[tables, poses[:, None]]
        costs = approach + TRIP_SHARE * trips - urgency
        if self.slowness.max() > 1:
            costs += (self.slowness[free, None] - 1) * (approach + trips)
        costs += OVERRUN * np.maximum(approach + trips - budget, 0)
        costs -= LOYALTY * self.move * (held[:, None] == slots)
        costs[approach == UNREACHED] = 100 * URGENT
        rows, columns = linear_sum_assignment(costs)
        jobs = np.full(len(poses), NONE)
        jobs[rows] = np.where(approach[rows, columns] == UNREACHED, NONE, slots[columns])
        return jobs

    def by_flow(self, free: Array, slots: Ints, budget: float) -> Array:
        """Match by a minimum-cost flow in which every move costs 1. It needs no matrix."""
        board, grid = self.env.board, self.env.layout.grid
        span = grid.height + grid.width
        trips = self.trips(slots) / self.move // (span / BANDS) * (span / BANDS)
        prices = TRIP_SHARE * trips + np.maximum(trips - budget / self.move, 0)
        if (overdue := self.overdue(slots) > 0).any():
            prices = np.where(overdue, 0, prices + span)
        costs = np.ones((grid.size, NUM_MOVES), np.int32)
        cells = board.robots["cell"][free], board.items["cell"][slots]
        tasks = match_by_flow(grid, costs, *cells, prices.astype(np.int64)).tasks
        return np.where(tasks == NONE, NONE, slots[tasks])
