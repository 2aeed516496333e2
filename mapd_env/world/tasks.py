"""A table of tasks, each of which becomes one item when it is released."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array, Cells, Ints, Records, record
from mapd_env.errors import InputError, unknown
from mapd_env.world.grid import Grid
from mapd_env.world.limits import MAX_HOLD, MAX_ITEMS, MAX_STOPS, MAX_TICKS, require_at_most

TERMS = record(
    release="i4",  # the tick from which policies see it
    earliest="i4",  # for its pickup
    deadline="i4",  # for its delivery, or NEVER
    order="i4",  # or NONE
)


@dataclass(frozen=True, eq=False)
class Tasks:
    """Tasks in order of release."""

    stops: Cells  # (tasks, most stops), padded with NONE: the pickup first, the delivery last
    terms: Records  # (tasks,) of TERMS
    source: str = "tasks"  # the file that they came from
    lines: Ints | None = None  # (tasks,): each one's line in that file
    order_names: tuple[str, ...] = ()  # what the user calls each order
    dwell: Ints | None = None  # (tasks, 2): further ticks of handling, at pickup and at delivery

    @classmethod
    def of(
        cls,
        stops: Array,
        release: Array | int = 0,
        *,
        earliest: Array | int = 0,
        deadline: Array | int = NEVER,
        order: Array | int = NONE,
        source: str = "tasks",
        lines: Sequence[int] | None = None,
        order_names: Sequence[str] = (),
        dwell: Array | None = None,
    ) -> "Tasks":
        """Make a table from columns, and sort it by release."""
        for column in map(np.asarray, (stops, release, earliest, deadline, order)):
            if column.dtype.kind == "f" and not (np.abs(column) < 2**31).all():
                raise InputError(
                    f"{source}: a column holds NaN or a huge number; give ticks and cells."
                )
        terms = np.empty(len(stops), TERMS)
        terms["release"], terms["earliest"] = release, earliest
        terms["deadline"], terms["order"] = deadline, order
        numbers = None if lines is None else np.array(lines, np.int32)
        held = None if dwell is None else np.array(dwell, np.int32)
        tasks = cls(np.array(stops, np.int32), terms, source, numbers, tuple(order_names), held)
        if (terms["release"][1:] < terms["release"][:-1]).any():
            return tasks.select(np.argsort(terms["release"], kind="stable"))
        return tasks

    def __len__(self) -> int:
        return len(self.terms)

    def select(self, rows: Array | slice) -> "Tasks":
        """Keep some of the rows."""
        lines, dwell = (None if part is None else part[rows] for part in (self.lines, self.dwell))
        stops, terms = self.stops[rows], self.terms[rows]
        return replace(self, stops=stops, terms=terms, lines=lines, dwell=dwell)

    def changed(self, stops: Array | None = None, **terms: Array | int) -> "Tasks":
        """Return a copy with other `stops`, `release`, `earliest`, `deadline` or `order`."""
        columns: dict[str, Any] = {name: self.terms[name] for name in TERMS.names or ()}
        for name in terms.keys() - columns.keys():
            raise unknown("column", name, ["stops", *columns])
        columns.update(terms)
        return Tasks.of(self.stops if stops is None else stops, **columns, dwell=self.dwell)

    def joined(self, later: "Tasks", source: str) -> "Tasks":
        """Return these tasks, followed by others with as many columns of stops."""
        if later.stops.shape[1] != self.stops.shape[1]:
            raise InputError(f"{source}: give {self.stops.shape[1]} columns of stops, as before.")
        stops = np.concatenate([self.stops, later.stops])
        terms = np.concatenate([self.terms.view(np.int32), later.terms.view(np.int32)])
        dwell = None
        if self.dwell is not None or later.dwell is not None:
            parts = [np.zeros((len(t), 2)) if t.dwell is None else t.dwell for t in (self, later)]
            dwell = np.concatenate(parts).astype(np.int32)
        return Tasks(stops, terms.view(TERMS), source, dwell=dwell)

    def deliveries(self) -> Cells:
        """Return each task's last stop."""
        return np.asarray(self.stops[np.arange(len(self)), (self.stops != NONE).sum(axis=1) - 1])

    def place(self, index: int) -> str:
        """Say where a task came from, to begin an error message."""
        if self.lines is None:
            return f"{self.source}, task {index}"
        return f"{self.source}, line {self.lines[index]}"


def padded(stops: Sequence[Sequence[int]]) -> Cells:
    """Stack lists of stops of any length."""
    table = np.full((len(stops), max(map(len, stops), default=2)), NONE, np.int32)
    for row, cells in zip(table, stops, strict=True):
        row[: len(cells)] = cells
    return table


def _is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def cell_at(grid: Grid, position: Any, place: str, what: str) -> int:
    """Turn a user's (row, column) into a cell, and refuse one that is off the map."""
    pair = isinstance(position, list | tuple | np.ndarray) and len(position) == 2
    if not pair or not all(map(_is_whole, position)):
        raise InputError(f"{place}: {what} is {position!r:.60}; write it as [row, column].")
    row, column = map(int, position)
    if not grid.holds(row, column):
        raise InputError(
            f"{place}: {what} ({row}, {column}) is off the map, which has rows 0 to "
            f"{grid.height - 1} and columns 0 to {grid.width - 1}."
        )
    return row * grid.width + column


def tick_from(value: Any, place: str, what: str) -> int:
    """Check that a user's value is a tick."""
    if not _is_whole(value) or not 0 <= value <= MAX_TICKS:
        raise InputError(
            f"{place}: {what} is {value!r:.60}; give a whole number from 0 to {MAX_TICKS:,}."
        )
    return int(value)


def _dwell_from(value: Any, place: str) -> tuple[int, int]:
    pair = isinstance(value, list | tuple) and len(value) == 2
    if not pair or not all(_is_whole(ticks) and 0 <= ticks <= MAX_HOLD for ticks in value):
        raise InputError(
            f"{place}: dwell is {value!r:.60}; give [ticks at the pickup, ticks at the delivery], "
            f"each from 0 to {MAX_HOLD:,}."
        )
    return value[0], value[1]


def tasks_from_entries(grid: Grid, entries: Iterable[Any], source: str = "tasks") -> Tasks:
    """Read a user's tasks.

    Each is (release, pickup, ..., delivery), or a mapping with `pickup` and `delivery` (or
    `stops`) and optionally `release`, `earliest`, `deadline`, `order` and `dwell`.
    """
    defaults = {"release": 0, "earliest": 0, "deadline": NEVER}
    keys = {*defaults, "order", "dwell", "pickup", "delivery", "stops"}
    stops: list[list[int]] = []
    columns: dict[str, list[int]] = {key: [] for key in (*defaults, "order")}
    orders: dict[str, int] = {}
    dwells: list[tuple[int, int]] = []
    for index, given in enumerate(entries):
        place = f"{source}, task {index}"
        require_at_most(index + 1, MAX_ITEMS, "tasks", source)
        entry = given
        if isinstance(given, list | tuple) and len(given) >= 3:
            entry = {"release": given[0], "stops": given[1:]}
        if not isinstance(entry, Mapping):
            raise InputError(f"{place}: found {given!r:.60}; give (release, pickup, delivery).")
        for key in entry.keys() - keys:
            raise InputError(f"{place}: {unknown('key', str(key), keys)}")
        positions = entry.get("stops", [entry.get("pickup"), entry.get("delivery")])
        if not isinstance(positions, list | tuple) or not positions:
            raise InputError(f"{place}: stops is {positions!r:.60}; give a list of [row, column].")
        require_at_most(len(positions), MAX_STOPS, "stops", place)
        stops.append(
            [
                cell_at(grid, at, place, stop_name(i, len(positions)))
                for i, at in enumerate(positions)
            ]
        )
        for key, default in defaults.items():
            columns[key].append(tick_from(entry[key], place, key) if key in entry else default)
        order = orders.setdefault(str(entry["order"]), len(orders)) if "order" in entry else NONE
        columns["order"].append(order)
        dwells.append(_dwell_from(entry["dwell"], place) if "dwell" in entry else (0, 0))
    terms = {key: np.array(column, np.int32) for key, column in columns.items()}
    dwell = np.array(dwells) if any(map(any, dwells)) else None
    return Tasks.of(
        padded(stops), **terms, source=source, lines=None, order_names=list(orders), dwell=dwell
    )


def stop_name(index: int, count: int) -> str:
    """Name a task's stop for a message."""
    return "pickup" if index == 0 else "delivery" if index == count - 1 else f"stop {index}"
