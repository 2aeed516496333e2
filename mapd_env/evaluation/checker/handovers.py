"""Handovers: an item passes between two robots on one cell, and holds both up."""

from mapd_env.evaluation.checker.items import Ledger
from mapd_env.evaluation.checker.record import Event


class HandoverLedger(Ledger):
    """A ledger in which items change hands."""

    def on_handover(self, event: Event) -> None:
        self.require_held(event)
        if event.to == event.robot:
            self.fail(event, "handover", f"it hands item {event.item} to itself")
        self.require_working(event, event.to)
        self.require_at(event, int(self.cells[event.to, event.t]))
        self.require_free(event, event.to)
        self.loads[event.robot].remove(event.item)
        self.take(event, event.to)
        for robot in (event.robot, event.to):
            self.hold(event, robot, int(self.record.term("transfer_ticks", 0)))
