"""The transfer problem's terms: time windows, rejected requests, and what it all costs."""

from mapd_env.evaluation.checker.items import CANCELLED, LOST, OPEN, REJECTED, Ledger
from mapd_env.evaluation.checker.metrics import distances, trips
from mapd_env.evaluation.checker.motion import STAY
from mapd_env.evaluation.checker.record import Event


class WindowLedger(Ledger):
    """A ledger in which a request may be turned down as it comes."""

    def on_reject(self, event: Event) -> None:
        self.require_status(event, OPEN)
        if not self.record.config.get("hard_windows"):
            self.fail(event, "rejection", f"item {event.item} is rejected, but windows are soft")
        if event.t != (release := self.record.items[event.item].release):
            self.fail(event, "rejection", f"item {event.item} was accepted at tick {release}")
        self.close(event, REJECTED)


def _ways_to_ends(ledger: Ledger) -> int:
    """Sum how much nearer to its end each robot has come: all the way, if it has arrived."""
    record = ledger.record
    bound = [number for number, robot in enumerate(record.robots) if robot.end is not None]
    if not bound:
        return 0
    ends = [record.robots[number].end for number in bound]
    whole, left = (distances(record, ledger.cells[bound, tick], ends) for tick in (0, -1))
    return int((whole - left).clip(0).sum())


def cost_metrics(ledger: Ledger) -> dict[str, float]:
    """Return the cost and its parts. An item is late while it is live past its deadline."""
    record, lateness, unavoidable, missed = ledger.record, 0, 0, 0
    for item, status, done, trip in zip(
        record.items, ledger.status, ledger.done, trips(record).tolist(), strict=True
    ):
        late = 0
        if item.deadline is not None and status != REJECTED:
            late = max(0, (record.ticks if done is None else done) - item.deadline)
            soonest = max(item.release, item.earliest) + trip
            unavoidable += min(late, max(0, soonest - item.deadline))
        lateness += late
        missed += late > 0 or status in (REJECTED, LOST)
    handovers = sum(event.type == "handover" for event in record.events)
    fee, each = record.setting("late_fee", 50), record.setting("transfer_cost", 4)
    cost = int((record.moves != STAY).sum()) + fee * lateness + each * handovers
    floor = fee * unavoidable + _ways_to_ends(ledger)
    return {
        "cost": cost,
        "cost_floor": floor,
        "excess_cost": cost - floor,
        "lateness": lateness,
        "handovers": handovers,
        "missed": missed,
        "rejected": ledger.status.count(REJECTED),
        "cancelled": ledger.status.count(CANCELLED),
        "lost": ledger.status.count(LOST),
    }
