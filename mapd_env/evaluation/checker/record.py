"""A trace in plain types, once its shape is known to be right. A cell is row * width + column."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mapd_env.errors import unknown
from mapd_env.evaluation.checker.fields import LARGEST, amount, listing, malformed, table, whole
from mapd_env.evaluation.checker.mechanics import (
    HANDLING,
    PROMISES,
    SPEEDS,
    TURNING,
    mechanics_of,
    promised_by,
)

MOVES, TURNS = b".NESW", b"RC"
LONGEST_TURN = 100  # ticks

EVENT_FIELDS = {  # what each type needs besides `t`
    "pickup": ("robot", "item"),
    "visit": ("robot", "item"),
    "deliver": ("robot", "item"),
    "drop": ("robot", "item", "at"),
    "handover": ("robot", "item", "to"),
    "lost": ("robot", "item"),
    "cancel": ("item",),
    "reject": ("item",),
    "depleted": ("robot",),
    "delay": ("robot", "ticks"),
    "death": ("robot",),
    "handle": ("robot", "item", "ticks"),
}


class Robot(NamedTuple):
    """One entry of `robots`."""

    start: int
    capacity: int
    move_ticks: int
    end: int | None
    entry: Mapping[str, Any]  # for the fields of a mechanic


class Item(NamedTuple):
    """One entry of `items`."""

    release: int
    stops: list[int]
    earliest: int
    deadline: int | None
    order: int | None
    owner: int | None
    dwell: tuple[int, int]  # further ticks of handling, at its pickup and at its delivery


class Event(NamedTuple):
    """One entry of `events`. It happens after `t` moves. A field that it lacks is -1."""

    t: int
    type: str
    robot: int = -1
    item: int = -1
    at: int = -1
    to: int = -1
    ticks: int = -1


class Record:
    """A trace's contents. Making one raises InputError if the trace is malformed."""

    def __init__(self, trace: object) -> None:
        self.trace = top = table(trace, "top level")
        if top.get("format") != 1:
            raise malformed("format", top.get("format"), "1 for this version of mapd-env")
        if not isinstance(top.get("problem"), str):
            raise malformed("problem", top.get("problem"), "a problem's name")
        self.problem: str = top["problem"]
        self.config = table(top.get("config", {}), "config")
        self.mechanics = mechanics_of(self.problem, top.get("mechanics"), self.config)
        self.mechanics |= promised_by(self.problem, self.config)
        self.turn_ticks = 0
        if TURNING in self.mechanics:
            given = self.config.get("turn_ticks", top.get("turn_ticks"))
            self.turn_ticks = whole(given, "config.turn_ticks", LONGEST_TURN + 1, least=1)
        self.metrics = table(top.get("metrics", {}), "metrics")
        self._read_map(listing(top.get("map"), "map"))
        self._read_robots(listing(top.get("robots"), "robots"))
        items, events = listing(top.get("items"), "items"), listing(top.get("events"), "events")
        self.items = [self._item(entry, f"items[{i}]") for i, entry in enumerate(items)]
        self.events = [self._event(entry, f"events[{i}]") for i, entry in enumerate(events)]
        if any(robot.move_ticks > 1 for robot in self.robots):
            self.mechanics.add(SPEEDS)
        if any(any(item.dwell) for item in self.items):
            self.mechanics.add(HANDLING)

    def cell(self, position: Any, place: str) -> int:
        """Turn a [row, column] of the trace into a cell."""
        if isinstance(position, list | tuple) and len(position) == 2:
            row, column = position
            return whole(row, place, self.height) * self.width + whole(column, place, self.width)
        raise malformed(place, position, "[row, column]")

    def cells(self, key: str) -> list[int]:
        """Return the positions that the trace lists under `key`, if any, as cells."""
        positions = listing(self.trace.get(key, []), key)
        return [self.cell(position, f"{key}[{i}]") for i, position in enumerate(positions)]

    def position(self, cell: Any) -> tuple[int, int]:
        """Return a cell as (row, column)."""
        return divmod(int(cell), self.width)

    def setting(self, name: str, default: float | None = None) -> float:
        """Return a number from `config`. Without a default, the trace must have it."""
        value = self.config.get(name)
        return amount(default if value is None else value, f"config.{name}")

    def term(self, name: str, default: float | None = None) -> float:
        """Return a mechanic's figure: a setting, or a key of its own where it is no setting."""
        if name in self.config or name not in self.trace:
            return self.setting(name, default)
        return amount(self.trace[name], name)

    def _read_map(self, rows: Any) -> None:
        if not rows or not isinstance(rows[0], str) or not rows[0]:
            raise malformed("map", rows, "a list of rows of text")
        self.height, self.width = len(rows), len(rows[0])
        for index, row in enumerate(rows):
            if not isinstance(row, str) or len(row) != self.width:
                raise malformed(f"map[{index}]", row, f"{self.width} letters, as the first row is")
        letters = np.frombuffer("".join(rows).encode("ascii", "replace"), np.uint8)
        self.free = (letters != ord("@")).reshape(self.height, self.width)

    def _mix(self, name: str, default: int) -> list[int]:
        """Return a setting that is dealt to the robots in turn. None may do better than that."""
        given = self.config.get(name, default) if self.problem in PROMISES else default
        values = given if isinstance(given, list | tuple) and given else [given]
        return [whole(value, f"config.{name}", least=1) for value in values]

    def _read_robots(self, entries: Any) -> None:
        if not entries:
            raise malformed("robots", entries, "a list of at least one robot")
        self.robots: list[Robot] = []
        trails: list[bytes] = []
        turns = TURNS if self.turn_ticks else b""
        most_loads, least_paces = self._mix("capacity", LARGEST), self._mix("move_ticks", 1)
        for index, given in enumerate(entries):
            place = f"robots[{index}]"
            entry = table(given, place)
            moves, end = entry.get("moves"), entry.get("end")
            trail = moves.encode("ascii", "replace") if isinstance(moves, str) else b"?"
            if trail.translate(None, MOVES + turns):
                letters = "N, E, S, W, R, C and ." if turns else "N, E, S, W and ."
                raise malformed(f"{place}.moves", moves, f"text of the letters {letters}")
            trails.append(trail)
            if len(trail) != len(trails[0]):
                fix = f"{len(trails[0])} letters, as robot 0's are, not {len(trail)}"
                raise malformed(f"{place}.moves", moves, fix)
            start = self.cell(entry.get("start"), f"{place}.start")
            capacity = whole(entry.get("capacity", 1), f"{place}.capacity", least=1)
            capacity = min(capacity, most_loads[index % len(most_loads)])
            move_ticks = whole(entry.get("move_ticks", 1), f"{place}.move_ticks", least=1)
            move_ticks = max(move_ticks, least_paces[index % len(least_paces)])
            end = None if end is None else self.cell(end, f"{place}.end")
            self.robots.append(Robot(start, capacity, move_ticks, end, entry))
        self.ticks = len(trails[0])
        joined, shape = b"".join(trails), (len(trails), self.ticks)
        self.actions = self.moves = np.frombuffer(joined, np.uint8).reshape(shape)
        if turns:  # among the moves, a turn is a wait
            driven = joined.translate(bytes.maketrans(TURNS, b".."))
            self.moves = np.frombuffer(driven, np.uint8).reshape(shape)

    def _item(self, given: Any, place: str) -> Item:
        entry = table(given, place)
        where = f"{place}.stops"
        stops = [self.cell(stop, where) for stop in listing(entry.get("stops"), where)]
        if not stops:
            raise malformed(where, stops, "a list of at least one [row, column]")
        deadline, order, owner = entry.get("deadline"), entry.get("order"), entry.get("owner")
        dwell = listing(entry.get("dwell", (0, 0)), f"{place}.dwell")
        if len(dwell) != 2:
            raise malformed(f"{place}.dwell", dwell, "[ticks at the pickup, ticks at the delivery]")
        return Item(
            whole(entry.get("release"), f"{place}.release"),
            stops,
            whole(entry.get("earliest", 0), f"{place}.earliest"),
            None if deadline is None else whole(deadline, f"{place}.deadline"),
            None if order is None else whole(order, f"{place}.order"),
            None if owner is None else whole(owner, f"{place}.owner", len(self.robots)),
            (whole(dwell[0], f"{place}.dwell"), whole(dwell[1], f"{place}.dwell")),
        )

    def _event(self, given: Any, place: str) -> Event:
        entry = table(given, place)
        kind = entry.get("type")
        if not isinstance(kind, str):
            raise malformed(f"{place}.type", kind, "an event's name")
        if kind not in EVENT_FIELDS:
            raise unknown(f"event in the trace's {place}:", kind[:60], EVENT_FIELDS)
        limits = {"robot": len(self.robots), "to": len(self.robots), "item": len(self.items)}
        values = {
            name: whole(entry.get(name), f"{place}.{name}", limits.get(name, 2**31))
            for name in EVENT_FIELDS[kind]
            if name != "at"
        }
        if "at" in entry or "at" in EVENT_FIELDS[kind]:
            values["at"] = self.cell(entry.get("at"), f"{place}.at")
        return Event(whole(entry.get("t"), f"{place}.t"), kind, **values)
