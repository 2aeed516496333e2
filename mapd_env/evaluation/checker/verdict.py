"""The whole check: which rules apply to a trace, and in what order."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

from mapd_env.evaluation.checker.competition import CompetitionLedger
from mapd_env.evaluation.checker.costs import WindowLedger, cost_metrics
from mapd_env.evaluation.checker.delays import DelayLedger
from mapd_env.evaluation.checker.disturbances import DisturbanceLedger
from mapd_env.evaluation.checker.energy import check_energy
from mapd_env.evaluation.checker.handling import HandlingLedger
from mapd_env.evaluation.checker.handovers import HandoverLedger
from mapd_env.evaluation.checker.items import Ledger
from mapd_env.evaluation.checker.mechanics import (
    COLLISIONS,
    COMPETITION,
    DELAYS,
    DISTURBANCES,
    ENERGY,
    HANDLING,
    HANDOVERS,
    RAILS,
    SPEEDS,
    TURNING,
    departures,
)
from mapd_env.evaluation.checker.metrics import common_metrics, compare
from mapd_env.evaluation.checker.motion import follow_moves
from mapd_env.evaluation.checker.orders import check_orders, fulfilment_metrics
from mapd_env.evaluation.checker.rails import RailLedger, rail_metrics
from mapd_env.evaluation.checker.record import Record
from mapd_env.evaluation.checker.speeds import SpeedLedger
from mapd_env.evaluation.checker.turning import TurnLedger

_LEDGERS = {
    RAILS: RailLedger,
    HANDOVERS: HandoverLedger,
    HANDLING: HandlingLedger,
    SPEEDS: SpeedLedger,
    DELAYS: DelayLedger,  # before disturbances, whose delays follow no odds
    DISTURBANCES: DisturbanceLedger,
    TURNING: TurnLedger,
    COMPETITION: CompetitionLedger,
}
_WITH_ORDERS = ("dynamic_orders", "fulfilment")
_NOT_IN_TRACES = ("blocked_moves", "masked_actions")  # a trace holds only the moves that were made


@functools.cache
def _combined(*ledgers: type[Ledger]) -> Any:
    return type("Ledger", (*ledgers, Ledger), {})


def check_trace(trace: Mapping[str, Any]) -> dict[str, float]:
    """Return the metrics that a trace's moves and events give.

    Raises CheckFailed if it breaks a rule or reports other figures, and InputError if it is
    malformed. A trace whose `mechanics` loosen its problem's rules, as a user's problem may, is
    checked by those, with a RuntimeWarning.
    """
    metrics, changes = examine(trace)
    if changes:
        message = (
            f"the trace does not follow the rules of {trace['problem']}: it was checked {changes}."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return metrics


def examine(trace: Mapping[str, Any]) -> tuple[dict[str, float], str]:
    """Check a trace. Return its metrics, and how its mechanics depart from its problem's."""
    record = Record(trace)
    mechanics = record.mechanics
    has_costs = record.problem == "transfer" or {"late_fee", "transfer_cost"} <= set(record.config)
    kinds = [kind for name, kind in _LEDGERS.items() if name in mechanics]
    cells = follow_moves(record, collide=COLLISIONS in mechanics)
    ledger = _combined(*kinds, *[WindowLedger] * has_costs)(record, cells)
    ledger.replay()
    metrics = common_metrics(ledger)
    if ENERGY in mechanics or any("battery" in robot.entry for robot in record.robots):
        metrics |= check_energy(ledger)
    if record.problem in _WITH_ORDERS or any(item.order is not None for item in record.items):
        metrics |= check_orders(ledger)
    if record.problem == "fulfilment":
        metrics |= fulfilment_metrics(ledger, metrics)
    if RAILS in mechanics:
        metrics |= rail_metrics(ledger)
    if TURNING in mechanics:
        metrics |= ledger.turn_metrics()
    if has_costs:
        metrics |= cost_metrics(ledger)
    compare(record.metrics, metrics)
    return metrics, departures(record.problem, mechanics, record.config)


def own_metrics(trace: Mapping[str, Any], checked: Mapping[str, float]) -> list[str]:
    """Name the metrics that a user's problem added to a trace, and that nothing recomputes."""
    return [name for name in trace.get("metrics", {}) if name not in (*checked, *_NOT_IN_TRACES)]
