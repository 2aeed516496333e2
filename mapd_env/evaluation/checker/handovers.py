"""Handovers, time windows and disturbances, among robots that do not collide."""

from mapd_env.arrays import Cells
from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.items import CANCELLED, LOST, OPEN, REJECTED, Ledger
from mapd_env.evaluation.checker.metrics import distances, trips
from mapd_env.evaluation.checker.motion import STAY
from mapd_env.evaluation.checker.record import Event, Record


class HandoverLedger(Ledger):
    """A ledger in which items change hands, and robots are held up or die."""

    def __init__(self, record: Record, cells: Cells) -> None:
        super().__init__(record, cells)
        self.transfer_ticks = int(record.setting("transfer_ticks", 0))
        self.busy_until = [0] * len(record.robots)

    def on_handover(self, event: Event) -> None:
        self.require_held(event)
        if event.to == event.robot:
            self.fail(event, "handover", f"it hands item {event.item} to itself")
        self.require_working(event, event.to)
        self.require_at(event, int(self.cells[event.to, event.t]))
        self._require_free(event, event.to)
        self.loads[event.robot].remove(event.item)
        self.take(event, event.to)
        for robot in (event.robot, event.to):
            self._hold(event, robot, self.transfer_ticks)

    def on_delay(self, event: Event) -> None:
        self._hold(event, event.robot, event.ticks)

    def on_death(self, event: Event) -> None:
        self.stop_for_good(event)

    def on_cancel(self, event: Event) -> None:
        self.require_status(event, OPEN)
        self.close(event, CANCELLED)

    def on_reject(self, event: Event) -> None:
        self.require_status(event, OPEN)
        if not self.record.config.get("hard_windows"):
            self.fail(event, "rejection", f"item {event.item} is rejected, but windows are soft")
        if event.t != (release := self.record.items[event.item].release):
            self.fail(event, "rejection", f"item {event.item} was accepted at tick {release}")
        self.close(event, REJECTED)

    def require_at(self, event: Event, cell: int) -> None:
        super().require_at(event, cell)
        self._require_free(event, event.robot)

    def _require_free(self, event: Event, robot: int) -> None:
        if event.t < self.busy_until[robot]:
            detail = f"it has a {event.type}, but is held up until tick {self.busy_until[robot]}"
            raise CheckFailed("busy", detail, event.t, robot)

    def _hold(self, event: Event, robot: int, ticks: int) -> None:
        end = self.busy_until[robot] = max(self.busy_until[robot], event.t) + ticks
        self.require_still(robot, event.t, end, "busy", f"during a {event.type} until tick {end}")


def _ways_to_ends(ledger: HandoverLedger) -> int:
    """Sum how much nearer to its end each robot has come: all the way, if it has arrived."""
    record = ledger.record
    bound = [number for number, robot in enumerate(record.robots) if robot.end is not None]
    if not bound:
        return 0
    ends = [record.robots[number].end for number in bound]
    whole, left = (distances(record, ledger.cells[bound, tick], ends) for tick in (0, -1))
    return int((whole - left).clip(0).sum())


def handover_metrics(ledger: HandoverLedger) -> dict[str, float]:
    """Return the mechanic's metrics. An item is late while it is live past its deadline."""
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
