import numpy as np
import pytest

import mapd_env
from mapd_env import InputError, Scenario, load_scenario, make_policy
from small_worlds import run


def choice(problem, rows, shared=(), **options):
    """Return the row that the rule takes among candidates with these features, and 0 elsewhere."""
    env = mapd_env.make(problem, control="assign")
    env.reset(seed=0)
    policy = make_policy("rule", problem, **options)
    policy.reset(env)
    rows = [dict(shared) | row for row in rows]
    features = np.array([[[row.get(name, 0) for name in env.feature_names] for row in rows]], "f4")
    return policy.choose(features, np.array([[row.get("legal", 1) for row in rows]], "i1"))[0]


def test_a_robot_leaves_a_task_to_a_nearer_rival_unless_tasks_pile_up():
    near = {"is_task": 1, "distance": 0.3, "free_rival": 1, "working_rival": 0.2}
    far = near | {"distance": 0.5, "working_rival": 1}
    assert choice("lifelong", [{}, near, far]) == 2
    assert choice("lifelong", [{}, near, far | {"legal": 0}]) == 0
    assert choice("lifelong", [{}, near, far], {"unclaimed_items": 1}) == 1


@pytest.mark.parametrize(("share", "expected"), [(0.6, 1), (0.15, 2)])
def test_an_idle_robot_goes_to_the_demand_only_where_it_clusters(share, expected):
    here = {"distance_to_demand": 1, "supply": 0.3}
    busy = {"is_zone": 1, "distance_to_demand": 0.3, "supply": 0.5, "usual_demand": share}
    empty = {"is_zone": 1, "distance_to_demand": 1}
    assert choice("lifelong", [here, busy, empty]) == expected


def test_a_lone_robot_fetches_a_task_from_beyond_the_reach_of_the_rivals_feature():
    maze = "r........ @@@@@@@@. ......... .@@@@@@@@ ........."
    scenario = Scenario.from_map(maze, [(0, (4, 8), (4, 7))], stall_ticks=200)
    assert run(scenario, "rule").metrics["makespan"] == 29


@pytest.mark.parametrize(
    ("preset", "settings", "metric"),
    [
        ("lifelong/hotspots", {"num_tasks": 100}, "service_time"),
        ("lifelong/kiva", {"num_tasks": 150}, "service_time"),
        ("battery/scarce", {"num_tasks": 150}, "service_time"),
        ("dynamic-orders/stream", {"num_orders": 60}, "flowtime"),
        ("bucket-brigade/tall", {}, "makespan"),
        ("transfer/office", {}, "excess_cost"),
    ],
)
def test_the_rule_beats_greedy(preset, settings, metric):
    def total(policy):
        scenario, seeds = load_scenario(preset, **settings), range(1_000_000, 1_000_004)
        return sum(run(scenario, policy, seed).metrics[metric] for seed in seeds)

    assert total("rule") < total("greedy")


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("lifelong/kiva", {"num_robots": 5, "num_tasks": 60, "task_rate": 10}),
        ("battery/scarce", {"num_tasks": 150, "num_chargers": 1}),
        ("battery/scarce", {"num_tasks": 300, "safe": False}),
        ("dynamic-orders/stream", {"num_orders": 30, "num_robots": 2}),
        ("bucket-brigade/wide", {"num_robots": 1}),
        ("bucket-brigade/tall", {"num_robots": 8, "refilled": 0.5}),
        ("transfer/faults", {"hard_windows": True}),
    ],
)
def test_the_rule_finishes_with_no_robot_depleted(preset, settings):
    episode = run(load_scenario(preset, **settings), "rule")
    assert (episode.outcome, episode.metrics.get("depleted", 0)) == ("finished", 0)
    assert episode.metrics["masked_actions"] == 0


@pytest.mark.parametrize("preset", ["lifelong/hotspots", "battery/scarce"])
def test_the_rule_plays_about_as_well_when_all_robots_choose_at_once(preset):
    scenario = load_scenario(preset, num_tasks=100)
    team, turns = (run(scenario, make_policy("rule", control=each)) for each in ("team", "assign"))
    assert team.outcome == "finished"
    assert team.metrics["service_time"] < 1.1 * turns.metrics["service_time"]


def test_a_rule_plays_only_where_there_are_candidates():
    assert make_policy("rule", control="team").control == "team"
    with pytest.raises(InputError, match=r"'move'.*assign, team"):
        make_policy("rule", "battery", control="move")


def test_on_rails_a_robot_passes_a_reserved_last_alley_only_along_a_free_outer_rail():
    env = mapd_env.make("bucket-brigade/tall", control="assign", version=1)
    env.reset(seed=0)
    rule, names = make_policy("rule", "bucket_brigade"), env.batch.control.columns
    rule.reset(env)

    def delivers(**changes):
        delivery = {"is_delivery": 1, "ticks": 0.35, "reserved": 1, "outer": 1, "depth": 1}
        rows = [{"is_drop": 1, "shifting": 0.94}, delivery | changes]
        table = np.array([[[row.get(name, 0) for name in names] for row in rows]], "f4")
        return rule.choose(table, np.ones((1, 2), "i1"))[0] == 1

    assert delivers()
    assert not delivers(outer=0)
    assert not delivers(same_rail=1)
