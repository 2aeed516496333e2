"""Planners for robots with batteries."""

import numpy as np

from mapd_baselines import greedy
from mapd_baselines.token import Stop, Token
from mapd_baselines.token_passing import TokenPassing
from mapd_env.arrays import NONE, Array, Bytes, Ints
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.battery.charging import (
    Bookings,
    allocate_bookings,
    keep_promises,
    open_bookings,
    propose,
    propose_task,
    require_guarantee,
    rest_all,
    settle,
)
from mapd_env.routing.reservations import withdraw
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor

__all__ = ["ATp", "Greedy", "SharedATp", "ThresholdTp"]

MOST_TRIES = 64  # searches in one turn, among the tasks that distances alone do not rule out


class Greedy(greedy.Greedy):
    """The nearest affordable task, and with none the charger that it can be on soonest.

    On a charger, it takes no task until it has `resume` of its capacity.
    """

    def __init__(self, resume: float = 0.7) -> None:
        self.resume = resume

    def choose(self, features: Array, masks: Bytes) -> Array:
        level, bound, on_charger = (
            features[:, 0, self.column(name)] for name in ("level", "bound_to_charge", "on_charger")
        )
        task = self.nearest(features, "is_task")
        task[(bound > 0) & (on_charger > 0) & (level < self.resume)] = 0
        ticks = features[..., self.column("distance")] + features[..., self.column("delay")]
        charger = np.where(features[..., self.column("is_charger")] > 0, ticks, np.inf).argmin(1)
        return np.where(task > 0, task, charger)


class ThresholdTp(TokenPassing):
    """Token passing, but a robot below `threshold` of its capacity first charges to full."""

    def __init__(self, threshold: float = 0.5) -> None:
        self.threshold = threshold

    def take_turn(self, robot: int) -> None:
        energy, layout = self.env.mechanics.energy, self.env.layout
        battery = energy.batteries[robot]
        on_charger = energy.is_charger[self.token.cell_of(robot)]
        if on_charger and battery["level"] < battery["capacity"]:
            return
        if battery["level"] < self.threshold * battery["capacity"]:
            if not self.move_to_nearest(robot, layout.chargers):
                self.move_to_nearest(robot, layout.parking)
            return
        super().take_turn(robot)
        scarce = len(layout.chargers) < self.env.num_robots
        if on_charger and scarce and self.token.tasks[robot] == NONE:
            self.move_to_nearest(robot, layout.parking)


@kernel
def _book(
    bookings: Bookings,
    board: Board,
    energy: Energy,
    floor: Floor,
    robot: int,
    task: int,
    charger: int,
    pause: int,
) -> bool:
    withdraw(bookings.token.table, robot)
    if task == NONE:
        found = propose(bookings, board, energy, floor, robot, NONE, charger, pause)
    else:
        found = propose_task(bookings, board, energy, floor, robot, task)
    settle(bookings, robot, found)
    return found


class ATp(TokenPassing):
    """A-TP (Bavaro and Amigoni, 2025): every robot always holds a path to a free charger."""

    def make_token(self, env: Warehouse) -> Token:
        stops, distances = env.board.stops.shape[1], env.setup.distances
        batch = allocate_bookings(1, env.num_robots, env.layout, distances, stops=stops, safe=True)
        self.bookings = copy_of(batch, 0)
        open_bookings(self.bookings, env.board, env.mechanics.energy, env.floor)
        self.require_chargers(env)
        self.paused = np.zeros(env.num_robots, bool)  # has had its one tick's wait for a task
        self.charging = np.zeros(env.num_robots, bool)  # takes no task until it is full
        return Token(env, router=self.bookings.token)

    def require_chargers(self, env: Warehouse) -> None:
        """Refuse an instance for which the guarantee does not hold."""
        if self.bookings.terms["shared"]:
            raise InputError(
                f"a-tp needs a charger within reach for each of the {env.num_robots} robots, and "
                f"the floor has {len(env.layout.chargers)}. Use shared-a-tp."
            )

    def plan(self, env: Warehouse) -> Array:
        token, robots, energy = self.token, env.board.robots, env.mechanics.energy
        if token.open_tick():  # only a late tick under `tick_seconds` does this
            rest_all(self.bookings, env.board, energy)
        pledges = self.bookings.pledges[:-1]
        self.charging &= pledges["charged"] > token.now
        free = (robots["job"] == NONE) & (robots["cargo"] == NONE)
        asking = np.where(free, ~self.charging, pledges["end"] <= token.now) & ~robots["down"]
        for robot in np.flatnonzero(asking).tolist():
            if free[robot]:
                self.take_turn(robot)
            else:
                self.book(robot, task=int(max(robots["job"][robot], robots["cargo"][robot])))
        keep_promises(self.bookings, env.board, energy, env.floor)
        return token.actions()

    def take_turn(self, robot: int) -> None:
        """Take the nearest task that leaves enough charge to reach a free charger."""
        for task in self.affordable_tasks(robot).tolist():
            if self.book(robot, task=task):
                self.token.assign(robot, task)
                self.paused[robot] = False
                return
        self.go_charge(robot)

    def go_charge(self, robot: int) -> None:
        """Head for a charger from the next tick, in case a task appears, or keep the path held."""
        there = self.env.mechanics.energy.is_charger[self.token.cell_of(robot)]
        self.charging[robot] = there or self.paused[robot] or not self.book(robot, pause=1)
        self.paused[robot] = not self.charging[robot]

    def affordable_tasks(self, robot: int) -> Ints:
        """Return the open tasks, nearest first, that the robot could afford on an empty floor."""
        if not len(self.token.unclaimed()):
            return self.token.unclaimed()
        tasks, cell = self.token.open_tasks(nearest_to=robot), self.token.cell_of(robot)
        items, between = self.env.board.items, self.env.setup.distances.between
        battery, chargers = self.env.mechanics.energy.batteries[robot], self.env.layout.chargers
        vacant = chargers[~self.token.taken_by_others(robot)[chargers]]
        if not len(vacant):
            return tasks[:0]
        to_charger = np.zeros(self.env.layout.grid.size, np.int64)
        to_charger[self.endpoints] = between(self.endpoints, vacant).min(axis=1)
        cells = between(items["cell"][tasks], np.array([cell]))[:, 0] + items["trip"][tasks]
        cells = cells + to_charger[items["destination"][tasks]]
        return np.asarray(tasks[cells * battery["move_cost"] <= battery["level"]][:MOST_TRIES])

    def book(self, robot: int, task: int = NONE, charger: int = NONE, pause: int = 0) -> bool:
        """Reserve a path and the retreat after it, if the battery can pay for both."""
        env = self.env
        energy = env.mechanics.energy
        return _book(self.bookings, env.board, energy, env.floor, robot, task, charger, pause)


class SharedATp(ATp):
    """A-TP with fewer chargers than robots: a robot books a slot on one, then goes home.

    With no task it charges if tasks wait that it cannot afford, or if it is below `top_up`.
    """

    def __init__(self, top_up: float = 0.9) -> None:
        self.top_up = top_up

    def require_chargers(self, env: Warehouse) -> None:
        require_guarantee(self.bookings.terms)

    def go_charge(self, robot: int) -> None:
        if not self.bookings.terms["shared"]:
            super().go_charge(robot)
            return
        battery, chargers = self.env.mechanics.energy.batteries[robot], self.env.layout.chargers
        enough = 1 if len(self.token.unclaimed()) else self.top_up
        if self.bookings.pledges["charged"][robot] > self.token.now:
            self.charging[robot] = True
        elif battery["level"] < enough * battery["capacity"]:
            slots = {}
            for charger in chargers[
                self.token.by_distance(chargers, self.token.cell_of(robot))[:4]
            ]:
                if path := self.token.plan(robot, [Stop(charger, dwell=5), self.home(robot)]):
                    slots[int(charger)] = path.reached[0]
            self.charging[robot] = any(
                self.book(robot, charger=c) for c in sorted(slots, key=slots.__getitem__)
            )

    def home(self, robot: int) -> int:
        """Return the parking cell on which a robot's paths end."""
        return int(self.bookings.fallbacks["home"][robot])
