"""Replays the events: who holds each item, and whether they could have got it."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from mapd_env.arrays import Cells
from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.motion import STAY
from mapd_env.evaluation.checker.record import Event, Record

OPEN, CARRIED, DELIVERED = "open", "carried", "delivered"
LOST, CANCELLED, REJECTED = "lost", "cancelled", "rejected"


class Ledger:
    """The state of items and robots, event by event. An event of type X is handled by `on_X`.

    A mechanic that changes how items are handled subclasses this, and several combine.
    """

    def __init__(self, record: Record, cells: Cells) -> None:
        self.record = record
        self.cells = cells  # (robots, ticks + 1)
        count = len(record.items)
        self.status = [OPEN] * count
        self.next_stop = [0] * count
        self.done: list[int | None] = [None] * count  # the tick at which it stopped being live
        self.loads: list[set[int]] = [set() for _ in record.robots]
        self.down: dict[int, Event] = {}  # robots that stopped for good, and how
        self.busy_until = [0] * len(record.robots)

    def replay(self) -> None:
        """Apply every event, and check the state that they leave."""
        record, now = self.record, 0
        for index, item in enumerate(record.items):
            if item.release > record.ticks:
                detail = f"item {index} is listed, but the episode ends at tick {record.ticks}"
                raise CheckFailed("release", detail, item.release)
        for event in record.events:
            if event.t < now:
                self.fail(event, "event order", f"this {event.type} is listed after tick {now}")
            if event.t > record.ticks:
                self.fail(event, "event order", f"the moves end at tick {record.ticks}")
            now = event.t
            if event.item >= 0 and now < (release := record.items[event.item].release):
                self.fail(event, "release", f"item {event.item} is released only at tick {release}")
            if event.type != "lost":
                self.require_working(event, event.robot)
            handler: Callable[[Event], None] = getattr(self, f"on_{event.type}", self._foreign)
            handler(event)
        for robot, event in self.down.items():
            if self.loads[robot]:
                self.fail(event, "lost", f"its item {min(self.loads[robot])} is not marked as lost")
        if ratio := record.setting("pool_ratio", 0):
            self._require_pool(ratio)
        if record.trace.get("outcome") == "finished":
            self._require_finished()

    def on_pickup(self, event: Event) -> None:
        self.require_status(event, OPEN)
        self.require_at(event, self.record.items[event.item].stops[0])
        self.require_due(event)
        self.take(event, event.robot)

    def on_visit(self, event: Event) -> None:
        self.require_held(event)
        stops, index = self.record.items[event.item].stops, self.next_stop[event.item]
        if index >= len(stops) - 1:
            self.fail(event, "stops", f"item {event.item} has no middle stop left")
        self.require_at(event, stops[index])
        self.next_stop[event.item] += 1

    def on_deliver(self, event: Event) -> None:
        self.require_held(event)
        stops, index = self.record.items[event.item].stops, self.next_stop[event.item]
        if index < len(stops) - 1:
            self.fail(event, "stops", f"item {event.item} has not been to its stop {index}")
        self.require_at(event, stops[-1])
        self.close(event, DELIVERED)

    def on_depleted(self, event: Event) -> None:
        if "battery" not in self.record.robots[event.robot].entry:
            self._foreign(event)
        self.stop_for_good(event)

    def on_lost(self, event: Event) -> None:
        self.require_held(event)
        if event.robot not in self.down:
            self.fail(event, "lost", f"it loses item {event.item}, though it still works")
        self.close(event, LOST)

    def take(self, event: Event, robot: int) -> None:
        """Put the event's item on a robot that may have it and has room."""
        owner, capacity = self.record.items[event.item].owner, self.record.robots[robot].capacity
        if owner is not None and owner != robot:
            detail = f"item {event.item} is bound to robot {owner}"
            raise CheckFailed("owner", detail, event.t, robot)
        if len(self.loads[robot]) >= capacity:
            detail = f"it takes item {event.item}, but is already at its capacity of {capacity}"
            raise CheckFailed("capacity", detail, event.t, robot)
        self.loads[robot].add(event.item)
        self.status[event.item] = CARRIED
        self.next_stop[event.item] = max(self.next_stop[event.item], 1)

    def close(self, event: Event, status: str) -> None:
        """End the life of the event's item."""
        if event.robot >= 0:
            self.loads[event.robot].discard(event.item)
        self.status[event.item], self.done[event.item] = status, event.t

    def stop_for_good(self, event: Event) -> None:
        """Take the event's robot out of service."""
        self.down[event.robot] = event
        why = f"after its {event.type!r} event at tick {event.t}"
        self.require_still(event.robot, event.t, self.record.ticks, "out of service", why)

    def require_working(self, event: Event, robot: int) -> None:
        """Refuse an event of a robot that is out of service."""
        if robot in self.down:
            detail = f"it has a {event.type}, but stopped for good at tick {self.down[robot].t}"
            raise CheckFailed("out of service", detail, event.t, robot)

    def require_status(self, event: Event, status: str) -> None:
        """Refuse an event on an item that is in another state."""
        if self.status[event.item] != status:
            detail = f"a {event.type} of item {event.item}, which is {self.status[event.item]}"
            self.fail(event, "custody", detail)

    def require_due(self, event: Event) -> None:
        """Refuse to begin on an item before its window opens."""
        if event.t < (earliest := self.record.items[event.item].earliest):
            detail = f"item {event.item} may not be picked up before tick {earliest}"
            self.fail(event, "earliest", detail)

    def require_held(self, event: Event) -> None:
        """Refuse an event on an item that its robot does not carry."""
        self.require_status(event, CARRIED)
        if event.item not in self.loads[event.robot]:
            detail = f"a {event.type} of item {event.item}, which another robot carries"
            self.fail(event, "custody", detail)

    def require_at(self, event: Event, cell: int) -> None:
        """Refuse an event whose robot is not on `cell`, or is held up."""
        if self.cells[event.robot, event.t] != cell:
            here, there = map(self.record.position, (self.cells[event.robot, event.t], cell))
            detail = f"the {event.type} of item {event.item} is due on {there}, but it is on {here}"
            self.fail(event, "place", detail)
        self.require_free(event, event.robot)

    def require_free(self, event: Event, robot: int) -> None:
        """Refuse an event of a robot that is held up."""
        if event.t < self.busy_until[robot]:
            detail = f"it has a {event.type}, but is held up until tick {self.busy_until[robot]}"
            raise CheckFailed("busy", detail, event.t, robot)

    def hold(self, event: Event, robot: int, ticks: int) -> None:
        """Hold a robot up for so many ticks more."""
        end = self.busy_until[robot] = max(self.busy_until[robot], event.t) + ticks
        self.require_still(robot, event.t, end, "busy", f"during a {event.type} until tick {end}")

    def require_still(self, robot: int, start: int, end: int, rule: str, why: str) -> None:
        """Refuse any move or turn between ticks `start` and `end`."""
        for offset in np.flatnonzero(self.record.actions[robot, start:end] != STAY):
            raise CheckFailed(rule, f"it moves {why}", start + int(offset) + 1, robot)

    def fail(self, event: Event, rule: str, detail: str) -> NoReturn:
        """Raise for a rule that an event breaks."""
        raise CheckFailed(rule, detail, event.t, event.robot if event.robot >= 0 else None)

    def _foreign(self, event: Event) -> None:
        self.fail(event, "mechanic", f"this {self.record.problem} episode has no {event.type!r}")

    def _require_pool(self, ratio: float) -> None:
        """Refuse a pool that is too full: more choice means shorter trips and more throughput."""
        record = self.record
        size = max(1, int(ratio * len(record.robots) + 1e-9))
        if any(item.owner is not None for item in record.items):
            size = len(record.robots)
        changes = np.zeros(record.ticks + 1, np.int64)
        np.add.at(changes, [item.release for item in record.items], 1)
        np.add.at(changes, [tick for tick in self.done if tick is not None], -1)
        live = changes.cumsum()
        for tick in np.flatnonzero(live > size):
            detail = f"{live[tick]} items are live, but the pool holds {size}"
            raise CheckFailed("pool", detail, int(tick))

    def _require_finished(self) -> None:
        record = self.record
        for index, done in enumerate(self.done):
            if done is None:
                detail = f"the episode is called finished, but item {index} is {self.status[index]}"
                raise CheckFailed("outcome", detail, record.ticks)
        for number, robot in enumerate(record.robots):
            if robot.end not in (None, self.cells[number, -1]) and number not in self.down:
                where = record.position(robot.end)
                detail = f"the episode is called finished, but it is not at its end, {where}"
                raise CheckFailed("outcome", detail, record.ticks, number)
