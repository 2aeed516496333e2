"""The token of the dynamic-order planners: it also holds who picks what, in which sequence."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mapd_baselines.token import Path, Stop, Token
from mapd_env.arrays import NONE, Array, Cells, Flags, Ints, Records
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.jit import copy_of, kernel
from mapd_env.parts.orders.tours import Tours, allocate_tours, load_items, sort_stops
from mapd_env.sim.state import OPEN
from mapd_env.world.distances import FAR, Floor
from mapd_env.world.layout import Layout

DOWN = -2  # in `serving`
LEGS = 12  # crossings of the floor that a path has room for
LONGEST_TRIP = 48  # items; a path holds no more stops
ENDPOINTS_TRIED = 4


class Trip(NamedTuple):
    """A path through as many of a robot's items as it can carry, and then to their station."""

    path: Path
    items: int
    done: int  # the tick of the last delivery; further trips count by their distance


@kernel
def _sort(tours: Tours, floor: Floor, items: Records, slots: Ints, start: int, end: int) -> int:
    load_items(tours, items, slots, end)
    ticks = sort_stops(tours, floor, start)
    for index in range(len(slots)):
        slots[index] = tours.stops[index].slot
    return ticks


def _endpoints(layout: Layout, robots: int) -> tuple[Cells, Ints]:
    """Return where paths may end, and a handicap for each: parking, then stations, then others.

    The others lie in the open and apart, so that robots on all of them still block no way.
    """
    parking = np.setdiff1d(layout.parking, np.union1d(layout.pickups, layout.deliveries))
    if len(parking) >= robots:
        return parking, np.zeros(len(parking), np.int32)
    grid, marked = layout.grid, np.union1d(layout.parking, layout.deliveries)
    if len(marked) < robots:
        raise InputError(
            f"token passing needs a station or a parking cell for each robot, and the map has "
            f"{len(marked)} for {robots}. Use fewer robots, add parking with 'n', or use greedy."
        )
    rows, columns = np.divmod(np.arange(grid.size), grid.width)
    in_the_open = ((grid.neighbours != NONE) & ~np.isin(grid.neighbours, marked)).all(axis=1)
    others = np.flatnonzero(in_the_open & (rows % 2 == 0) & (columns % 2 == 0))
    ranks = parking, np.setdiff1d(marked, parking), others
    handicaps = FAR // 4 * np.arange(len(ranks)).repeat([len(cells) for cells in ranks])
    return np.concatenate(ranks).astype(np.int32), handicaps.astype(np.int32)


class OrderToken(Token):
    """A robot serves one order at a time. Its path ends on a safe endpoint beside the station.

    An endpoint is safe while no open item lies on it and no open order is bound for it. As no
    path ends on a station in use, any number of robots can deliver there in turn.
    """

    def __init__(self, env: Warehouse) -> None:
        super().__init__(env, LEGS)
        layout, robots = env.layout, env.num_robots
        self.board, self.tours = env.board, copy_of(allocate_tours(1, len(env.board.items)), 0)
        self.serving: Ints = np.full(robots, NONE, np.int32)  # each robot's order
        self.rounds: list[list[int]] = [[] for _ in range(robots)]  # unpicked slots, in sequence
        self._on_path = [0] * robots  # how many of those its reserved path takes
        self._endpoints, self._handicaps = _endpoints(layout, robots)
        self._in_use: tuple[int, Flags] = (NONE, np.empty(0, bool))
        self.search.is_endpoint[:] = False
        self.search.is_endpoint[np.union1d(layout.parking, layout.deliveries)] = True

    def station_of(self, order: int) -> int:
        """Return the cell that an order is bound for."""
        return int(self.board.orders["station"][order])

    def team_of(self, order: int) -> list[int]:
        """Return the robots that serve an order."""
        return list(np.flatnonzero(self.serving == order).tolist())

    def idle_robots(self) -> Array:
        """Return the working robots that serve no order."""
        return np.flatnonzero(self.serving == NONE)

    def in_use(self) -> Flags:
        """Return (cells,) flags of the open items' cells and the open orders' stations."""
        if self._in_use[0] != self.now:
            board, flags = self.board, np.zeros(self.env.layout.grid.size, bool)
            flags[board.items["cell"][board.open[: board.clock["num_open"]]]] = True
            flags[board.orders["station"][board.orders["left"] > 0]] = True
            self._in_use = self.now, flags
        return self._in_use[1]

    def safe_endpoints(self, robot: int, near: int) -> Iterator[int]:
        """Yield the nearest safe endpoints on which no other path ends, parking first."""
        cells = self._endpoints
        away = self.env.setup.distances.between(cells, np.array([near]))[:, 0] + self._handicaps
        away[self.in_use()[cells] | self.taken_by_others(robot)[cells]] = FAR
        for _ in range(ENDPOINTS_TRIED):
            nearest = away.argmin()
            if away[nearest] >= FAR:
                return
            away[nearest] = FAR
            yield int(cells[nearest])

    def shortest_tour(self, items: list[int], start: int, order: int) -> tuple[list[int], int]:
        """Return items in their best sequence to the order's station, and that tour's length."""
        slots, end = np.array(items, np.int32), self.station_of(order)
        ticks = _sort(self.tours, self.env.floor, self.board.items, slots, start, end)
        return slots.tolist(), ticks

    def in_best_sequence(self, robot: int, items: list[int], order: int) -> list[int]:
        """Return items in their best sequence from where a robot is."""
        return self.shortest_tour(items, self.cell_of(robot), order)[0]

    def plan_trip(self, robot: int, items: list[int], order: int) -> Trip | None:
        """Path1: go through items in the given sequence, and to the order's station."""
        state, station = self.board.robots[robot], self.station_of(order)
        full = min(int(state["capacity"]), LONGEST_TRIP)
        count = min(len(items), int(state["capacity"] - state["load"]), full)
        cells = self.board.items["cell"][items[:count]].tolist()
        before = [self.cell_of(robot), *cells]  # a robot claims one item a tick
        stops = [Stop(cell, int(cell == before[index])) for index, cell in enumerate(cells)]
        stops.append(Stop(station))
        rest = next(self.safe_endpoints(robot, station), station)
        path = self.plan(robot, [*stops, rest]) or self.plan(robot, [*stops, station])
        if path is None:
            return None
        further = (items[first : first + full] for first in range(count, len(items), full))
        ticks = sum(self.shortest_tour(load, station, order)[1] for load in further)
        return Trip(path, count, path.reached[count] + ticks)

    def start_trip(self, robot: int) -> bool:
        """Reserve a path for a robot's round, if there is one."""
        trip = self.plan_trip(robot, self.rounds[robot], self.serving[robot])
        self._on_path[robot] = 0 if trip is None else trip.items
        if trip is not None:
            self.reserve(robot, trip.path)
        self._claim_next(robot)
        return trip is not None

    def retreat(self, robot: int) -> None:
        """Path2: go to a safe endpoint. A robot that can reach none keeps its path."""
        for endpoint in self.safe_endpoints(robot, self.cell_of(robot)):
            if path := self.plan(robot, [endpoint]):
                self.reserve(robot, path)
                return

    def tick_off(self, robot: int) -> bool:
        """Drop what a robot has picked from its round. Return True if its trip is over."""
        items, status = self.rounds[robot], self.board.items["status"]
        while items and status[items[0]] != OPEN:
            del items[0]
            self._on_path[robot] -= 1
        self._claim_next(robot)
        return self._on_path[robot] <= 0 and not self.board.robots["load"][robot]

    def _claim_next(self, robot: int) -> None:
        self.assign(robot, self.rounds[robot][0] if self._on_path[robot] > 0 else NONE)
