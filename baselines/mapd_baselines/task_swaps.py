"""Token Passing with Task Swaps (Ma, Li, Kumar and Koenig, AAMAS 2017)."""

import numpy as np

from mapd_baselines.token import Path
from mapd_baselines.token_passing import TokenPassing
from mapd_env.arrays import NEVER, NONE, Ints
from mapd_env.envs.parallel import Warehouse

__all__ = ["TaskSwaps"]


class TaskSwaps(TokenPassing):
    """Token Passing in which a robot may take over a task that it would reach sooner.

    The other robot then looks for a task in its turn. If it finds no path, the swap is undone.
    """

    def start(self, env: Warehouse) -> None:
        super().start(env)
        self.arrivals = np.zeros(env.num_robots, np.int64)  # the tick at which each will pick up

    def take_turn(self, robot: int) -> None:
        if self.env.board.clock["num_open"] and not self.get_task(robot):
            self.step_aside(robot)

    def resume(self, robot: int) -> None:
        if self.env.board.robots["job"][robot] == self.token.tasks[robot]:  # else taken over
            super().resume(robot)

    def get_task(self, robot: int) -> bool:
        """Take the nearest task that is free, or that the robot can take over."""
        for task, holder in zip(*self.candidates(robot), strict=True):
            if self.take(robot, task, NEVER) if holder == NONE else self.swap(robot, task, holder):
                return True
        return False

    def candidates(self, robot: int) -> tuple[list[int], list[int]]:
        """Return the tasks worth trying, the nearest first, and who holds each."""
        token, board = self.token, self.env.board
        slots: Ints = board.open[: board.clock["num_open"]]
        holder_of = np.full(len(board.items) + 1, NONE)
        holder_of[token.tasks] = np.arange(len(token.tasks))
        holders, owners = holder_of[slots], board.items["owner"][slots]
        here = np.array([token.cell_of(robot)])
        away = self.env.setup.distances.between(board.items["cell"][slots], here)[:, 0]
        hopeful = (holders == NONE) | (token.now + away < self.arrivals[holders])
        hopeful &= (owners == NONE) | (owners == robot)
        if not hopeful.any():
            return [], []
        stops = board.stops[slots]
        in_the_way = token.taken_by_others(robot)[stops]
        in_the_way &= (holders == NONE)[:, None] | (stops != token.rests()["cell"][holders, None])
        order = np.lexsort((board.items["id"][slots], away))
        order = order[(hopeful & ~in_the_way.any(axis=1))[order]]
        return slots[order].tolist(), holders[order].tolist()

    def take(self, robot: int, task: int, before: int) -> bool:
        """Reserve a path for a task, if one reaches the pickup before a tick."""
        path = self.token.plan(robot, self.token.stops_of(task))
        if path is None or path.reached[0] >= before:
            return False
        self.token.reserve(robot, path, task)
        self.arrivals[robot] = path.reached[0]
        return True

    def swap(self, robot: int, task: int, holder: int) -> bool:
        """Take a task from its holder, or leave everything as it was."""
        token, arrival = self.token, int(self.arrivals[holder])
        mine, theirs = token.path_of(robot), token.path_of(holder)
        present = theirs.visits[:1].copy()  # it holds its cell for this tick only
        present[0] = (token.cell_of(holder), token.now, token.now, NONE)
        token.reserve(holder, Path(present, []))
        if self.take(robot, task, arrival) and (self.get_task(holder) or self.settle(holder)):
            return True
        token.reserve(robot, mine)
        token.reserve(holder, theirs, task)
        self.arrivals[holder] = arrival
        return False

    def settle(self, robot: int) -> bool:
        """Find a resting place for a robot that has lost its task on the way."""
        return self.move_to_nearest(robot, self.endpoints)

    def step_aside(self, robot: int) -> None:
        """Leave a cell that a waiting task needs."""
        if (self.env.board.stops[self.token.unclaimed()] == self.token.cell_of(robot)).any():
            self.settle(robot)
