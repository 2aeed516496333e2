"""The best schedule without handovers, as a mixed integer program that HiGHS solves."""

import warnings
from collections.abc import Iterable
from itertools import pairwise, product

import numpy as np

from mapd_baselines.transfer.scheduled import Scheduled
from mapd_env.arrays import NEVER, NONE, Array
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.routing.schedule.auction import answer, may_reject
from mapd_env.routing.schedule.insertion import insert
from mapd_env.routing.schedule.network import (
    DELIVER,
    RETRIEVE,
    added_cost,
    begin,
    between,
    keep,
    least_gap,
    place,
    retrieval_of,
    undo,
    withdraw,
)
from mapd_env.sim.state import CARRIED, OPEN
from mapd_env.world.distances import FAR

MOST_PAIRS = 100  # of a robot and a request

Arc = tuple[int, int, int]  # a robot, and two actions that it does one after the other
Terms = Iterable[tuple[object, float]]  # variables by name, with their coefficients


class _Program:
    """A program whose variables have names."""

    def __init__(self) -> None:
        self.columns: dict[object, int] = {}
        self._variables: list[tuple[float, float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._limits: list[tuple[float, float]] = []

    def add(self, name: object, cost: float, low: float, high: float, whole: bool = False) -> None:
        self.columns[name] = len(self.columns)
        self._variables.append((cost, low, high, whole))

    def require(self, terms: Terms, low: float, high: float = np.inf) -> None:
        self._entries += [(len(self._limits), self.columns[name], by) for name, by in terms]
        self._limits.append((low, high))

    def solve(self, seconds: float) -> tuple[Array | None, float]:
        """Return the best values found, and their relative gap: 0 once optimal or infeasible."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        cost, low, high, whole = np.array(self._variables).T
        rows, columns, values = zip(*self._entries, strict=True)
        matrix = csr_array((values, (rows, columns)), (len(self._limits), len(cost)))
        result = milp(
            cost,
            integrality=whole.astype(int),
            bounds=Bounds(low, high),
            constraints=LinearConstraint(matrix, *np.array(self._limits).T),
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        if result.status in (0, 2):
            return result.x, 0.0
        return result.x, 1.0 if result.x is None else float(result.mip_gap)


class Mip(Scheduled):
    """Solves for all live items anew at each event, in at most `seconds`. For small cases.

    `gaps` has each solve's relative gap. A solve that is cut short warns, and keeps the better of
    its own plan and plain insertion's.
    """

    def __init__(self, seconds: float = 5.0) -> None:
        self.seconds = seconds

    def start(self, env: Warehouse) -> None:
        robots, items = env.num_robots, len(env.board.items)
        if robots * items > MOST_PAIRS:
            raise InputError(
                f"mip is for small cases: num_robots x num_tasks is {robots} x {items}, above "
                f"{MOST_PAIRS}. Set num_robots=2 and num_tasks=15, or use auction."
            )
        super().start(env)
        self.gaps: list[float] = []

    def revise(self, env: Warehouse) -> None:
        market = self.market
        for item in self.unplanned(env):
            on_time = may_reject(market, item)
            fits = insert(market.schedule, env.board, env.floor, item, on_time, market.bid)
            answer(market, item, fits or (on_time and self._improve(env, item)))
        self._improve(env, NONE)

    def _improve(self, env: Warehouse, extra: int) -> bool:
        """Replace the schedule by a cheaper one, or by any that also has the item `extra`."""
        schedule, status = self.market.schedule, env.board.items["status"]
        live = np.flatnonzero((status == OPEN) | (status == CARRIED)).tolist()
        planned = schedule.actions["robot"] != NONE
        items = [i for i in live if i == extra or planned[retrieval_of(schedule, i) + 1]]
        if not items:
            return False
        program, arcs = self._formulate(env, items)
        values, gap = program.solve(self.seconds)
        self.gaps.append(gap)
        if gap:
            text = f"mip stopped after {self.seconds:g} s at tick {env.board.clock['tick']}"
            warnings.warn(f"{text}, with a gap of {gap:.1%}.", RuntimeWarning, stacklevel=2)
        if values is None:
            return False
        following = {arc[1]: arc[2] for arc in arcs if values[program.columns[arc]] > 0.5}
        trial = begin(schedule)
        for item in items:
            withdraw(schedule, env.floor, item)
        for robot in range(env.num_robots):
            route = [robot]
            while route[-1] in following:
                route.append(following[route[-1]])
            for before, action in pairwise(route[:-1]):
                place(schedule, env.floor, action, before)
        better = extra != NONE or added_cost(schedule, trial) < 0
        (keep if better else undo)(schedule)
        return better

    def _arcs(self, env: Warehouse, stops: list[int]) -> dict[Arc, tuple[int, int]]:
        """Return the distance and the fewest ticks of each arc that a best plan could use."""
        actions, items = self.market.schedule.actions, env.board.items
        arcs = {}
        for robot in np.flatnonzero(~env.board.robots["down"]).tolist():
            held = items[actions["item"][stops]]
            allowed = (held["status"] == OPEN) | (held["robot"] == robot)
            own = np.array(stops)[allowed].tolist()
            for first, second in product([robot, *own], [*own, env.num_robots + robot]):
                one, other = actions[first], actions[second]
                apart = between(env.floor, int(one["cell"]), int(other["cell"]))
                gap = least_gap(one, other, apart)
                backwards = one["item"] == other["item"] != NONE and first >= second
                # Deliveries on one cell take no time, so only a fixed order keeps rings out.
                ring = gap == 0 and one["kind"] == other["kind"] == DELIVER and first > second
                if apart < FAR and not backwards and not ring:
                    arcs[robot, first, second] = apart, gap
        return arcs

    def _formulate(self, env: Warehouse, items: list[int]) -> tuple[_Program, list[Arc]]:
        """A flow of each robot through the stops, with times and loads tied to the arcs in use."""
        schedule, settings, robots = self.market.schedule, env.settings, env.board.robots
        actions, now = schedule.actions, int(env.board.clock["tick"])
        firsts = {retrieval_of(schedule, i): env.board.items[i] for i in items}
        stops = [s + k for s, item in firsts.items() for k in range(item["status"] != OPEN, 2)]
        arcs, program = self._arcs(env, stops), _Program()
        for arc, (apart, _) in arcs.items():
            program.add(arc, apart, 0, 1, whole=True)

        soonest = {robot: int(robots["busy"][robot]) for robot in range(len(robots))}  # from now
        latest = dict(soonest)
        horizon = max(int(actions["earliest"][stops].max()) - now, *soonest.values())
        horizon += sum(max((arcs[a][1] for a in arcs if a[2] == s), default=0) for s in stops)
        for robot, load in enumerate(robots["load"].tolist()):
            program.add(("time", robot), 0, soonest[robot], soonest[robot])
            program.add(("load", robot), 0, load, load)
        for stop in stops:
            action = actions[stop]
            soonest[stop], latest[stop] = max(int(action["earliest"]) - now, 0), horizon
            if settings.hard_windows:  # a delivery that a fault has made late gets no later
                latest[stop] = min(horizon, int(max(action["deadline"], action["time"])) - now)
            program.add(("time", stop), 0, soonest[stop], max(latest[stop], 0))
            program.add(("load", stop), 0, int(action["kind"] == RETRIEVE), settings.capacity)
            if action["deadline"] != NEVER:
                program.add(("late", stop), settings.late_fee, 0, 0 if latest[stop] < 0 else np.inf)
                program.require(
                    [(("late", stop), 1), (("time", stop), -1)], now - action["deadline"]
                )

        def flow(robot: int, end: int, stop: int, sign: int) -> Terms:
            return [(arc, sign) for arc in arcs if arc[0] == robot and arc[end] == stop]

        working = np.flatnonzero(~robots["down"]).tolist()
        for robot in working:
            program.require(flow(robot, 1, robot, 1), 1, 1)
        for stop in stops:
            program.require([(arc, 1) for arc in arcs if arc[2] == stop], 1, 1)
            for robot in working:
                program.require([*flow(robot, 2, stop, 1), *flow(robot, 1, stop, -1)], 0, 0)
                if stop in firsts:
                    program.require([*flow(robot, 2, stop, 1), *flow(robot, 2, stop + 1, -1)], 0, 0)
            if stop in firsts:
                ride = [(("time", stop + 1), 1), (("time", stop), -1)]
                program.require(ride, int(firsts[stop]["trip"]))
        for (first, second), gap in {a[1:]: arcs[a][1] for a in arcs if a[2] in stops}.items():
            used = [arc for robot in working if (arc := (robot, first, second)) in arcs]
            for name, step, slack in (
                ("time", gap, max(latest[first] + gap - soonest[second], 0)),
                (
                    "load",
                    int(actions["load_change"][second]),
                    min(settings.capacity, len(items)) + 1,
                ),
            ):
                terms = [((name, second), 1), ((name, first), -1), *((arc, -slack) for arc in used)]
                program.require(terms, step - slack)
        return program, list(arcs)
