import csv

import numpy as np
import pytest

import mapd_env
from mapd_baselines.central import Central
from mapd_baselines.rmca import Rmca
from mapd_env.envs.loading import load_scenario
from mapd_env.errors import InputError
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play
from mapd_env.world.scenario import Scenario

PLANNERS = ["tpts", "central", "rmca"]
AISLE = ["r.......r", ".........", "eeeeeeeee"]


def pickups(episode):
    events = episode.trace["events"]
    return [(e["t"], e["robot"], e["item"]) for e in events if e["type"] == "pickup"]


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize(
    "settings",
    [{"task_rate": 5, "num_tasks": 60}, {"pool_ratio": 1.5, "max_ticks": 90}],
    ids=["stream", "pool"],
)
def test_a_busy_episode_passes_the_checker_with_no_move_refused(name, settings):
    scenario = load_scenario("lifelong/kiva", num_robots=12, shelf_rows=2, **settings)
    episode = play(scenario, name, 0)
    assert check_trace(episode.trace)["delivered"] >= 30
    assert episode.outcome == ("finished" if "num_tasks" in settings else "time limit")
    assert episode.metrics["blocked_moves"] == episode.metrics["masked_actions"] == 0


@pytest.mark.parametrize("name", PLANNERS)
def test_tasks_with_shared_and_repeated_stops_all_get_done(name):
    for seed in range(15):
        chance = np.random.default_rng(seed)
        columns = [chance.integers(0, 4, chance.integers(2, 5)).tolist() for _ in range(10)]
        tasks = [(tick, *((2, column) for column in stops)) for tick, stops in enumerate(columns)]
        episode = play(Scenario.from_map(["rr.rr", ".....", "eeeee"], tasks), name, seed)
        assert check_trace(episode.trace)["delivered"] == 10, seed


@pytest.mark.parametrize("name", PLANNERS)
def test_a_planner_that_is_often_late_still_finishes(name):
    policy = mapd_env.make_policy(name, "lifelong")
    env = mapd_env.make("lifelong/kiva", control="full", num_robots=6, num_tasks=12).unwrapped
    env.reset(seed=0)
    policy.reset(env)
    while env.agents:
        actions = policy.plan(env)
        if env.board.clock["tick"] % 7 == 3:
            env.advance(0 * actions)
        env.advance(actions)
    assert env.metrics()["delivered"] == 12


@pytest.mark.parametrize("name", PLANNERS)
def test_the_nearer_robot_gets_a_task_that_token_passing_gives_to_the_first(name):
    scenario = Scenario.from_map(AISLE, [(0, (2, 7), (2, 5))])
    assert pickups(play(scenario, "tp", 0)) == [(9, 0, 0)]
    assert pickups(play(scenario, name, 0)) == [(3, 1, 0)]


def test_rmca_queues_a_task_on_a_busy_robot_that_will_be_there_sooner():
    scenario = Scenario.from_map(AISLE, [(0, (2, 0), (2, 1)), (0, (2, 1), (2, 2))])
    assert pickups(play(scenario, "rmca", 0)) == [(2, 0, 0), (3, 0, 1)]


def test_rmca_places_first_the_task_with_most_to_lose():
    # Robot 0 is nearest to both. Task 1 is much further from robot 1, so robot 0 must take it.
    scenario = Scenario.from_map(
        ["..r.....r", ".........", "eeeeeeeee"], [(0, (2, 3), (2, 8)), (0, (2, 0), (2, 7))]
    )
    robots = {item: robot for _, robot, item in pickups(play(scenario, Rmca(iterations=0), 0))}
    assert robots == {0: 1, 1: 0}


def test_rmca_improves_on_its_first_insertions():
    scenario = load_scenario("lifelong/kiva", num_robots=8, num_tasks=40, task_rate=2)
    first, improved = (play(scenario, Rmca(count), 0).metrics["service_time"] for count in (0, 3))
    assert improved < first


@pytest.mark.parametrize("name", PLANNERS)
def test_a_floor_that_is_not_well_formed_is_refused_with_another_planner_named(name):
    with pytest.raises(InputError, match=r"well-formed.*flow"):
        play("lifelong/random", name, 0)


@pytest.mark.parametrize("make", [lambda: Central(slack=0.9), lambda: Rmca(group=0)])
def test_impossible_options_are_refused(make):
    with pytest.raises(InputError, match="give"):
        make()


@pytest.mark.parametrize("name", ["tpts", "central"])
def test_service_time_is_within_a_tenth_of_the_reference(name, shared_data):
    kiva = shared_data / "kiva"
    rows = csv.reader((kiva / "reference.csv").read_text().splitlines())
    (reference,) = (float(row[4]) for row in rows if row[:3] == [name, "30", "10"])
    scenario = load_scenario(kiva / "kiva-30-500-5.map", kiva / "kiva-10.task")
    assert play(scenario, name, 0, record=False).metrics["service_time"] < 1.1 * reference
