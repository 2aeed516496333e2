import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.errors import InputError
from mapd_env.evaluation.checker import check_trace

SHELF, STATION = [0, 0], [0, 2]


def handle(t, ticks, item=0):
    return event(t, "handle", 0, item, ticks=ticks)


def pickup(t, item=0):
    return event(t, "pickup", 0, item)


def deliver(t, item=0):
    return event(t, "deliver", 0, item)


def errand(moves, events, stops=(SHELF, STATION), item=(), **config):
    """One robot with room for two, and two like items. The trace lists no handling."""
    robots, items = [(SHELF, moves, {"capacity": 2})], [(0, stops, item)] * 2
    more = {"problem": "fulfilment", "config": {"handling_ticks": 2} | config}
    return trace_of("...", robots, items, events, mechanics=["collisions", "disturbances"], **more)


PICKED = [handle(0, 2), pickup(2)]


def test_each_stop_counts_once_its_handling_is_over():
    events = [*PICKED, handle(4, 2), deliver(6)]
    assert check_trace(errand("..EE..", events))["makespan"] == 6


@pytest.mark.parametrize(
    ("moves", "events", "verdict"),
    [
        ("..", [pickup(2)], ("handling", 2, 0)),  # skipped, though the robot stood there
        ("..EE..", [*PICKED, deliver(6)], ("handling", 6, 0)),
        ("..", [handle(0, 1), pickup(1)], ("handling", 0, 0)),  # shortened
        ("..", [handle(0, 2), pickup(1)], ("busy", 1, 0)),
        ("...", [handle(0, 3)], ("handling", 0, 0)),
        (".EW", [handle(0, 2), pickup(3)], ("busy", 2, 0)),
        ("..", [*PICKED, pickup(2, 1)], ("handling", 2, 0)),  # reused for another item
        ("..EW", [handle(0, 2), pickup(4)], ("handling", 3, 0)),  # or on another visit
        ("....", [handle(0, 2), handle(2, 2, 1), pickup(4)], ("handling", 4, 0)),
        ("..", [handle(0, 2), handle(0, 2, 1)], ("busy", 0, 0)),  # two at once
        ("E..", [handle(1, 2)], ("place", 1, 0)),
        ("....", [*PICKED, handle(2, 2)], ("place", 2, 0)),
        ("...", [handle(0, 2), event(1, "delay", 0, ticks=1), pickup(2)], ("busy", 2, 0)),
        ("..", [event(0, "cancel", item=0), handle(0, 2)], ("custody", 0, 0)),
    ],
)
def test_a_skipped_shortened_or_reused_handling_is_named(moves, events, verdict):
    assert broken(errand(moves, events)) == verdict


def test_a_handling_may_come_to_nothing():
    events = [handle(0, 2), event(1, "cancel", item=0), handle(2, 2, 1), pickup(4, 1)]
    assert check_trace(errand("....", events))["cancelled"] == 1


def test_handling_cannot_begin_before_the_items_window_opens():
    assert broken(errand("..", PICKED, item={"earliest": 2})) == ("earliest", 0, 0)


def test_stops_on_one_cell_are_handled_one_by_one():
    stops, visit = [SHELF] * 3, event(4, "visit", 0, 0)
    events = [*PICKED, handle(2, 2), visit, handle(4, 2), deliver(6)]
    assert check_trace(errand("......", events, stops))["makespan"] == 6
    assert broken(errand("....", [*events[:4], deliver(4)], stops)) == ("handling", 4, 0)
    assert broken(errand("..", [*PICKED, deliver(2)], [SHELF])) == ("handling", 2, 0)


def test_an_items_dwell_adds_to_its_pickup_and_its_delivery():
    dwell = {"dwell": [1, 3]}
    events = [handle(0, 3), pickup(3), handle(5, 5), deliver(10)]
    assert check_trace(errand("...EE.....", events, item=dwell))["makespan"] == 10
    assert broken(errand("..", PICKED, item=dwell)) == ("handling", 0, 0)
    assert broken(errand("", [pickup(0)], item=dwell, handling_ticks=0)) == ("handling", 0, 0)


def test_deliveries_in_a_row_are_packed_once():
    def unloading(*events, moves="EE......"):
        return errand(moves, [pickup(0), pickup(0, 1), *events], handling_ticks=0, packing_ticks=3)

    first = handle(2, 3), deliver(5)
    assert check_trace(unloading(*first, deliver(5, 1)))["delivered"] == 2
    assert broken(unloading(deliver(2))) == ("handling", 2, 0)
    assert broken(unloading(*first, deliver(6, 1))) == ("handling", 6, 0)
    assert broken(unloading(*first, handle(5, 0, 1))) == ("handling", 5, 0)


def test_an_episode_without_handling_has_no_such_event():
    assert broken(errand("..", PICKED, handling_ticks=0)) == ("mechanic", 0, 0)


@pytest.mark.parametrize("dwell", [3, [1], [1, -1], [1, 0.5]])
def test_a_dwell_is_two_whole_numbers(dwell):
    with pytest.raises(InputError, match=r"items\[0\]\.dwell"):
        check_trace(errand("", [], item={"dwell": dwell}))
