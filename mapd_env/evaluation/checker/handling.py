"""Handling: a robot stands on a stop for the whole time that it takes, before the stop counts."""

from mapd_env.arrays import Cells
from mapd_env.evaluation.checker.items import OPEN, Ledger
from mapd_env.evaluation.checker.record import Event, Record

Stop = tuple[int, int]  # an item, and how many times it has been served


class HandlingLedger(Ledger):
    """A ledger in which a pickup, a visit or a delivery that takes time follows a `handle`."""

    def __init__(self, record: Record, cells: Cells) -> None:
        super().__init__(record, cells)
        self._handling_ticks = int(record.term("handling_ticks", 0))
        self._packing_ticks = int(record.term("packing_ticks", 0))
        self._served = [0] * len(record.items)
        self._handled: dict[int, tuple[Stop, int]] = {}  # by robot: its last handling, and when
        self._last_delivery: dict[int, int] = {}  # by robot: a tick

    def on_handle(self, event: Event) -> None:
        item = self.record.items[event.item]
        if self.status[event.item] == OPEN:
            kind, cell = "pickup", item.stops[0]
            self.require_due(event)
        else:
            self.require_held(event)
            index = min(self.next_stop[event.item], len(item.stops) - 1)
            kind, cell = "deliver" if index == len(item.stops) - 1 else "visit", item.stops[index]
        Ledger.require_at(self, event, cell)  # to the other mechanics, this is not yet a stop
        if event.ticks != (due := self._ticks_of(kind, event)) or not due:
            detail = f"it handles item {event.item} for {event.ticks} ticks; its {kind} takes {due}"
            self.fail(event, "handling", detail)
        self._handled[event.robot] = (event.item, self._served[event.item]), event.t
        self.hold(event, event.robot, event.ticks)

    def on_pickup(self, event: Event) -> None:
        super().on_pickup(event)
        self._require_handled(event)

    def on_visit(self, event: Event) -> None:
        super().on_visit(event)
        self._require_handled(event)

    def on_deliver(self, event: Event) -> None:
        super().on_deliver(event)
        self._require_handled(event)
        self._last_delivery[event.robot] = event.t

    def _ticks_of(self, kind: str, event: Event) -> int:
        """Return how long a stop takes if it begins now. One packing covers a run of deliveries."""
        at_pickup, at_delivery = self.record.items[event.item].dwell
        if kind != "deliver":
            return self._handling_ticks + at_pickup * (kind == "pickup")
        packs = self._last_delivery.get(event.robot) != event.t
        return self._handling_ticks + at_delivery + self._packing_ticks * packs

    def _require_handled(self, event: Event) -> None:
        """Refuse a stop that takes time, unless it is the last that its robot handled, in place."""
        stop, began = self._handled.get(event.robot, (None, 0))
        if stop == (event.item, self._served[event.item]):
            why = f"between handling item {event.item} and its {event.type}"
            self.require_still(event.robot, began, event.t, "handling", why)
        elif due := self._ticks_of(event.type, event):
            detail = f"the {event.type} of item {event.item} lacks its handling of {due} ticks"
            self.fail(event, "handling", detail)
        self._served[event.item] += 1
