"""Token Passing (Ma, Li, Kumar and Koenig, AAMAS 2017)."""

import numpy as np

from mapd_baselines.token import Stop, Token
from mapd_env.arrays import NONE, Array, Cells
from mapd_env.envs.parallel import Warehouse
from mapd_env.policies import Planner
from mapd_env.world.validation import require_well_formed

__all__ = ["TokenPassing"]


class TokenPassing(Planner):
    """In turn, each robot at the end of its path takes the nearest task and reserves a path."""

    can_turn = can_be_held = False

    def start(self, env: Warehouse) -> None:
        instead = "greedy, hungarian or flow" if env.problem == "lifelong" else "greedy, safe=false"
        require_well_formed(env.layout, env.board.robots["cell"], "token passing", instead)
        self.token = self.make_token(env)
        self.endpoints: Cells = np.flatnonzero(env.layout.endpoints()).astype(np.int32)

    def make_token(self, env: Warehouse) -> Token:
        """Make the token for an episode."""
        return Token(env, legs=env.board.stops.shape[1] + 2)

    def plan(self, env: Warehouse) -> Array:
        self.token.open_tick()
        self._needs: tuple[bool, set[int]] | None = None
        busy = (self.token.tasks != NONE) | (env.board.robots["cargo"] != NONE)
        for robot in self.token.resting_robots():
            if busy[robot]:
                self.resume(robot)
            else:
                self.take_turn(robot)
        return self.token.actions()

    def _has_business(self, robot: int) -> bool:
        """Tell whether some open task has no robot resting on its stops, or has this one."""
        if self._needs is None:  # most turns change nothing, so most reuse this
            stops = self.env.board.stops[self.token.unclaimed()]
            blocked = self.token.taken_by_others(NONE)[stops]
            self._needs = not blocked.any(axis=1).all(), set(stops[blocked].tolist())
        return self._needs[0] or self.token.cell_of(robot) in self._needs[1]

    def take_turn(self, robot: int) -> None:
        """Take the nearest task whose stops are no other robot's resting place.

        The way to the pickup is a path in its own right: it ends where the robot could rest.
        """
        if not self._has_business(robot):
            return
        self._needs = None
        tasks, stops = self.token.open_tasks(nearest_to=robot), self.env.board.stops
        for task in tasks[~self.token.taken_by_others(robot)[stops[tasks]].any(axis=1)].tolist():
            pickup, *rest = self.token.stops_of(task)
            first = Stop(pickup, not_before=self.token.clear_from(pickup, robot))
            if path := self.token.plan(robot, [first, *rest]):
                self.token.reserve(robot, path, task)
                return
        if (stops[self.token.unclaimed()] == self.token.cell_of(robot)).any():
            self.move_to_nearest(robot, self.endpoints)

    def move_to_nearest(self, robot: int, cells: Cells) -> bool:
        """Go to the nearest of the cells that no task needs and no other robot rests on."""
        needed = self.token.taken_by_others(robot)
        needed[self.env.board.stops[self.token.unclaimed()]] = True
        vacant = cells[~needed[cells]]
        for cell in vacant[self.token.by_distance(vacant, self.token.cell_of(robot))[:4]].tolist():
            if path := self.token.plan(robot, [cell]):
                self.token.reserve(robot, path)
                return True
        return False

    def resume(self, robot: int) -> None:
        """Plan anew for a robot whose path was voided, by a late tick or a depleted robot."""
        held = self.env.board.robots[robot]
        task = held["cargo"] if held["job"] == NONE else held["job"]
        if path := self.token.plan(robot, self.token.stops_of(task)):
            self.token.reserve(robot, path)
        elif held["job"] != NONE:
            self.token.assign(robot, NONE)
        else:
            self.move_to_nearest(robot, self.env.layout.parking)
