import csv

import pytest

from mapd_env import InputError, Scenario
from mapd_env.envs.loading import load_scenario
from small_worlds import run


def kiva(shared_data, robots, rate):
    folder = shared_data / "kiva"
    return load_scenario(folder / f"kiva-{robots}-500-5.map", folder / f"kiva-{rate}.task")


def test_tp_is_never_over_a_tenth_slower_than_the_published_runs(shared_data):
    with (shared_data / "kiva" / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["planner"] == "tp"]
    ratios = []
    for row in rows:
        metrics = run(kiva(shared_data, row["robots"], row["rate"]), "tp").metrics
        assert (metrics["delivered"], metrics["blocked_moves"]) == (500, 0)
        ratios.append(metrics["service_time"] / float(row["service_time"]))
    assert len(ratios) == 9
    assert max(ratios) <= 1.1
    assert sorted(ratios)[1] >= 0.9  # ours is a fifth quicker with 30 robots at rate 1


@pytest.mark.parametrize("policy", ["greedy", "hungarian", "pibt"])
def test_pibt_policies_reach_the_published_service_time(shared_data, policy):
    assert run(kiva(shared_data, 50, 1), policy).metrics["service_time"] <= 26


def pickers(scenario, policy):
    events = run(scenario, policy).trace["events"]
    return {event["item"]: event["robot"] for event in events if event["type"] == "pickup"}


def test_hungarian_finds_the_matching_that_greedy_misses():
    # Greedy pairs robot 1 with item 0, and drives 1 + 8 cells to the pickups. The best is 4 + 3.
    tasks = [(0, (0, 4), (2, 4)), (0, (0, 8), (2, 8))]
    scenario = Scenario.from_map("r....r... ......... .........", tasks)
    assert pickers(scenario, "greedy") == {0: 1, 1: 0}
    assert pickers(scenario, "hungarian") == {0: 0, 1: 1}


def test_tp_leaves_a_cell_that_a_task_needs():
    # Robots come to rest on each other's next delivery cell, so one must make way.
    tasks = [(0, (0, 1), (0, 2)), (0, (0, 5), (0, 4)), (9, (0, 2), (0, 4))]
    scenario = Scenario.from_map("ree.eer .......", tasks)
    assert run(scenario, "tp").outcome == "finished"


def test_tp_refuses_a_floor_that_is_not_well_formed_and_names_a_planner_that_suits():
    with pytest.raises(InputError, match=r"needs a well-formed floor.*Use greedy"):
        run("lifelong/random", "tp")


@pytest.mark.parametrize("policy", ["greedy", "random", "hungarian"])
def test_the_token_router_delivers_everything_with_no_move_blocked(policy):
    episode = run(load_scenario("lifelong/kiva", router="token", num_tasks=80), policy)
    assert (episode.metrics["delivered"], episode.metrics["blocked_moves"]) == (80, 0)
