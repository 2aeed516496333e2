import numpy as np
import pytest

import mapd_env
from mapd_env.evaluation.checker import check_trace
from mapd_env.problems.bucket_brigade.yard import Yard
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import tasks_from_entries

ACTIONS = ".NESWLR"
SETTINGS = {"columns": 2, "rows": 1, "turn_ticks": 3, "handling_ticks": 2}
LEFT, RIGHT, OUT = (1, 3), (1, 5), (1, 7)
TO_MIDDLE_ALLEY = "EEEN..N"


def yard(tasks, robots=1):
    """@@.....g
    @@.s.s.g
    nn.....g"""
    listed = tasks_from_entries(Yard(2, 1, 3, robots).layout.grid, tasks)
    scenario = Scenario("small", "bucket_brigade", SETTINGS, tasks=listed)
    env = mapd_env.make(scenario, control="move", record=True, num_robots=robots)
    env.reset(seed=0)
    return env


def drive(env, *scripts):
    for letters in zip(*scripts, strict=True):
        env.advance(np.array([ACTIONS.index(letter) for letter in letters]))
    return env.observations()["robot_0"]


def test_a_parcel_is_shifted_delivered_and_the_robot_parks():
    env = yard([(0, LEFT, OUT)])
    drive(env, TO_MIDDLE_ALLEY + "L.R." + "SE..EEN..N" + "L.R." + "SW..WWWW")
    assert env.outcome == "running"
    drive(env, "W")
    trace = env.trace()
    assert env.outcome == "finished"
    times = [(event["t"], event["type"]) for event in trace["events"]]
    assert times == [(9, "pickup"), (11, "drop"), (23, "pickup"), (25, "deliver")]
    metrics = env.metrics()
    assert (metrics["makespan"], metrics["turns"], metrics["action_cycles"]) == (25, 4, 14 + 4 + 4)
    assert (metrics["empty_run_share"], metrics["masked_actions"]) == (1, 0)
    assert check_trace(trace)["handlings_per_parcel"] == 4


@pytest.mark.parametrize("script", ["EEEN", TO_MIDDLE_ALLEY + "L"])
def test_a_busy_robot_can_only_carry_on(script):
    env = yard([(0, LEFT, OUT)])
    assert drive(env, script)["action_mask"].tolist() == [1, 0, 0, 0, 0, 0, 0]
    cell = env.board.robots["cell"][0]
    drive(env, "N")
    assert (env.board.robots["cell"][0], env.metrics()["masked_actions"]) == (cell, 1)


def test_a_full_place_takes_no_second_parcel():
    env = yard([(0, LEFT, OUT), (0, RIGHT, OUT)])
    assert drive(env, TO_MIDDLE_ALLEY + "L.")["action_mask"][5:].tolist() == [1, 0]


def test_a_destination_takes_only_its_own_parcels():
    env = yard([(0, RIGHT, (0, 7))])
    assert drive(env, "EEEEEN..NL.")["action_mask"][6] == 0
    assert drive(env, "N")["action_mask"][6] == 1


def test_of_two_robots_that_reach_for_one_parcel_one_gets_it():
    env = yard([(0, RIGHT, OUT)], robots=2)
    drive(env, "EEEEEN..NL.", "EEEEN..N.R.")
    assert env.board.robots["load"].tolist() == [1, 0]
    assert check_trace(env.trace())["handlings_per_parcel"] == 1


def test_a_refill_waits_until_its_place_is_empty():
    env = yard([(0, LEFT, OUT), (2, LEFT, OUT), (2, LEFT, OUT)])
    drive(env, TO_MIDDLE_ALLEY + "L.R.L.")
    assert [item["release"] for item in env.trace()["items"]] == [0, 9, 13]
    assert check_trace(env.trace())["released"] == 3
