"""Regret-based marginal-cost assignment (Chen, Alonso-Mora, Bai, Harabor and Stuckey, RA-L 2021).

Every released task has a place in some robot's route, and every route has a reserved path that ends
where the robot started. The cost is the sum of the delivery ticks on those paths.
"""

import numpy as np

from mapd_baselines.routes import Routes, cheapest_places, drive_route, link, unlink
from mapd_baselines.token import Path, Token
from mapd_env.arrays import NEVER, NONE, Array
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.policies import Planner
from mapd_env.sim.state import OPEN
from mapd_env.world.distances import Distances
from mapd_env.world.instance import stream
from mapd_env.world.validation import require_well_formed

__all__ = ["Rmca"]

LEGS = 48  # a reserved path can cross the floor this often; tasks beyond it are planned later


class Rmca(Planner):
    """Insert each new task where it adds least, the most regrettable first; then improve.

    Each tick, `iterations` times, a random `group` of tasks that have not been picked up is taken
    out and put back, and the result is kept if it is no worse.
    """

    can_turn = can_be_held = False

    def __init__(self, iterations: int = 5, group: int = 5) -> None:
        if iterations < 0 or group < 1:
            raise InputError(
                f"rmca: iterations is {iterations} and group is {group}; give at least 0 and 1."
            )
        self.iterations, self.group = iterations, group

    def start(self, env: Warehouse) -> None:
        homes, slots = env.board.robots["cell"].copy(), len(env.board.items)
        require_well_formed(env.layout, homes, "rmca", "greedy, hungarian or flow")
        self.token = Token(env, legs=LEGS + env.board.stops.shape[1])
        self.private = Distances(env.layout.grid, env.settings.distance_megabytes, searches=False)
        self.doors = np.where(np.isin(env.floor.neighbours, homes), NONE, env.floor.neighbours)
        self.path = self.token.search.path.copy()
        empty = (np.full(size, NONE, np.int32) for size in (len(homes), slots, slots, slots))
        self.routes = Routes(*empty, homes)  # type: ignore[call-arg]
        self.ids = np.full(slots, NONE)  # of the items in the slots when last seen
        self.chance = stream(env.episode_seed, "rmca")
        self.before: dict[int, Path] = {}  # the paths that have been replaced, for undoing

    def plan(self, env: Warehouse) -> Array:
        board, routes = env.board, self.routes
        self.token.open_tick()
        gone = (board.items["status"] != OPEN) | (board.items["id"] != self.ids)
        for task in np.flatnonzero(gone & (routes.robot != NONE)).tolist():
            unlink(routes, task)
        self.ids, loaded = board.items["id"].copy(), board.robots["load"] > 0
        for robot in self.token.resting_robots():
            astray = self.token.cell_of(robot) != routes.homes[robot]
            if astray or loaded[robot] or routes.first[robot] != NONE:
                self.drive(robot, keep=True)
        slots = np.sort(board.open[: board.clock["num_open"]])
        self.insert(slots[routes.robot[slots] == NONE].tolist())
        slots = slots[routes.robot[slots] != NONE]
        for _ in range(min(self.iterations, len(slots))):
            self.improve(self.chance.permutation(slots)[: self.group].tolist())
        self.token.tasks = np.where(loaded, NONE, routes.first)
        return self.token.actions()

    def drive(self, robot: int, *, keep: bool) -> int:
        """Plan a robot's route around the other paths, and return the change in its cost."""
        env, token = self.env, self.token
        if keep and robot not in self.before:
            self.before[robot] = token.path_of(robot)
        floors = env.floor, self.private.floor._replace(neighbours=self.doors)
        return drive_route(
            self.routes, env.board, *floors, token.search, token.table, self.path, robot, keep
        )

    def offers(self, task: int, known: dict[tuple[int, int], int]) -> list[tuple[int, int, int]]:
        """Return a task's two most promising places, by real cost, as (delay, robot, after)."""
        board, routes, offers = self.env.board, self.routes, []
        costs, places = np.empty(len(routes.first), np.int64), np.empty_like(routes.first)
        cheapest_places(routes, board, self.env.floor, task, costs, places)
        for robot in costs.argsort(kind="stable")[:2].tolist():
            if costs[robot] == NEVER:
                break
            if (task, robot) not in known:
                link(routes, robot, task, places[robot])
                known[task, robot] = self.drive(robot, keep=False)
                unlink(routes, task)
            offers.append((max(known[task, robot], 0), robot, int(places[robot])))
        return sorted(offers)

    def insert(self, tasks: list[int]) -> None:
        """Place tasks one by one: first the one whose second place is worst against its best."""
        items, known = self.env.board.items, dict[tuple[int, int], int]()
        self.routes.due[tasks] = items["release"][tasks] + items["trip"][tasks]  # with no delay
        while offers := {task: found for task in tasks if (found := self.offers(task, known))}:
            task = max(
                offers, key=lambda task: (offers[task][-1][0] + 1) / (offers[task][0][0] + 1)
            )
            _, robot, after = offers[task][0]
            link(self.routes, robot, task, after)
            self.drive(robot, keep=True)
            tasks = [other for other in tasks if other != task]
            known = {key: cost for key, cost in known.items() if key[1] != robot}

    def improve(self, tasks: list[int]) -> None:
        """Take tasks out and put them back. Undo it if the deliveries get later in all."""
        routes, self.before = self.routes, {}
        saved = Routes(*(array.copy() for array in routes))
        for task in tasks:
            unlink(routes, task)
        for robot in np.unique(saved.robot[tasks]).tolist():
            self.drive(robot, keep=True)
        self.insert(tasks)
        if routes.due.sum() > saved.due.sum():
            for array, old in zip(routes, saved, strict=True):
                array[:] = old
            for robot, path in self.before.items():
                self.token.reserve(robot, path)
