"""Disturbances: tasks are cancelled, and robots are delayed or die."""

from mapd_env.evaluation.checker.items import CANCELLED, OPEN, Ledger
from mapd_env.evaluation.checker.record import Event


class DisturbanceLedger(Ledger):
    """A ledger in which things happen that no policy chose."""

    def on_delay(self, event: Event) -> None:
        self.hold(event, event.robot, event.ticks)

    def on_death(self, event: Event) -> None:
        self.stop_for_good(event)

    def on_cancel(self, event: Event) -> None:
        self.require_status(event, OPEN)
        self.close(event, CANCELLED)
