"""Handovers: an item passes between two robots that meet, and holds both up."""

from mapd_env.evaluation.checker.items import Ledger
from mapd_env.evaluation.checker.mechanics import COLLISIONS
from mapd_env.evaluation.checker.record import Event


class HandoverLedger(Ledger):
    """A ledger in which items change hands."""

    def on_handover(self, event: Event) -> None:
        self.require_held(event)
        if event.to == event.robot:
            self.fail(event, "handover", f"it hands item {event.item} to itself")
        self.require_working(event, event.to)
        self._require_meeting(event)
        self.require_free(event, event.to)
        self.loads[event.robot].remove(event.item)
        self.take(event, event.to)
        for robot in (event.robot, event.to):
            self.hold(event, robot, int(self.record.term("transfer_ticks", 0)))

    def _require_meeting(self, event: Event) -> None:
        """Require a free giver beside the receiver, or on its cell if robots do not collide."""
        theirs = int(self.cells[event.to, event.t])
        if COLLISIONS not in self.record.mechanics:
            self.require_at(event, theirs)
            return
        here, there = map(self.record.position, (self.cells[event.robot, event.t], theirs))
        if abs(here[0] - there[0]) + abs(here[1] - there[1]) != 1:
            detail = f"it hands item {event.item} from {here} to {there}, which is no neighbour"
            self.fail(event, "place", detail)
        self.require_free(event, event.robot)
