"""Turns a trace's items and events into marks: things that are seen for a span of ticks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from mapd_env.arrays import NEVER, NONE
from mapd_env.render.looks import Mark

Trace: TypeAlias = Mapping[str, Any]
Event: TypeAlias = Mapping[str, Any]

# A mark is seen while start <= tick < end. It sits on its cell or, without one, on its robot.
FIELDS = ("kind", "start", "end", "robot", "cell", "item")
Row: TypeAlias = tuple[int, int, int, int, int, int]

FLASH_TICKS = 8  # for which an event that takes no time stays in sight


class Chronicle:
    """Follows each item and robot through the events, and writes the marks into `rows`.

    The marks are right from tick `since` on. Skipping the past keeps a late frame cheap.
    """

    def __init__(
        self, trace: Trace, since: int, *, orders: bool, rails: bool, windows: bool
    ) -> None:
        self.items, self.width = trace["items"], len(trace["map"][0])
        self.orders, self.rails, self.windows = orders, rails, windows
        self.handling_ticks = term(trace, "handling_ticks")
        self.transfer_ticks = term(trace, "transfer_ticks")
        self.turn_ticks = 0 if rails else term(trace, "turn_ticks")
        self.robots = trace["robots"]
        self.holds: list[tuple[int, int, int]] = []  # robot, start, end
        self._held_until = [0] * len(self.robots)
        self.rows: list[Row] = []
        past = {}  # the delivery tick of each item that has left no mark
        if not (orders or rails or windows):
            delivered = (event for event in trace["events"] if event["type"] == "deliver")
            past = {event["item"]: event["t"] for event in delivered if event["t"] < since}
        self.deliveries: list[int] = list(past.values())
        self.handovers: list[tuple[int, int, int, int]] = []  # tick, giver, receiver, item
        self._since = [item["release"] for item in self.items]  # of its present state
        self._lying = {
            n: self._cell(item["stops"][0]) for n, item in enumerate(self.items) if n not in past
        }
        self._holder: dict[int, int] = {}
        self._stop = [0] * len(self.items)  # the last one served
        self._done = [NEVER] * len(self.items)
        self._last_stop = [0] * len(self.robots)  # the tick of each robot's
        self._opened: dict[int, int] = {}  # each order's release
        self._lead: dict[int, int] = {}  # each order's first robot
        if orders:
            for item in sorted(self.items, key=lambda item: item["release"]):
                self._opened.setdefault(item.get("order", NONE), item["release"])
        for event in trace["events"]:
            if event.get("item") not in past:
                self._follow(event)
        self._mark_unfinished()
        if orders:
            self._mark_stations()

    def _cell(self, position: Sequence[int]) -> int:
        return position[0] * self.width + position[1]

    def _next_stop(self, item: int) -> int:
        stops = self.items[item]["stops"]
        return self._cell(stops[min(self._stop[item] + 1, len(stops) - 1)])

    def _follow(self, event: Event) -> None:
        kind, tick = event["type"], event["t"]
        robot, item = event.get("robot", NONE), event.get("item", NONE)
        if kind == "pickup":
            self._head_for(Mark.FETCH, tick, robot, self._lying[item], item)
            self._end_lying(item, tick)
            self._holder[item] = robot
        elif kind in ("deliver", "drop", "visit"):
            self._bring(event)
        elif kind == "handover":
            self._hand_over(event)
        elif kind == "handle":
            self.rows.append((Mark.SERVING, *self._hold(robot, event), robot, NONE, item))
        elif kind in ("lost", "cancel", "reject"):
            if item in self._lying:
                cell = self._lying[item]
                self.rows.append((Mark.WITHDRAWN, tick, tick + FLASH_TICKS, NONE, cell, item))
                self._end_lying(item, tick)
                self._done[item] = tick
            elif item in self._holder:
                self._end_ride(item, tick)
        elif kind == "delay":
            self.rows.append((Mark.DELAYED, *self._hold(robot, event), robot, NONE, NONE))
        elif kind in ("depleted", "death"):
            self.rows.append((Mark.DOWN, tick, NEVER, robot, NONE, NONE))
        if "at" in event:
            start = max(tick - self.handling_ticks, 0)
            self.rows.append((Mark.HANDLING, start, tick, robot, self._cell(event["at"]), item))

    def _hold(self, number: int, event: Event) -> tuple[int, int]:
        """Return the start and end of an event's hold. It comes after any that is under way."""
        robot, tick = self.robots[number], event["t"]
        start, move_ticks = max(tick, self._held_until[number]), robot.get("move_ticks", 1)
        first = max(tick - max(move_ticks, self.turn_ticks), 0)
        if acts := robot["moves"][first:tick].rstrip("."):
            lasts = self.turn_ticks if acts[-1] in "RC" else move_ticks
            start = max(start, first + len(acts) - 1 + lasts)
        end = self._held_until[number] = start + event.get("ticks", self.transfer_ticks)
        self.holds.append((number, start, end))
        return start, end

    def _bring(self, event: Event) -> None:
        tick, robot, item = event["t"], event["robot"], event["item"]
        cell = self._cell(event["at"]) if "at" in event else self._next_stop(item)
        self._head_for(Mark.BRING, tick, robot, cell, item)
        self._end_ride(item, tick)
        if event["type"] == "visit":
            self._stop[item] += 1
            self._holder[item] = robot
        elif event["type"] == "drop":
            self._lying[item] = cell
        else:
            self._done[item] = tick
            self.deliveries.append(tick)
            if self.rails:
                self.rows.append((Mark.ARRIVED, tick, NEVER, NONE, cell, item))

    def _hand_over(self, event: Event) -> None:
        tick, giver, receiver, item = event["t"], event["robot"], event["to"], event["item"]
        cells = set()  # two, where robots collide
        for kind, robot in ((Mark.MEET, giver), (Mark.AWAIT, receiver)):
            cells.add(cell := self._cell(position_at(self.robots[robot], tick)))
            self._head_for(kind, tick, robot, cell, item)
            self._hold(robot, event)
        self._end_ride(item, tick)
        self._holder[item] = receiver
        self.handovers.append((tick, giver, receiver, item))
        for cell in sorted(cells):
            self.rows.append((Mark.HANDOVER, tick, tick + FLASH_TICKS, NONE, cell, item))

    def _head_for(self, kind: Mark, tick: int, robot: int, cell: int, item: int) -> None:
        """Mark a robot's way to the stop that it serves at `tick`. A trace holds no claims."""
        start = max(self._last_stop[robot], self._since[item])
        self._last_stop[robot] = tick
        self.rows.append((kind, start, tick, robot, cell, item))
        if self.orders:
            self.rows.append((Mark.BUSY, start, tick, robot, NONE, item))
            order = self.items[item].get("order", NONE)
            if not self._is_update(item):
                self._lead.setdefault(order, robot)
            if order != NONE and self._lead.get(order, robot) != robot:
                self.rows.append((Mark.HELPER, start, tick, robot, NONE, item))

    def _is_update(self, item: int) -> bool:
        terms = self.items[item]
        return "order" in terms and bool(terms["release"] > self._opened[terms["order"]])

    def _end_lying(self, item: int, end: int) -> None:
        start, cell, terms = self._since[item], self._lying.pop(item), self.items[item]
        self._since[item] = end
        if self.orders and self._is_update(item):
            self.rows.append((Mark.ADDED, start, end, NONE, cell, item))
            self.rows.append((Mark.NEWS, start, min(end, start + FLASH_TICKS), NONE, cell, item))
        elif self.windows:
            ready = min(max(terms.get("earliest", 0), start), end)
            late = min(max(terms.get("deadline", NEVER) + 1, ready), end)
            self.rows.append((Mark.EARLY, start, ready, NONE, cell, item))
            self.rows.append((Mark.WAITING, ready, late, NONE, cell, item))
            self.rows.append((Mark.OVERDUE, late, end, NONE, cell, item))
        else:
            self.rows.append((Mark.WAITING, start, end, NONE, cell, item))

    def _end_ride(self, item: int, end: int) -> None:
        start, robot = self._since[item], self._holder.pop(item)
        self._since[item] = end
        self.rows.append((Mark.LOADED, start, end, robot, NONE, item))
        self.rows.append((Mark.CARGO, start, end, robot, NONE, item))
        if not self.orders:
            self.rows.append((Mark.GOAL, start, end, NONE, self._next_stop(item), item))

    def _mark_unfinished(self) -> None:
        for item in list(self._lying):
            self._end_lying(item, NEVER)
        for item, robot in list(self._holder.items()):
            if self._last_stop[robot] != NEVER:
                self._head_for(Mark.BRING, NEVER, robot, self._next_stop(item), item)
            self._end_ride(item, NEVER)

    def _mark_stations(self) -> None:
        """Mark each order's station for as long as it is open. An update may reopen it."""
        members = defaultdict(list)
        for number, item in enumerate(self.items):
            if "order" in item:
                members[item["order"]].append((item["release"], self._done[number], number))
        for spans in members.values():
            start, end, first = min(spans)
            cell = self._cell(self.items[first]["stops"][-1])
            for release, done, _ in sorted(spans):
                if release > end:
                    self.rows.append((Mark.STATION, start, end, NONE, cell, first))
                    start = release
                end = max(end, done)
            self.rows.append((Mark.STATION, start, end, NONE, cell, first))


def term(trace: Trace, name: str) -> Any:
    """Return a mechanic's figure: a setting, or else a key of the trace's own, or else 0."""
    return trace.get("config", {}).get(name, trace.get(name)) or 0


def heading_at(robot: Mapping[str, Any], tick: int) -> int:
    """Return a turning robot's heading after `tick` moves, in quarters clockwise from north."""
    turned = robot["moves"].count("R", 0, tick) - robot["moves"].count("C", 0, tick)
    return int("NESW".index(robot["heading"]) + turned) % 4


def position_at(robot: Mapping[str, Any], tick: int) -> tuple[int, int]:
    """Return the row and column of a trace's robot after `tick` moves."""
    (row, column), count = robot["start"], robot["moves"].count
    down, right = count("S", 0, tick) - count("N", 0, tick), count("E", 0, tick)
    return row + down, column + right - count("W", 0, tick)
