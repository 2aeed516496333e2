from handmade_traces import broken, event, trace_of
from mapd_env.evaluation.checker import check_trace

SHELF, STATION = [0, 1], [0, 0]


def orders(items, events=()):
    return trace_of("...", [((0, 0), "EW..EW..")], items, events, problem="dynamic_orders")


def test_flowtime_runs_to_the_last_delivery_of_an_order_that_reopened():
    items = [(release, [SHELF, STATION], {"order": 0, "deadline": 5}) for release in (0, 4)]
    items.append((5, [SHELF, STATION], {"order": 1}))  # still open at the end, 3 ticks old
    kinds = ["pickup", "deliver"] * 2
    events = [event(t, kind, 0, t // 4) for t, kind in zip((1, 2, 5, 6), kinds, strict=True)]
    metrics = check_trace(orders(items, events))
    assert (metrics["flowtime"], metrics["missed_deadlines"]) == ((6 + 3) / 2, 1)


def test_an_order_has_one_station():
    items = [(0, [SHELF, STATION], {"order": 0}), (3, [SHELF, [0, 2]], {"order": 0})]
    assert broken(orders(items)) == ("station", 3, None)
