"""Rails: turning and handling take time, and parcels lie on places beside the track."""

from collections import Counter

import numpy as np

from mapd_env.arrays import Cells
from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.fields import malformed
from mapd_env.evaluation.checker.items import OPEN, Ledger
from mapd_env.evaluation.checker.motion import NORTH, SOUTH, STAY
from mapd_env.evaluation.checker.record import Event, Record


class RailLedger(Ledger):
    """A ledger in which a robot handles the places to its left and right."""

    def __init__(self, record: Record, cells: Cells) -> None:
        super().__init__(record, cells)
        self.turn_ticks = int(record.setting("turn_ticks"))
        self.handling_ticks = int(record.setting("handling_ticks"))
        self.shelves = set(record.cells("shelves"))
        self.handlings: list[list[int]] = [[] for _ in record.robots]  # the tick each one ends
        self.turns = 0
        self.handled_until: dict[int, int] = {}  # by place
        self.lying: dict[int, set[int]] = {}  # by place, with the items yet to be released
        for index, item in enumerate(record.items):
            self.lying.setdefault(item.stops[0], set()).add(index)

    def replay(self) -> None:
        super().replay()
        for robot in range(len(self.record.robots)):
            self._require_turns(robot)
        self._require_room()
        if self.record.trace.get("outcome") == "finished":
            self._require_parked()

    def on_pickup(self, event: Event) -> None:
        self.require_status(event, OPEN)
        self._handle(event)
        if event.item not in self.lying.get(event.at, ()):
            where = self.record.position(event.at)
            self.fail(event, "place", f"item {event.item} does not lie on {where}")
        self.lying[event.at].remove(event.item)
        self.take(event, event.robot)

    def on_drop(self, event: Event) -> None:
        self.require_held(event)
        self._handle(event)
        where, here = self.record.position(event.at), self.lying.setdefault(event.at, set())
        if event.at not in self.shelves:
            self.fail(event, "shelf", f"it drops item {event.item} on {where}, which is no shelf")
        for other in here:
            if self.record.items[other].release <= event.t - self.handling_ticks:
                self.fail(event, "shelf", f"it drops item {event.item} on item {other} at {where}")
        here.add(event.item)
        self.loads[event.robot].remove(event.item)
        self.status[event.item] = OPEN

    def require_at(self, event: Event, cell: int) -> None:
        self._handle(event)
        if event.at != cell:
            here, there = self.record.position(event.at), self.record.position(cell)
            self.fail(event, "place", f"item {event.item} is bound for {there}, not {here}")

    def _handle(self, event: Event) -> None:
        """Require that the robot stood beside the place for a whole handling, and had it alone."""
        if event.at < 0:
            raise malformed(f"{event.type} at tick {event.t}: 'at'", None, "[row, column] on rails")
        self.require_free(event, event.robot)
        row, column = self.record.position(self.cells[event.robot, event.t])
        where, start = self.record.position(event.at), event.t - self.handling_ticks
        if where not in ((row, column - 1), (row, column + 1)):
            self.fail(event, "place", f"{where} is not left or right of {(row, column)}")
        mine = self.handlings[event.robot]
        if start < (mine[-1] if mine else 0):
            self.fail(event, "handling", f"a {event.type} takes {self.handling_ticks} ticks")
        if start < self.handled_until.get(event.at, 0):
            self.fail(event, "handling", f"another robot was handling {where} meanwhile")
        self.require_still(event.robot, start, event.t, "handling", f"during its {event.type}")
        mine.append(event.t)
        self.handled_until[event.at] = event.t

    def _require_turns(self, robot: int) -> None:
        """Require an unbroken turn before each change of axis. Robots start lying east-west."""
        moves = self.record.moves[robot]
        ticks = np.flatnonzero(moves != STAY)
        vertical = np.isin(moves[ticks], (NORTH, SOUTH))
        ends = np.array(self.handlings[robot], np.int64)
        for index in np.flatnonzero(vertical != np.r_[False, vertical[:-1]]):
            self.turns += 1
            arrival, departure = ticks[index - 1] + 1 if index else 0, ticks[index]
            between = ends[slice(*np.searchsorted(ends, (arrival, departure), side="right"))]
            spells = np.r_[between - self.handling_ticks, departure] - np.r_[arrival, between]
            if spells.max() < self.turn_ticks:
                detail = f"it changes axis in {spells.max()} ticks; a turn takes {self.turn_ticks}"
                raise CheckFailed("turn", detail, int(departure) + 1, robot)

    def _require_room(self) -> None:
        """Require that each parcel is released on an empty place."""
        record = self.record
        changes = [(item.release, 1, item.stops[0]) for item in record.items]
        for event in record.events:
            if event.type in ("pickup", "drop"):
                changes.append((event.t, 1 if event.type == "drop" else -1, event.at))
        parcels: Counter[int] = Counter()
        for tick, change, place in sorted(changes):
            parcels[place] += change
            if parcels[place] > 1:
                raise CheckFailed("shelf", f"two parcels lie on {record.position(place)}", tick)

    def _require_parked(self) -> None:
        """Require that all robots end on the row that they started on, west of every alley."""
        record = self.record
        first_alley = min((place % record.width for place in self.shelves), default=0) - 1
        for number, robot in enumerate(record.robots):
            start, end = record.position(robot.start), record.position(self.cells[number, -1])
            if start[1] < first_alley and (end[0] != start[0] or end[1] >= first_alley):
                detail = f"the episode is called finished, but it is on {end}, not on the siding"
                raise CheckFailed("outcome", detail, record.ticks, number)


def rail_metrics(ledger: RailLedger) -> dict[str, float]:
    """Return the mechanic's metrics. Each is compared with the trace's figure of that name."""
    record, empty_moves = ledger.record, 0
    moved = record.moves != STAY
    for robot, ends in enumerate(ledger.handlings):  # picks and drops alternate
        handled = np.searchsorted(ends, np.flatnonzero(moved[robot]), side="right")
        empty_moves += int((handled % 2 == 0).sum())
    moves, handlings = int(moved.sum()), sum(map(len, ledger.handlings))
    cycles = moves + ledger.turns + handlings
    return {
        "action_cycles": cycles,
        "action_cycles_per_robot": cycles / len(record.robots),
        "empty_run_share": empty_moves / max(moves, 1),
        "handlings_per_parcel": handlings / max(len(record.items), 1),
        "turns": ledger.turns,
    }
