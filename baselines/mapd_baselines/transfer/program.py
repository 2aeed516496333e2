"""Routes without handovers as a mixed integer program, which HiGHS solves."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array
from mapd_env.envs.parallel import Warehouse
from mapd_env.problems.transfer.schedule.actions import (
    DELIVER,
    END,
    Schedule,
    between,
    least_gap,
    retrieval_of,
)
from mapd_env.sim.state import OPEN
from mapd_env.world.distances import FAR

Arc = tuple[int, int, int]  # a robot, and two actions that it does one after the other
Terms = Iterable[tuple[object, float]]  # variables by name, with their coefficients


class Program:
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


class Routes(Program):
    """Each robot flows through its stops, with times and loads tied to the arcs in use.

    Times count from now. Unless `growing`, the schedule holds all the items, and its cost bounds
    how late any of them can be in a best plan: that makes the program much tighter.
    """

    def __init__(self, env: Warehouse, schedule: Schedule, items: list[int], growing: bool) -> None:
        super().__init__()
        self._env, self._actions, self._now = env, schedule.actions, int(env.board.clock["tick"])
        self._robots: list[int] = np.flatnonzero(~env.board.robots["down"]).tolist()
        firsts = {retrieval_of(schedule, item): env.board.items[item] for item in items}
        self._trips = {
            at: int(item["trip"]) for at, item in firsts.items() if item["status"] == OPEN
        }
        self._stops = [*self._trips, *(first + 1 for first in firsts)]
        legs = self._legs()
        self._soonest, self._latest = self._windows(legs, growing)
        self._gaps = {
            arc: gap
            for arc, (_, gap) in legs.items()
            if self._soonest[arc[1]] + gap <= self._latest.get(arc[2], NEVER)
        }
        for arc in self._gaps:
            self.add(arc, legs[arc][0], 0, 1, whole=True)
        self._require_flows()
        self._require_times()
        if env.settings.capacity < len(items):
            self._require_room()

    def following(self, values: Array) -> dict[int, int]:
        """Return the action after each action, in a solution."""
        return {arc[1]: arc[2] for arc in self._gaps if values[self.columns[arc]] > 0.5}

    def _legs(self) -> dict[Arc, tuple[int, int]]:
        """Return the distance and the fewest ticks of each arc that a best plan could use."""
        env, actions, legs = self._env, self._actions, {}
        held = env.board.items[actions["item"][self._stops]]
        for robot in self._robots:
            own = np.array(self._stops)[
                (held["status"] == OPEN) | (held["robot"] == robot)
            ].tolist()
            for first, second in product([robot, *own], [*own, env.num_robots + robot]):
                one, other = actions[first], actions[second]
                apart = between(env.floor, int(one["cell"]), int(other["cell"]))
                gap = least_gap(one, other, apart)
                backwards = one["item"] == other["item"] != NONE and first >= second
                unpicked = first == robot and second - 1 in self._trips
                undelivered = first in self._trips and other["kind"] == END
                # Deliveries on one cell take no time, so only a fixed order keeps rings out.
                ring = gap == 0 and one["kind"] == other["kind"] == DELIVER and first > second
                if apart < FAR and not (backwards or unpicked or undelivered or ring):
                    legs[robot, first, second] = apart, gap
        return legs

    def _windows(
        self, legs: dict[Arc, tuple[int, int]], growing: bool
    ) -> tuple[dict[int, int], dict[int, int]]:
        """Bound the time of each start and stop from both sides."""
        actions, now, settings = self._actions, self._now, self._env.settings
        soonest = {robot: int(actions["time"][robot]) - now for robot in self._robots}
        latest = dict(soonest)
        for stop in self._stops:  # retrievals come first
            reached = [
                soonest[r] + legs[r, r, stop][1] for r in self._robots if (r, r, stop) in legs
            ]
            soonest[stop] = max(min(reached, default=0), int(actions["earliest"][stop]) - now)
            if stop - 1 in self._trips:
                soonest[stop] = soonest[stop - 1] + self._trips[stop - 1]
        horizon = max(soonest.values())
        horizon += sum(max((legs[a][1] for a in legs if a[2] == s), default=0) for s in self._stops)
        due = {s: int(actions["deadline"][s]) - now for s in self._stops if s not in self._trips}
        planned = {stop: max(int(actions["time"][stop]) - now, due[stop]) for stop in due}
        unavoidable = {stop: max(soonest[stop], due[stop]) for stop in due}
        spare = horizon
        if settings.late_fee and not growing:
            ends = [self._env.num_robots + robot for robot in self._robots]
            driven = int(actions["apart"][self._stops + ends].sum()) - max(
                self._trips.values(), default=0
            )
            spare = (
                int(driven / settings.late_fee) + sum(planned.values()) - sum(unavoidable.values())
            )
        for stop in due:  # under hard windows, a delivery that a fault has made late gets no later
            allowed = planned[stop] if settings.hard_windows else horizon
            latest[stop] = min(horizon, allowed, unavoidable[stop] + spare)
        return soonest, latest | {s: latest[s + 1] - trip for s, trip in self._trips.items()}

    def _flow(self, robot: int, end: int, stop: int, sign: int) -> Terms:
        return [(arc, sign) for arc in self._gaps if arc[0] == robot and arc[end] == stop]

    def _require_flows(self) -> None:
        flow = self._flow
        for robot in self._robots:
            self.require(flow(robot, 1, robot, 1), 1, 1)
        for stop in self._stops:
            self.require([(arc, 1) for arc in self._gaps if arc[2] == stop], 1, 1)
            for robot in self._robots:
                self.require([*flow(robot, 2, stop, 1), *flow(robot, 1, stop, -1)], 0, 0)
                if stop in self._trips:
                    self.require([*flow(robot, 2, stop, 1), *flow(robot, 2, stop + 1, -1)], 0, 0)

    def _links(self) -> dict[tuple[int, int], list[Arc]]:
        """Group the arcs that lead to stops by their two actions."""
        links: dict[tuple[int, int], list[Arc]] = {}
        for arc in self._gaps:
            if arc[2] in self._soonest:
                links.setdefault(arc[1:], []).append(arc)
        return links

    def _require_step(self, name: str, arcs: list[Arc], step: int, slack: int) -> None:
        """Make a quantity grow by `step` along the arcs if one is used; `slack` frees it if not."""
        _, first, second = arcs[0]
        terms = [((name, second), 1), ((name, first), -1), *((arc, -slack) for arc in arcs)]
        self.require(terms, step - slack)

    def _require_times(self) -> None:
        soonest, latest, gaps, links = self._soonest, self._latest, self._gaps, self._links()
        for index, low in soonest.items():
            self.add(("time", index), 0, low, max(low, latest[index]))
        for stop in self._stops:
            arrivals = [
                (a, -max(soonest[a[1]] + gaps[a], soonest[stop])) for a in gaps if a[2] == stop
            ]
            self.require([(("time", stop), 1), *arrivals], 0)
            self.require([(("time", stop), 1)], -np.inf, latest[stop])
            if stop in self._trips:
                self.require([(("time", stop + 1), 1), (("time", stop), -1)], self._trips[stop])
            elif (deadline := int(self._actions["deadline"][stop])) != NEVER:
                self.add(("late", stop), self._env.settings.late_fee, 0, np.inf)
                self.require([(("late", stop), 1), (("time", stop), -1)], self._now - deadline)
        for (first, second), arcs in links.items():
            gap = gaps[arcs[0]]
            self._require_step("time", arcs, gap, max(latest[first] + gap - soonest[second], 0))
            if first < second and (second, first) in links:
                self.require([(arc, 1) for arc in arcs + links[second, first]], 0, 1)

    def _require_room(self) -> None:
        capacity, changes = self._env.settings.capacity, self._actions["load_change"]
        for robot in self._robots:
            load = int(self._env.board.robots["load"][robot])
            self.add(("load", robot), 0, load, load)
        for stop in self._stops:
            self.add(("load", stop), 0, max(changes[stop], 0), capacity + min(changes[stop], 0))
        for (_, second), arcs in self._links().items():
            self._require_step("load", arcs, int(changes[second]), capacity)
