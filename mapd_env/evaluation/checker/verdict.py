"""The whole check: which rules apply to a trace, and in what order."""

from collections.abc import Callable, Mapping
from typing import Any

from mapd_env.evaluation.checker.energy import check_energy
from mapd_env.evaluation.checker.handovers import HandoverLedger, handover_metrics
from mapd_env.evaluation.checker.items import Ledger
from mapd_env.evaluation.checker.metrics import common_metrics, compare
from mapd_env.evaluation.checker.motion import follow_moves
from mapd_env.evaluation.checker.orders import check_orders
from mapd_env.evaluation.checker.rails import RailLedger, rail_metrics
from mapd_env.evaluation.checker.record import Record

# The problems that handle items in their own way: their ledger, and their further metrics.
LEDGERS: dict[str, tuple[type[Ledger], Callable[[Any], dict[str, float]]]] = {
    "bucket_brigade": (RailLedger, rail_metrics),
    "transfer": (HandoverLedger, handover_metrics),
}


def check_trace(trace: Mapping[str, Any]) -> dict[str, float]:
    """Return the metrics that a trace's moves and events give.

    Raises CheckFailed if it breaks a rule or reports other figures, and InputError if it is
    malformed.
    """
    record = Record(trace)
    kind, own_metrics = LEDGERS.get(record.problem, (Ledger, None))
    ledger = kind(record, follow_moves(record, collide=record.problem != "transfer"))
    ledger.replay()
    metrics = common_metrics(ledger)
    if record.problem == "battery" or any("battery" in robot.entry for robot in record.robots):
        metrics |= check_energy(ledger)
    if record.problem == "dynamic_orders" or any(item.order is not None for item in record.items):
        metrics |= check_orders(ledger)
    if own_metrics is not None:
        metrics |= own_metrics(ledger)
    compare(record.metrics, metrics)
    return metrics
