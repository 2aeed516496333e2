import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.evaluation.checker import check_trace

LEFT, RIGHT, DESTINATION = [1, 1], [1, 3], [1, 5]
PICKUP = event(2, "pickup", 0, 0, at=LEFT)


def rails(robots, events=(), more_items=()):
    """A turn takes 3 ticks and a handling 2."""
    return trace_of(
        ".....@ .@.@.@ .....@",
        robots,
        [(0, [LEFT, DESTINATION]), *more_items],
        events,
        problem="bucket_brigade",
        config={"turn_ticks": 3, "handling_ticks": 2},
        shelves=[LEFT, RIGHT],
        destinations=[DESTINATION],
    )


def test_a_parcel_passes_from_robot_to_robot_by_way_of_a_shelf():
    events = [
        PICKUP,
        event(4, "drop", 0, 0, at=RIGHT),
        event(6, "pickup", 1, 0, at=RIGHT),
        event(8, "deliver", 1, 0, at=DESTINATION),
    ]
    metrics = check_trace(rails([((1, 2), "." * 8), ((1, 4), "." * 8)], events))
    assert (metrics["makespan"], metrics["makespan_floor"]) == (8, 2)


def test_changing_axis_takes_a_whole_turn():
    assert check_trace(rails([((0, 0), "EE...SS...E")]))["distance"] == 5
    assert broken(rails([((0, 0), "EE..S")])) == ("turn", 5, 0)
    assert broken(rails([((0, 0), "...SS..E")])) == ("turn", 8, 0)


def test_a_robot_cannot_turn_while_it_handles_a_parcel():
    assert check_trace(rails([((1, 2), ".....N")], [PICKUP]))["distance"] == 1
    assert broken(rails([((1, 2), "....N")], [PICKUP])) == ("turn", 5, 0)


@pytest.mark.parametrize(
    ("events", "verdict"),
    [
        ([event(1, "pickup", 0, 0, at=LEFT)], ("handling", 1, 0)),
        ([PICKUP, event(3, "drop", 0, 0, at=LEFT)], ("handling", 3, 0)),
        ([event(2, "pickup", 0, 0, at=RIGHT)], ("place", 2, 0)),
        ([event(2, "pickup", 1, 0, at=LEFT)], ("place", 2, 1)),
        ([PICKUP, event(4, "deliver", 0, 0, at=RIGHT)], ("place", 4, 0)),
        ([PICKUP, event(4, "drop", 0, 0, at=RIGHT)], ("shelf", 4, 0)),
        (
            [event(2, "pickup", 1, 1, at=RIGHT), event(4, "drop", 1, 1, at=DESTINATION)],
            ("shelf", 4, 1),
        ),
        (
            [PICKUP, event(3, "pickup", 1, 1, at=RIGHT), event(4, "drop", 0, 0, at=RIGHT)],
            ("handling", 4, 0),
        ),
    ],
)
def test_an_impossible_handling_is_named(events, verdict):
    robots = [((1, 2), "...."), ((1, 4), "....")]
    assert broken(rails(robots, events, [(0, [RIGHT, DESTINATION])])) == verdict


def test_a_robot_stands_still_while_it_handles_a_parcel():
    trace = rails([((0, 2), "...S.")], [event(5, "pickup", 0, 0, at=LEFT)])
    assert broken(trace) == ("handling", 4, 0)


def test_action_cycles_count_moves_turns_and_handlings():
    trace = rails([((0, 0), "EE...S..N...E")], [event(8, "pickup", 0, 0, at=LEFT)])
    metrics = check_trace(trace)
    assert (metrics["turns"], metrics["action_cycles"]) == (2, 5 + 2 + 1)
    assert (metrics["empty_run_share"], metrics["handlings_per_parcel"]) == (3 / 5, 1)


def test_a_parcel_arrives_only_on_an_empty_place():
    robots = [((1, 2), "....")]
    assert check_trace(rails(robots, [PICKUP], [(2, [LEFT, DESTINATION])]))["released"] == 2
    assert broken(rails(robots, [PICKUP], [(1, [LEFT, DESTINATION])]))[:2] == ("shelf", 1)


def test_a_finished_episode_ends_with_every_robot_on_the_siding():
    def ending(moves):
        config = {"turn_ticks": 3, "handling_ticks": 2}
        more = {"config": config, "shelves": [[1, 3]], "outcome": "finished"}
        robots = [((2, 0), moves)]
        return trace_of("@@...@ @@.@.@ .....@", robots, problem="bucket_brigade", **more)

    assert check_trace(ending("EEW"))["distance"] == 3
    assert broken(ending("EE.")) == ("outcome", 3, 0)
