import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.evaluation.checker import check_trace

PICKUP, HANDOVER = event(0, "pickup", 0, 0), event(1, "handover", 0, 0, to=1)


def relay(events, second="W..EE", **config):
    """The robots meet on (0, 1) at tick 1. A handover takes 2 ticks."""
    return trace_of(
        "....",
        [((0, 0), "E...."), ((0, 2), second)],
        [(0, [[0, 0], [0, 3]], {"deadline": 3}), (0, [[0, 2], [0, 3]])],
        events,
        problem="transfer",
        config={"transfer_ticks": 2, "transfer_cost": 4, "late_fee": 50, **config},
    )


def test_an_item_that_is_handed_over_is_delivered_by_the_receiver():
    events = [PICKUP, HANDOVER, event(2, "cancel", item=1), event(5, "deliver", 1, 0)]
    wanted = {"handovers": 1, "lateness": 2, "cancelled": 1, "unfinished": 0, "service_time": 5}
    wanted |= {"cost": 4 + 2 * 50 + 4, "cost_floor": 0, "missed": 1}
    assert wanted.items() <= check_trace(relay(events)).items()


def test_a_request_may_be_rejected_only_under_hard_windows():
    events = [event(0, "reject", item=0)]
    assert check_trace(relay(events, hard_windows=True))["rejected"] == 1
    assert broken(relay(events, hard_windows=False)) == ("rejection", 0, None)
    late = [event(1, "reject", item=0)]
    assert broken(relay(late, hard_windows=True)) == ("rejection", 1, None)


@pytest.mark.parametrize(
    ("events", "second", "verdict"),
    [
        ([PICKUP, HANDOVER], ".....", ("place", 1, 0)),
        ([PICKUP, HANDOVER], "W.EE.", ("busy", 3, 1)),
        ([HANDOVER], "W....", ("custody", 1, 0)),
        ([PICKUP, event(1, "handover", 0, 0, to=0)], "W....", ("handover", 1, 0)),
        ([PICKUP, event(0, "pickup", 1, 1), HANDOVER], "W....", ("capacity", 1, 1)),
        ([PICKUP, event(1, "death", 1), HANDOVER], "W....", ("out of service", 1, 1)),
        ([PICKUP, event(1, "delay", 1, ticks=1), HANDOVER], "W....", ("busy", 1, 1)),
        ([event(0, "delay", 1, ticks=1), event(0, "pickup", 1, 1)], ".....", ("busy", 0, 1)),
        ([event(0, "delay", 1, ticks=2)] * 2, "...W.", ("busy", 4, 1)),
        ([event(0, "death", 1)], "....W", ("out of service", 5, 1)),
        ([PICKUP, event(1, "cancel", item=0)], ".....", ("custody", 1, None)),
    ],
)
def test_an_impossible_handover_or_an_ignored_disturbance_is_named(events, second, verdict):
    assert broken(relay(events, second)) == verdict


def across(receiver, moves="..", **config):
    """Robot 0 stands on (0, 2), at the end of a row. Robots collide."""
    events = [PICKUP, event(0, "handover", 0, 0, to=1)]
    robots, items = [((0, 2), ".."), (receiver, moves)], [(0, [[0, 2], [0, 0]])]
    config = {"transfer_ticks": 2} | config
    return trace_of("... ...", robots, items, events, problem="fulfilment", config=config)


def test_robots_that_collide_hand_over_between_neighbouring_cells():
    for neighbour in ((0, 1), (1, 2)):
        assert check_trace(across(neighbour))["handovers"] == 1
    for farther in ((0, 0), (1, 1), (1, 0)):  # the last one is the next cell in reading order
        assert broken(across(farther)) == ("place", 0, 0)
    assert broken(across((0, 1), ".W")) == ("busy", 2, 1)
