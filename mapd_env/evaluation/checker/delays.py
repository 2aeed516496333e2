"""Delays: robots are held up at random, as often and for as long as the settings say."""

import math

from mapd_env.arrays import Cells
from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.items import Ledger
from mapd_env.evaluation.checker.record import Event, Record

# A count may be off by so many standard deviations, plus so many. By Bernstein's inequality, chance
# alone goes beyond that in fewer than one episode in 10**12.
DEVIATIONS, SLACK = 8, 25


class DelayLedger(Ledger):
    """A ledger in which delays hold robots. Their odds are checked if the trace states them."""

    def __init__(self, record: Record, cells: Cells) -> None:
        super().__init__(record, cells)
        self._probability = min(record.term("delay_probability", 0), 1.0)
        self._delays: list[Event] = []
        self._delayed_until = [0] * len(record.robots)

    def replay(self) -> None:
        super().replay()
        if self._probability:
            self._require_rate()

    def on_delay(self, event: Event) -> None:
        if self._probability:
            least, most = self.record.term("least_delay"), self.record.term("most_delay")
            if not least <= event.ticks <= most:
                detail = f"it is delayed for {event.ticks} ticks, not for {least:g} to {most:g}"
                self.fail(event, "delay", detail)
            if event.t < (end := self._delayed_until[event.robot]):
                self.fail(event, "delay", f"it is delayed already, until tick {end}")
        self._delays.append(event)
        self._delayed_until[event.robot] = event.t + event.ticks
        self.hold(event, event.robot, event.ticks)

    def _require_rate(self) -> None:
        """Refuse a number of delays that chance cannot explain."""
        record, odds = self.record, self._probability
        robots = range(len(record.robots))
        last = [self.down[robot].t if robot in self.down else record.ticks for robot in robots]
        chances = sum(last) + len(last)  # the ticks in which a delay could begin
        chances -= sum(min(delay.ticks - 1, last[delay.robot] - delay.t) for delay in self._delays)
        expected = odds * chances
        margin = DEVIATIONS * math.sqrt(expected * (1 - odds)) + SLACK + len(self.down)
        if abs(len(self._delays) - expected) > margin:
            detail = (
                f"the trace has {len(self._delays):,} delays, but a delay_probability of {odds:g} "
                f"gives about {expected:,.0f}"
            )
            raise CheckFailed("delay", detail)
