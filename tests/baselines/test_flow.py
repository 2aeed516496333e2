import copy

import numpy as np
import pytest

import mapd_env
from mapd_baselines.flow import Flow, FlowTraffic, FlowWaiting
from mapd_baselines.lanes import wrong_way
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play
from mapd_env.world.grid import Move
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario

FLOWS = ["flow", "flow-traffic", "flow-waiting", "flow-lanes"]


def started(scenario, policy):
    env = mapd_env.make(scenario, control="full")
    env.reset(seed=0)
    policy.reset(env)
    return env.unwrapped


def pickups(episode):
    events = episode.trace["events"]
    return [(e["t"], e["robot"], e["item"]) for e in events if e["type"] == "pickup"]


@pytest.mark.parametrize("name", FLOWS)
def test_a_crowded_episode_passes_the_checker_with_no_move_refused(name):
    scenario = load_scenario("lifelong/random", height=12, width=12, num_robots=40, max_ticks=80)
    episode = play(scenario, name, 0)
    assert check_trace(episode.trace)["delivered"] > 60
    assert episode.metrics["blocked_moves"] == episode.metrics["masked_actions"] == 0


@pytest.mark.parametrize("name", FLOWS)
def test_robots_serve_their_own_part_of_a_divided_map(name):
    tasks = [(0, (0, 2), (1, 0)), (0, (1, 2), (0, 1)), (0, (0, 6), (1, 4))]
    episode = play(Scenario.from_map(["r..@r..", "...@r.."], tasks), name, 0)
    assert episode.outcome == "finished"


def test_the_matching_is_the_best_in_all_not_the_nearest_first():
    tasks = [(0, (0, 3), (1, 3)), (0, (0, 0), (1, 0))]
    episode = play(Scenario.from_map(["..r..r", "......"], tasks), "flow", 0)
    assert pickups(episode) == [(2, 0, 1), (2, 1, 0)]


def test_a_robot_on_its_pickup_sets_off_in_the_same_tick():
    episode = play(Scenario.from_map(["r...", "...."], [(0, (0, 0), (0, 3))]), "flow", 0)
    assert episode.metrics["makespan"] == 3


@pytest.mark.parametrize("name", ["flow", "flow-lanes"])
def test_a_task_waits_for_the_next_round_of_assignment(name):
    scenario = Scenario.from_map(["r...", "...."], [(1, (0, 1), (0, 3))], assign_every=10)
    assert pickups(play(scenario, name, 0)) == [(11, 0, 0)]


def test_without_guides_or_tables_robots_follow_manhattan_distances():
    scenario = Scenario.from_map(["r...", "...."], [(0, (0, 3), (1, 0))], distance_megabytes=0)
    policy = Flow(guided=False)
    assert play(scenario, policy, 0).metrics["makespan"] == 7
    assert policy.router.guides.tolls["searches"] == 0


def test_traffic_costs_count_only_the_loaded_robots():
    tasks = [(0, (0, 0), (0, 4)), (0, (2, 4), (2, 0))]
    policy = FlowTraffic()
    env = started(Scenario.from_map(["r....", "@@@@@", "r...."], tasks), policy)
    env.advance(policy.plan(env))
    costs = policy.edge_costs(env)
    assert costs[2, Move.EAST] == 2  # 1, and half a robot to queue behind, rounded up
    assert costs[3, Move.WEST] == 3  # the same, and one robot head on
    assert costs[12, Move.EAST] == costs[13, Move.WEST] == 1


def test_waiting_costs_are_the_mean_wait_before_crossing():
    policy = FlowWaiting()
    env = started(Scenario.from_map(["r...."], [(0, (0, 3), (0, 4))]), policy)
    for held in (True, True, False, False):
        actions = policy.plan(env)
        env.advance(actions - held * (actions % 5))
    policy.plan(env)
    assert (policy.edge_costs(env)[:2, Move.EAST] / policy.SCALE).tolist() == [3, 1]


def test_flow_lanes_takes_the_short_trip_first_where_flow_takes_the_near_pickup():
    tasks = [(0, (0, 1), (0, 19)), (0, (0, 2), (0, 3))]
    scenario = Scenario.from_map(["r" + "." * 19], tasks)
    assert pickups(play(scenario, "flow", 0))[0][2] == 0
    assert pickups(play(scenario, "flow-lanes", 0))[0][2] == 1


def test_flow_lanes_finds_work_between_flows_on_a_large_map():
    scenario = Scenario.from_map(["." * 80] * 70, [(1, (0, 1), (0, 2))], [(0, 0)])
    assert pickups(play(scenario, "flow-lanes", 0)) == [(2, 0, 0)]


def test_lanes_alternate_from_aisle_to_aisle_whatever_their_spacing():
    grid = Layout.from_rows([".....", ".@.@.", ".....", ".@.@.", "....."]).grid
    against = wrong_way(grid).reshape(5, 5, 5)
    assert against[:, 0, Move.WEST].tolist() == [True, False, False, False, True]
    assert against[:, 0, Move.EAST].tolist() == [False, False, True, False, False]
    assert against[0, :, Move.SOUTH].tolist() == [True, False, False, False, True]
    assert against[0, :, Move.NORTH].tolist() == [False, False, True, False, False]


@pytest.mark.parametrize("name", ["flow-waiting", "flow-lanes", "tpts", "central", "rmca"])
def test_a_copy_made_in_mid_episode_plays_on_identically(name):
    policy = mapd_env.make_policy(name, "lifelong")
    env = started(load_scenario("lifelong/kiva", num_robots=8, num_tasks=20), policy)
    for _ in range(10):
        env.advance(policy.plan(env))
    twin = copy.deepcopy(policy)
    for _ in range(25):
        actions = policy.plan(env)
        np.testing.assert_array_equal(twin.plan(twin.env), actions)
        env.advance(actions)
        twin.env.advance(actions)
