import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.evaluation.checker import check_trace

A, B, C = [0, 1], [0, 2], [0, 3]
PICKUP, DELIVER = event(1, "pickup", 0, 0), event(3, "deliver", 0, 0)


def corridor(items, events, robot=(), **more):
    """Robot 0 passes A, B and C at ticks 1, 2 and 3. Robot 1 follows it, one tick behind."""
    robots = [((0, 0), "EEEE", robot), ((1, 0), "NEEE")]
    return trace_of("..... .....", robots, items, events, **more)


@pytest.mark.parametrize(
    ("items", "events", "verdict"),
    [
        ([(2, [A, C])], [PICKUP], ("release", 1, 0)),
        ([(5, [A, C])], [], ("release", 5, None)),
        ([(0, [A, C], {"earliest": 2})], [PICKUP], ("earliest", 1, 0)),
        ([(0, [A, C], {"owner": 1})], [PICKUP], ("owner", 1, 0)),
        ([(0, [B, C])], [PICKUP], ("place", 1, 0)),
        ([(0, [A, B])], [PICKUP, DELIVER], ("place", 3, 0)),
        ([(0, [A, C])], [DELIVER], ("custody", 3, 0)),
        ([(0, [A, C])], [PICKUP, DELIVER, DELIVER], ("custody", 3, 0)),
        ([(0, [A, C])], [PICKUP, event(2, "pickup", 1, 0)], ("custody", 2, 1)),
        ([(0, [A, C])], [PICKUP, event(4, "deliver", 1, 0)], ("custody", 4, 1)),
        ([(0, [A, C])] * 2, [PICKUP, event(1, "pickup", 0, 1)], ("capacity", 1, 0)),
        ([(0, [A, B, C])], [PICKUP, DELIVER], ("stops", 3, 0)),
        ([(0, [A, B, C])], [PICKUP, event(3, "visit", 0, 0)], ("place", 3, 0)),
        ([(0, [A, C])], [PICKUP, event(3, "visit", 0, 0)], ("stops", 3, 0)),
        ([(0, [A, C])] * 2, [event(2, "pickup", 1, 1), PICKUP], ("event order", 1, 0)),
        ([(0, [A, C])], [event(5, "pickup", 0, 0)], ("event order", 5, 0)),
        ([(0, [A, C])], [PICKUP, event(2, "lost", 0, 0)], ("lost", 2, 0)),
        ([(0, [A, C])], [event(0, "cancel", item=0)], ("mechanic", 0, None)),
        ([(0, [A, C])], [PICKUP, event(2, "handover", 0, 0, to=1)], ("mechanic", 2, 0)),
        ([(0, [A, C])], [PICKUP, event(2, "drop", 0, 0, at=B)], ("mechanic", 2, 0)),
        ([], [event(4, "depleted", 0)], ("mechanic", 4, 0)),
    ],
)
def test_an_impossible_event_is_named_with_its_tick_and_robot(items, events, verdict):
    assert broken(corridor(items, events)) == verdict


def test_an_item_may_have_one_stop_or_many_and_share_a_robot_with_room():
    events = [
        PICKUP,
        event(2, "visit", 0, 0),
        event(2, "pickup", 0, 1),
        event(2, "deliver", 0, 1),
        DELIVER,
    ]
    trace = corridor([(0, [A, B, C]), (0, [B])], events, {"capacity": 2}, outcome="finished")
    assert check_trace(trace)["service_time"] == 2.5


def test_an_episode_is_not_finished_while_an_item_is_live():
    assert broken(corridor([(0, [A, C])], [PICKUP], outcome="finished")) == ("outcome", 4, None)


def test_an_episode_is_not_finished_while_a_robot_is_away_from_its_end():
    assert check_trace(corridor([], [], {"end": [0, 4]}, outcome="finished"))["ticks"] == 4
    assert broken(corridor([], [], {"end": A}, outcome="finished")) == ("outcome", 4, 0)


def test_a_pool_is_topped_up_only_as_items_are_delivered():
    def pool(release):
        items = [(0, [A, C]), (release, [A, C])]
        return corridor(items, [PICKUP, DELIVER], config={"pool_ratio": 0.5})

    assert check_trace(pool(3))["released"] == 2
    assert broken(pool(2)) == ("pool", 2, None)
