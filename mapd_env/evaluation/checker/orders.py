"""Orders: an order's items share one station, and it is complete when the last one arrives."""

from collections.abc import Mapping

from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.items import CANCELLED, DELIVERED, Ledger
from mapd_env.evaluation.checker.metrics import mean, trips


def check_orders(ledger: Ledger) -> dict[str, float]:
    """Check each order's station, and return the mechanic's metrics.

    An order runs from its first item's release until its last item is delivered or cancelled, even
    if it closed and reopened in between. One that is incomplete counts with its age at the end.
    """
    record = ledger.record
    orders: dict[int, list[int]] = {}
    for index, item in enumerate(record.items):
        if item.order is not None:
            orders.setdefault(item.order, []).append(index)
    flowtimes, floors, updates, missed = [], [], 0, 0
    trip = trips(record).tolist()
    for order, members in orders.items():
        first = min((record.items[index] for index in members), key=lambda item: item.release)
        for index in members:
            if record.items[index].stops[-1] != first.stops[-1]:
                station = record.position(first.stops[-1])
                detail = f"item {index} is not bound for {station}, the station of order {order}"
                raise CheckFailed("station", detail, record.items[index].release)
        complete = all(ledger.status[index] in (DELIVERED, CANCELLED) for index in members)
        end = max(ledger.done[index] or 0 for index in members) if complete else record.ticks
        flowtimes.append(end - first.release)
        missed += first.deadline is not None and end > first.deadline
        wanted = [index for index in members if ledger.status[index] != CANCELLED]
        soonest = max((record.items[i].release + trip[i] for i in wanted), default=first.release)
        floors.append(min(soonest, end) - first.release)
        updates += len({record.items[index].release for index in members}) - 1
    return {
        "orders": len(orders),
        "updates": updates,
        "flowtime": mean(flowtimes),
        "flowtime_floor": mean(floors),
        "missed_deadlines": missed,
    }


def fulfilment_metrics(ledger: Ledger, orders: Mapping[str, float]) -> dict[str, float]:
    """Return what `fulfilment` reports besides `orders`, the result of `check_orders`."""
    return {
        "on_time": 1 - orders["missed_deadlines"] / max(orders["orders"], 1),
        "cancelled": ledger.status.count(CANCELLED),
        "handovers": sum(event.type == "handover" for event in ledger.record.events),
    }
