import numpy as np
import pytest

import mapd_env
from mapd_baselines.flow import FlowTraffic
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play
from mapd_env.jit import copy_of
from mapd_env.problems.lifelong.guides import allocate_guides, lift, mend_guide, plan_guide
from mapd_env.world.distances import Distances
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario

RING = Layout.from_rows([".......", ".@@@@@.", "......."]).grid


def cells_of(guides, robot):
    guide = guides.guides[robot]
    return (guides.paths[robot, guide["first"] : guide["length"]] >> 3).tolist()


@pytest.mark.parametrize("megabytes", [0, 64])
def test_a_path_goes_round_oncoming_traffic_until_that_is_lifted(megabytes):
    guides, floor = copy_of(allocate_guides(1, 2, RING), 0), Distances(RING, megabytes).floor
    assert plan_guide(guides, floor, 0, 0, 6) == 6
    assert plan_guide(guides, floor, 1, 6, 0) == 10  # head on it would cost 6 x 2 + 5
    assert cells_of(guides, 1) == [6, 13, 20, 19, 18, 17, 16, 15, 14, 7, 0]
    lift(guides, 0), lift(guides, 1)
    assert not guides.traffic.any()
    assert plan_guide(guides, floor, 1, 6, 0) == 6


def test_the_focal_bound_rules_out_a_long_detour():
    guides, floor = copy_of(allocate_guides(1, 2, RING), 0), Distances(RING).floor
    guides.tolls["detour"] = 1.5
    plan_guide(guides, floor, 0, 0, 6)
    assert plan_guide(guides, floor, 1, 6, 0) == 17


def test_mending_joins_a_stray_robot_to_its_path_and_leaves_the_rest():
    grid = Layout.from_rows(["." * 12, "@@@.@.@@@@@@", "@@@...@@@@@@"]).grid
    guides, floor = copy_of(allocate_guides(1, 1, grid), 0), Distances(grid).floor
    plan_guide(guides, floor, 0, 0, 11)
    assert not mend_guide(guides, floor, 0, 27, 6)  # too near the end to be worth it
    assert mend_guide(guides, floor, 0, 28, 5)
    assert cells_of(guides, 0) == [28, 29, 17, *range(5, 12)]
    lift(guides, 0)
    assert not guides.traffic.any()


def test_the_traffic_is_always_the_sum_of_the_paths_ahead():
    policy = FlowTraffic()
    env = mapd_env.make("lifelong/random", control="full", height=12, width=12, num_robots=50)
    env.reset(seed=0)
    policy.reset(env)
    guides = policy.router.guides
    for _ in range(40):
        env.unwrapped.advance(policy.plan(env.unwrapped))
        expected = np.zeros_like(guides.traffic)
        for path, guide in zip(guides.paths, guides.guides, strict=True):
            edges = path[guide["first"] : guide["length"]]
            np.add.at(expected, (edges[:-1] >> 3, edges[:-1] & 7), 1)
            np.add.at(expected, (edges[1:] >> 3, 0), 1)
        assert expected.any()
        np.testing.assert_array_equal(guides.traffic, expected)


def test_a_way_longer_than_a_stored_path_is_followed_to_its_end():
    rows = ["." * 11, "@" * 10 + ".", "." * 11, "." + "@" * 10] * 3 + ["." * 11]
    scenario = Scenario.from_map(rows, [(0, (0, 0), (12, 10))], [(0, 0)], distance_megabytes=0)
    assert play(scenario, "flow", 0).metrics["makespan"] == 7 * 10 + 12


def test_guides_raise_a_crowded_warehouses_throughput_for_a_policy_at_assign():
    plain, guided = (
        play(load_scenario("lifelong/warehouse", max_ticks=150, router=router), "greedy", 0)
        for router in ("pibt", "guided-pibt")
    )
    assert check_trace(guided.trace)["delivered"] > 1.05 * plain.metrics["delivered"]
    assert guided.metrics["blocked_moves"] == 0
