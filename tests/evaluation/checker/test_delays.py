import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.evaluation.checker import check_trace


def delayed(moves, *delays, probability=0.1):
    config = {"delay_probability": probability, "least_delay": 2, "most_delay": 3}
    events = [event(t, "delay", 0, ticks=ticks) for t, ticks in delays]
    return trace_of("...", [((0, 0), moves)], [], events, config=config, mechanics=["collisions"])


def test_a_robot_moves_on_when_its_delays_are_over():
    assert check_trace(delayed(".....E", (0, 2), (2, 3)))["distance"] == 1


@pytest.mark.parametrize(
    ("trace", "verdict"),
    [
        (delayed(".E", (0, 2)), ("busy", 2, 0)),
        (delayed(".E", (0, 1)), ("delay", 0, 0)),
        (delayed("....", (0, 4)), ("delay", 0, 0)),
        (delayed("....", (0, 2), (1, 2)), ("delay", 1, 0)),
        (delayed("..", (0, 2), probability=0), ("mechanic", 0, 0)),
    ],
)
def test_a_delay_that_is_ignored_or_breaks_the_settings_is_named(trace, verdict):
    assert broken(trace) == verdict


def test_the_number_of_delays_must_suit_their_probability():
    def every(ticks):
        return delayed("." * 5500, *[(t, 2) for t in range(0, 5500, ticks)])

    assert check_trace(every(11))["ticks"] == 5500  # each delay leaves 10 chances
    for trace in (every(30), every(5), delayed("." * 5500)):
        assert broken(trace) == ("delay", None, None)
