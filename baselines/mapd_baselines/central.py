"""CENTRAL (Ma, Li, Kumar and Koenig, AAMAS 2017), with ECBS in place of optimal CBS."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mapd_baselines.conflict_search import ConflictSearch
from mapd_env.arrays import NONE, Array, Cells, Flags, Ints
from mapd_env.envs.controls.full import job_codes
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.policies import Planner
from mapd_env.world.distances import FAR
from mapd_env.world.grid import NUM_MOVES
from mapd_env.world.validation import require_well_formed

__all__ = ["Central"]

INSTEAD = "greedy, hungarian or flow"


class Central(Planner):
    """Each tick, match the free robots to pickups and parking, and plan their paths jointly.

    Paths cost at most `slack` times the optimum. If a search gives up after `most_nodes`, the
    robots keep to their last paths, which never collide, and it is tried again at the next tick.
    """

    can_turn = can_be_held = False

    def __init__(self, slack: float = 1.2, most_nodes: int = 300) -> None:
        if not slack >= 1 or most_nodes < 1:
            raise InputError(f"central: slack is {slack}, most_nodes {most_nodes}; give 1 or more.")
        self.slack, self.most_nodes = slack, most_nodes

    def start(self, env: Warehouse) -> None:
        cells, grid = env.board.robots["cell"], env.layout.grid
        require_well_formed(env.layout, cells, "central", INSTEAD)
        self.endpoints: Cells = np.flatnonzero(env.layout.endpoints()).astype(np.int32)
        away = env.setup.distances.between(self.endpoints, cells[:1])
        horizon = 3 * max(int(away[away < FAR].max()), grid.height + grid.width)
        if horizon > ConflictSearch.LONGEST or horizon * grid.size > ConflictSearch.MOST_STATES:
            raise InputError(
                f"central cannot search a map as large as {grid.height} x {grid.width}. "
                f"Use {INSTEAD}."
            )
        self.search = ConflictSearch(env.floor, horizon, self.slack, self.most_nodes)
        self.paths = np.repeat(cells[:, None], horizon, axis=1)  # (robots, horizon), from now

    def plan(self, env: Warehouse) -> Array:
        board = env.board
        robots, items = board.robots, board.items
        if (self.paths[:, 0] != robots["cell"]).any():
            self.paths[:] = robots["cell"][:, None]
        slots = board.open[: board.clock["num_open"]]
        slots = slots[np.argsort(items["id"][slots])]
        jobs = np.full(env.num_robots, NONE, np.int32)
        occupied = robots["load"] > 0
        goals = np.where(occupied, items["cell"][robots["cargo"]], self.paths[:, -1])
        needed = set(board.stops[robots["cargo"][occupied], 1:].ravel().tolist()) - {NONE}
        needed.update(goals[occupied].tolist())

        self.start_tasks(slots, jobs, goals, occupied, needed)
        self.route(occupied & (goals != self.paths[:, -1]), goals)
        self.match(np.flatnonzero(~occupied), slots[~np.isin(slots, jobs)], jobs, goals, needed)
        if not self.route(~occupied, goals):
            jobs[~occupied] = NONE

        moves = (env.floor.neighbours[robots["cell"]] == self.paths[:, 1:2]).argmax(axis=1)
        self.paths[:, :-1] = self.paths[:, 1:]
        return np.asarray(moves + NUM_MOVES * job_codes(robots["job"], jobs))

    def start_tasks(
        self, slots: Ints, jobs: Ints, goals: Cells, occupied: Flags, needed: set[int]
    ) -> None:
        """Let each free robot that stands on a pickup begin that task, if its stops are vacant."""
        board = self.env.board
        standing = board.occupant[board.items["cell"][slots]]
        for slot, robot in zip(slots[standing != NONE], standing[standing != NONE], strict=True):
            item = board.items[slot]
            ahead = board.stops[slot, min(1, item["num_stops"] - 1) : item["num_stops"]].tolist()
            taken = needed.union(np.delete(goals, robot).tolist())
            if not occupied[robot] and item["owner"] in (NONE, robot) and taken.isdisjoint(ahead):
                jobs[robot], goals[robot], occupied[robot] = slot, ahead[0], True
                needed.update(ahead)

    def match(self, free: Array, slots: Ints, jobs: Ints, goals: Cells, needed: set[int]) -> None:
        """Give each free robot parking, or the pickup of a task that shares no stop."""
        board, distances, tasks = self.env.board, self.env.setup.distances, []
        for slot, stops in zip(slots.tolist(), board.stops[slots].tolist(), strict=True):
            if needed.isdisjoint(stops):
                needed.update(stop for stop in stops if stop != NONE)
                tasks.append(slot)
        cells, offered = board.robots["cell"][free], board.items[tasks]
        bound = offered["owner"] != NONE
        parking = self.parking(cells, needed) if len(free) > len(tasks) - bound.sum() else []
        targets = np.r_[offered["cell"], parking].astype(np.int32)
        costs = distances.between(cells, targets).astype(np.float64)
        # Reaching pickups sooner comes before any saving on the way to parking.
        costs[:, : len(tasks)] *= len(free) * (costs.max(initial=0) + 1)
        costs[:, len(tasks) :] += costs.max(initial=0) + 1
        barred = bound & (offered["owner"] != free[:, None])
        costs[:, : len(tasks)][barred] = len(free) * (costs.max(initial=0) + 1)
        rows, columns = linear_sum_assignment(costs)
        goals[free[rows]] = targets[columns]
        jobs[free[rows]] = np.r_[tasks, [NONE] * len(parking)][columns]

    def parking(self, cells: Cells, needed: set[int]) -> list[int]:
        """Choose, for each of the cells in turn, the nearest endpoint that nothing else needs."""
        vacant = self.endpoints[~np.isin(self.endpoints, list(needed))]
        away = self.env.setup.distances.between(vacant, cells)
        chosen = []
        for column in range(len(cells)):
            chosen.append(nearest := away[:, column].argmin())
            away[nearest] = FAR + 1
        return list(vacant[chosen].tolist())

    def route(self, group: Flags, goals: Cells) -> bool:
        """Plan for a group around the other robots' paths. Tell whether it heads for its goals."""
        if (goals == self.paths[:, -1])[group].all():
            return True
        paths = self.search.solve(
            self.env.floor, self.paths[group, 0], goals[group], self.paths[~group]
        )
        if paths is not None:
            self.paths[group] = paths
        return paths is not None
