import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.errors import InputError
from mapd_env.evaluation.checker import check_trace

PICKUP = event(0, "pickup", 0, 0)


def slow(moves, events=(), move_ticks=3, **config):
    robot = ((0, 0), moves, {"move_ticks": move_ticks, "heading": "E"})
    return trace_of("...", [robot], [(0, [[0, 0], [0, 2]])], events, config=config)


def test_a_slow_robot_serves_a_stop_when_its_move_is_over():
    assert check_trace(slow("E..E..", [PICKUP, event(6, "deliver", 0, 0)]))["makespan"] == 6
    assert broken(slow("E..E..", [PICKUP, event(5, "deliver", 0, 0)])) == ("speed", 5, 0)


def test_a_slow_robot_neither_moves_nor_turns_too_soon():
    assert broken(slow("E.E")) == ("speed", 3, 0)
    assert broken(slow("E.R", turn_ticks=1)) == ("speed", 3, 0)
    assert check_trace(slow("E..RRW", turn_ticks=1))["turns"] == 2  # a turn is no slower


def test_a_delay_adds_to_what_is_left_of_a_move():
    odds = {"delay_probability": 0.1, "least_delay": 2, "most_delay": 2}
    delay = [event(1, "delay", 0, ticks=2)]
    assert check_trace(slow("E....E", delay, **odds))["distance"] == 2
    assert broken(slow("E...E.", delay, **odds)) == ("busy", 5, 0)


def test_no_robot_does_better_than_the_settings_deal_it():
    robots = [((row, 0), moves) for row, moves in enumerate(["EE.", "E.E", "EE.", "EE."])]
    assert broken(trace_of("... " * 4, robots, config={"move_ticks": [1, 2]})) == ("speed", 2, 3)
    assert check_trace(trace_of("... " * 4, robots[:3], config={"move_ticks": [1, 2]}))["ticks"]
    items, events = [(0, [[0, 0], [0, 1]])] * 2, [PICKUP, event(0, "pickup", 0, 1)]
    roomy = trace_of("..", [((0, 0), "", {"capacity": 2})], items, events, config={"capacity": 1})
    assert broken(roomy) == ("capacity", 0, 0)


@pytest.mark.parametrize("move_ticks", [0, 1.5, "2", [2]])
def test_a_robots_pace_is_a_whole_number(move_ticks):
    with pytest.raises(InputError, match=r"robots\[0\]\.move_ticks"):
        check_trace(slow("E", move_ticks=move_ticks))
