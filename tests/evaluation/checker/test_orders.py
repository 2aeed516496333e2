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


def test_a_cancelled_item_leaves_its_order():
    far = [0, 2]
    items = [(0, [stop, STATION], {"order": 0, "deadline": 3}) for stop in (SHELF, far)]
    items += [(1, [far, STATION], {"order": order, "deadline": 6}) for order in (1, 2)]
    events = [event(1, "pickup", 0, 0), event(2, "deliver", 0, 0)]
    events += [event(3, "cancel", item=1), event(5, "cancel", item=2)]  # order 2 stays open
    trace = orders(items, events) | {"problem": "fulfilment"}
    wanted = {"flowtime": (3 + 4 + 7) / 3, "flowtime_floor": (1 + 0 + 2) / 3, "cancelled": 2}
    wanted |= {"missed_deadlines": 1, "on_time": 1 - 1 / 3, "handovers": 0}
    assert wanted.items() <= check_trace(trace).items()
    assert broken(trace | {"metrics": {"on_time": 1.0}})[0] == "metrics"


def test_a_fulfilment_episode_without_orders_has_every_metric():
    metrics = check_trace(orders([]) | {"problem": "fulfilment"})
    assert {"orders": 0, "on_time": 1, "cancelled": 0, "handovers": 0}.items() <= metrics.items()
