"""Token passing over whole orders. The planners differ only in what they do on an update."""

from abc import abstractmethod

import numpy as np

from mapd_baselines.dynamic_orders.token import DOWN, OrderToken
from mapd_env.arrays import NONE, Array
from mapd_env.envs.parallel import Warehouse
from mapd_env.policies import Planner
from mapd_env.world.distances import FAR


class OrderPassing(Planner):
    """Idle robots take the nearest order in turn, and reserve a path through all its items."""

    def start(self, env: Warehouse) -> None:
        self.token = OrderToken(env)
        self.waiting: dict[int, list[int]] = {}  # the items of each order that has no robot
        self.bound: dict[int, int] = {}  # the robot that took each order
        self.stale: set[int] = set()  # robots that need a new path now
        self.held_up: set[int] = set()  # robots that found none, and try again when they rest
        self._released, self._served = 0, np.zeros(env.num_robots, np.int32)
        self._unsettled = False  # an order still waits for a robot, or a robot is in the way

    @abstractmethod
    def on_update(self, order: int, robot: int, items: list[int]) -> None:
        """Deal with new items of an order that `robot` is bound to."""

    def on_delivery(self, robot: int) -> None:
        """Send a robot on a further trip, or let it go."""
        self.give(robot, self.token.serving[robot], self.token.rounds[robot])

    def give(self, robot: int, order: int, items: list[int]) -> None:
        """Make these items a robot's whole round, in their best sequence.

        A robot that is left with nothing to pick or to deliver becomes idle.
        """
        token = self.token
        token.rounds[robot] = token.in_best_sequence(robot, items, order)
        token.assign(robot, NONE)
        if items or token.board.robots["load"][robot]:
            token.serving[robot] = order
            self.stale.add(robot)
        else:
            token.serving[robot], self._unsettled = NONE, True
            self.stale.discard(robot)
            self.held_up.discard(robot)
            if token.rests()["first"][robot] > token.now + 1:
                token.retreat(robot)

    def plan(self, env: Warehouse) -> Array:
        token = self.token
        astray = token.open_tick()
        self._follow_robots()
        if astray:
            self.stale.update(np.flatnonzero(token.serving >= 0).tolist())
        updates = self._follow_releases()
        if self._unsettled or astray:
            self._unsettled = False
            self._take_orders()
            self._make_way()
        for order in sorted(updates, key=self._urgency):
            team = token.team_of(order)
            bound = self.bound[order] if self.bound[order] in team else team[0]
            self.on_update(order, bound, updates[order])
        if self.held_up:
            for robot in self.held_up.intersection(token.resting_robots()) - self.stale:
                self.give(robot, token.serving[robot], token.rounds[robot])
        for robot in sorted(self.stale, key=lambda robot: self._turn(robot, updates)):
            self._replan(robot)
        self.stale.clear()
        return token.actions()

    def _urgency(self, order: int) -> tuple[int, int]:
        return int(self.token.board.orders["deadline"][order]), order

    def _turn(self, robot: int, updates: dict[int, list[int]]) -> tuple[int, ...]:
        """Updated orders get the token first, and among them the least time to deadline."""
        order = int(self.token.serving[robot])
        return order not in updates, *self._urgency(order), robot

    def _replan(self, robot: int) -> None:
        if self.token.start_trip(robot):
            self.held_up.discard(robot)
        else:
            self.token.retreat(robot)
            self.held_up.add(robot)

    def _follow_robots(self) -> None:
        token, robots = self.token, self.token.board.robots
        for robot in (robots["served"] != self._served).nonzero()[0].tolist():
            self._served[robot] = robots["served"][robot]
            if token.serving[robot] >= 0 and token.tick_off(robot):
                self.on_delivery(robot)
        if len(self.env.mechanics.energy.batteries):
            for robot in np.flatnonzero(robots["down"] & (token.serving != DOWN)).tolist():
                self.on_breakdown(robot)

    def on_breakdown(self, robot: int) -> None:
        """Let a depleted robot's unpicked items wait for another."""
        token = self.token
        if token.rounds[robot]:
            self.waiting.setdefault(int(token.serving[robot]), []).extend(token.rounds[robot])
        token.serving[robot], token.rounds[robot], self._unsettled = DOWN, [], True
        token.assign(robot, NONE)
        self.stale.discard(robot)
        self.held_up.discard(robot)

    def _follow_releases(self) -> dict[int, list[int]]:
        """Return the new items of orders in progress. Those of other orders wait for a robot."""
        board, updates = self.token.board, dict[int, list[int]]()
        for slot in range(self._released, board.clock["released"]):
            order = int(board.items["order"][slot])
            in_progress = order in self.bound and order in self.token.serving
            (updates if in_progress else self.waiting).setdefault(order, []).append(slot)
            self._released, self._unsettled = slot + 1, True
        return updates

    def _take_orders(self) -> None:
        """Let each idle robot in turn take the waiting order that has the nearest item."""
        token, idle = self.token, self.token.idle_robots()
        if not self.waiting or not len(idle):
            return
        orders = np.repeat(list(self.waiting), [len(items) for items in self.waiting.values()])
        cells = token.board.items["cell"][np.concatenate(list(self.waiting.values()))]
        away = self.env.setup.distances.between(token.board.robots["cell"][idle], cells)
        for robot, distances in zip(idle.tolist(), away, strict=True):
            if distances.min() < FAR:
                order = int(orders[distances.argmin()])
                away[:, orders == order] = FAR
                self.bound[order] = robot
                self.give(robot, order, self.waiting.pop(order))

    def _make_way(self) -> None:
        """Move the end of each path that lies on an open item, or on a station in use."""
        token = self.token
        for robot in np.flatnonzero(token.in_use()[token.rests()["cell"]]).tolist():
            if token.serving[robot] == DOWN:
                continue
            if token.serving[robot] == NONE or robot in self.stale or robot in self.held_up:
                token.retreat(robot)
            elif not token.start_trip(robot):
                self.stale.add(robot)
            self._unsettled = True  # look again at the next tick
