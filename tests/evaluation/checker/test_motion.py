import pickle

import pytest

from handmade_traces import broken, trace_of
from mapd_env.evaluation.checker import CheckFailed, check_trace, motion


@pytest.fixture(autouse=True, params=[2, motion.BLOCK], ids=["in blocks", "at once"])
def block(request, monkeypatch):
    monkeypatch.setattr(motion, "BLOCK", request.param)


@pytest.mark.parametrize(
    ("robots", "verdict"),
    [
        ([((1, 1), "")], ("wall", 0, 0)),
        ([((0, 0), ".ES")], ("wall", 3, 0)),
        ([((0, 0), "N")], ("wall", 1, 0)),
        ([((2, 0), "SSSS")], ("wall", 1, 0)),
        ([((0, 0), "...."), ((0, 2), "EE..")], ("wall", 2, 1)),  # does not wrap to the next row
        ([((1, 0), "W")], ("wall", 1, 0)),
        ([((0, 0), ""), ((0, 0), "")], ("collision", 0, 0)),
        ([((2, 0), "..."), ((0, 0), "..E"), ((0, 2), "..W")], ("collision", 3, 1)),
        ([((0, 0), "E"), ((0, 1), ".")], ("collision", 1, 0)),
        ([((0, 0), ".E"), ((0, 1), ".W")], ("swap", 2, 0)),
        ([((0, 0), "S"), ((1, 0), "N")], ("swap", 1, 0)),
    ],
)
def test_an_illegal_move_is_named_with_its_tick_and_robot(robots, verdict):
    assert broken(trace_of(".... .@.. ....", robots)) == verdict


def test_robots_may_follow_each_other_and_rotate_in_a_ring():
    ring = [((0, 0), "ES"), ((0, 1), "SW"), ((1, 1), "WN"), ((1, 0), "NE")]
    assert check_trace(trace_of(".. ..", ring))["distance"] == 8


def test_robots_may_follow_each_other_on_a_map_one_cell_wide():
    assert check_trace(trace_of(". . .", [((0, 0), "S"), ((1, 0), "S")]))["distance"] == 2


def test_robots_pass_through_each_other_only_in_the_transfer_problem():
    robots = [((0, 0), "E."), ((0, 1), "WE")]
    assert check_trace(trace_of("..", robots, problem="transfer"))["distance"] == 3
    assert broken(trace_of("..", robots))[0] in ("swap", "collision")


def test_a_failure_reads_as_a_sentence_after_crossing_to_another_process():
    with pytest.raises(CheckFailed) as caught:
        check_trace(trace_of("...", [((0, 0), "E"), ((0, 2), "W")]))
    assert str(pickle.loads(pickle.dumps(caught.value))) == (
        "rule 'collision' is broken at tick 1 by robot 0: robot 1 is on (0, 1) too."
    )
