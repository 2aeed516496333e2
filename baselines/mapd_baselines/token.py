"""The token that planners pass around: every robot's reserved path, and who has which task."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Array, Bytes, Cells, Ints, Records
from mapd_env.envs.controls.full import job_codes
from mapd_env.envs.parallel import Warehouse
from mapd_env.jit import copy_of, kernel
from mapd_env.routing.reservations import (
    Reservations,
    anyone_astray,
    hold_all,
    reinstate,
    reserve,
    room_of,
    withdraw,
)
from mapd_env.routing.search import Search, find_path
from mapd_env.routing.token import TokenRouter, allocate, follow_paths
from mapd_env.world.distances import FAR, Floor
from mapd_env.world.grid import NUM_MOVES


class Stop(NamedTuple):
    """A cell on a path, with the ticks to stay there and the earliest tick to begin."""

    cell: int
    dwell: int = 0
    not_before: int = 0


class Path(NamedTuple):
    """A way through some stops that meets no reserved path, and rests on the last for ever."""

    visits: Records  # of routing.reservations.VISIT
    reached: list[int]  # the tick at each stop


@kernel
def _search_for(
    search: Search, table: Reservations, floor: Floor, robot: int, cell: int, now: int, count: int
) -> int:
    withdraw(table, robot)
    length = find_path(search, table, floor, cell, now, count)
    reinstate(table, robot)
    return length


@kernel
def _clear_from(table: Reservations, cell: int, robot: int) -> int:
    index, tick = table.earliest[cell], 0
    while index != NONE:
        if index // room_of(table) != robot:
            tick = table.visits[index].last + 1
        index = table.visits[index].next
    return tick


@kernel
def _replace_path(table: Reservations, robot: int, visits: Records) -> None:
    withdraw(table, robot)
    reserve(table, robot, visits, len(visits))


class Token:
    """Call `open_tick`, let robots `plan` and `reserve`, then play `actions`."""

    def __init__(self, env: Warehouse, legs: int = 6, router: TokenRouter | None = None) -> None:
        if router is None:
            router = copy_of(allocate(1, env.num_robots, env.layout, env.setup.distances, legs), 0)
            hold_all(router.table, env.board.robots, 0)
        self.env, self.table, self.search, self.now = env, router.table, router.search, 0
        self.tasks: Ints = np.full(env.num_robots, NONE, np.int32)  # the slot that each is to fetch
        self._unclaimed: Ints | None = None
        self._last_visits = np.arange(env.num_robots) * len(self.search.path) - 1

    def open_tick(self) -> bool:
        """Catch up with the board. Return True if a robot left its path, which voids them all."""
        board = self.env.board
        self.now, self.tasks = int(board.clock["tick"]), board.robots["job"].copy()
        self._unclaimed = None
        astray = anyone_astray(self.table, board.robots, self.now)
        if astray:
            hold_all(self.table, board.robots, self.now)
        return astray

    def cell_of(self, robot: int) -> int:
        """Return where a robot is now."""
        return int(self.env.board.robots["cell"][robot])

    def path_of(self, robot: int) -> Path:
        """Return a copy of a robot's reserved path."""
        first, length = robot * len(self.search.path), self.table.holders["length"][robot]
        return Path(self.table.visits[first : first + length].copy(), [])

    def rests(self) -> Records:
        """Return each robot's last visit: its resting `cell`, and the `first` tick there."""
        return np.asarray(self.table.visits[self._last_visits + self.table.holders["length"]])

    def resting_robots(self) -> list[int]:
        """Return the working robots that have reached the end of their paths."""
        resting = (self.rests()["first"] <= self.now) & ~self.env.board.robots["down"]
        return list(np.flatnonzero(resting).tolist())

    def taken_by_others(self, robot: int) -> Array:
        """Return (cells + 1,) flags of the other robots' resting places. NONE indexes False."""
        flags, cells = np.zeros(self.env.layout.grid.size + 1, bool), self.rests()["cell"]
        flags[cells] = True
        flags[NONE if robot == NONE else cells[robot]] = False
        return flags

    def unclaimed(self) -> Ints:
        """Return the slots of the open tasks that no robot has taken, the oldest first."""
        if self._unclaimed is None:
            board = self.env.board
            slots = board.open[: board.clock["num_open"]]
            taken = np.zeros(len(board.items) + 1, bool)
            taken[self.tasks] = True
            slots = slots[~taken[slots]]
            self._unclaimed = slots[board.items["id"][slots].argsort()]
        return self._unclaimed

    def by_distance(self, cells: Cells, origin: int) -> Array:
        """Return the indexes of the cells within reach, the nearest to `origin` first."""
        away = self.env.setup.distances.between(cells, np.array([origin]))[:, 0].astype(np.uint16)
        order = away.argsort(kind="stable")
        return order[away[order] < FAR]

    def open_tasks(self, nearest_to: int) -> Ints:
        """Return the unclaimed tasks that a robot may take, the nearest pickup first."""
        items, slots = self.env.board.items, self.unclaimed()
        owners = items["owner"][slots]
        slots = slots[(owners == NONE) | (owners == nearest_to)]
        return np.asarray(slots[self.by_distance(items["cell"][slots], self.cell_of(nearest_to))])

    def stops_of(self, task: int) -> list[int]:
        """Return the stops that a task has left."""
        item = self.env.board.items[task]
        return list(self.env.board.stops[task, item["stop"] : item["num_stops"]].tolist())

    def clear_from(self, cell: int, robot: int) -> int:
        """Return the tick from which no other robot's path uses a cell."""
        return _clear_from(self.table, cell, robot)

    def plan(self, robot: int, stops: Sequence[int | Stop]) -> Path | None:
        """Find the earliest path from where the robot is, around all the other paths."""
        search, count = self.search, len(stops)
        for index, stop in enumerate(stops):
            search.stops[index] = (*(stop if isinstance(stop, Stop) else Stop(stop)), 0, 0)
        start = self.cell_of(robot)
        length = _search_for(search, self.table, self.env.floor, robot, start, self.now, count)
        if not length:
            return None
        return Path(search.path[:length].copy(), search.stops["reached"][:count].tolist())

    def reserve(self, robot: int, path: Path, task: int | None = None) -> None:
        """Replace a robot's path, and give it a task to fetch."""
        _replace_path(self.table, robot, path.visits)
        if task is not None:
            self.assign(robot, task)

    def assign(self, robot: int, task: int) -> None:
        """Give a robot an open task to fetch, or NONE. Whoever had that task loses it."""
        self.tasks[self.tasks == task] = NONE
        self.tasks[robot], self._unclaimed = task, None

    def actions(self) -> Array:
        """Return the actions at "full" that follow the paths and claim the tasks."""
        board = self.env.board
        moves: Bytes = np.zeros(len(self.tasks), np.int8)
        follow_paths(self.table, board, self.env.floor, moves)
        return np.asarray(moves + NUM_MOVES * job_codes(board.robots["job"], self.tasks))
