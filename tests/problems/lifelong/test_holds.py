from dataclasses import replace

import numpy as np
import pytest

import mapd_env
from mapd_env import InputError, Scenario
from mapd_env.envs.controls.full import CLAIM
from mapd_env.envs.forks import NoFutureWarning
from mapd_env.problems import Lifelong

HOLDS = {"handling_ticks": 2, "move_ticks": [1, 2], "delay_probability": 0.05}
ERRAND = [{"pickup": (0, 1), "delivery": (0, 3), "dwell": (1, 4)}]


def kiva(**settings):
    return mapd_env.load_scenario("lifelong/kiva", num_robots=12, num_tasks=30, **settings)


def checked(scenario, policy):
    episode = mapd_env.play(scenario, policy, seed=1)
    assert mapd_env.check_trace(episode.trace)["unfinished"] == 0
    return episode


@pytest.mark.parametrize("policy", ["greedy", "pibt", "hungarian", "flow", "windowed"])
def test_a_lone_robot_takes_the_ticks_that_its_moves_and_stops_add_up_to(policy):
    scenario = Scenario.from_map(["r...", "...."], ERRAND, handling_ticks=2, move_ticks=3)
    # 3 moves of 3 ticks, and stops of 2 + 1 and 2 + 4.
    assert checked(scenario, policy).metrics["service_time"] == 18


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("rule", {}),
        ("rule", {"turn_ticks": 2}),
        ("greedy", {"router": "guided-pibt"}),
        ("pibt", {}),
        ("hungarian", {"turn_ticks": 1}),
        ("flow", {}),
        ("flow-traffic", {}),
        ("flow-waiting", {}),
        ("flow-lanes", {}),
        ("windowed-spread", {}),
        ("windowed-spread", {"turn_ticks": 2, "move_ticks": [2, 4]}),
    ],
)
def test_a_policy_plays_every_hold_at_once_and_wastes_no_move_and_no_handling(policy, settings):
    episode = checked(kiva(**HOLDS | settings), policy)
    kinds = [event["type"] for event in episode.trace["events"]]
    assert episode.metrics["blocked_moves"] == episode.metrics["masked_actions"] == 0
    assert kinds.count("handle") == 2 * 30 and "delay" in kinds


def test_the_team_meets_the_delays_that_any_other_policy_does():
    env, policy = mapd_env.make(kiva(**HOLDS), version=1, record=True), mapd_env.make_policy("rule")
    observations, _ = env.reset(seed=1)
    policy.reset(env)
    while env.agents:
        observations, *_ = env.step(policy.act(observations))
    assert mapd_env.check_trace(env.trace())["delivered"] == 30
    ours, theirs = (
        [event for event in trace["events"] if event["type"] == "delay" and event["t"] < 60]
        for trace in (env.trace(), checked(kiva(**HOLDS), "hungarian").trace)
    )
    assert ours == theirs != []


@pytest.mark.parametrize("policy", ["hungarian", "windowed"])
def test_a_matching_prefers_the_fast_robot_to_a_slow_one_that_is_a_little_nearer(policy):
    scenario = Scenario.from_map(["r.....r", "......."], [(0, (0, 2), (1, 2))], move_ticks=[5, 1])
    assert {event["robot"] for event in checked(scenario, policy).trace["events"]} == {1}


@pytest.mark.parametrize("policy", ["tp", "tpts", "central", "rmca"])
@pytest.mark.parametrize(("setting", "value"), HOLDS.items())
def test_planners_that_reserve_paths_refuse_and_name_others(policy, setting, value):
    with pytest.raises(InputError, match=r"to the tick, and cannot play \w.*Use `windowed`"):
        mapd_env.play(kiva(**{setting: value}), policy, seed=0)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"router": "token", "delay_probability": 0.1}, "cannot play delays. Use router=pibt"),
        ({"capacity": 2}, "one task at a time, except at"),
        ({"capacity": [1, 2], "control": "move"}, "one task at a time, except at"),
        ({"competition": True, "handling_ticks": 1}, "a stop takes no time"),
        ({"competition": True, "move_ticks": [1, 2]}, "equally fast"),
        ({"competition": True, "capacity": 2, "control": "full"}, "one task at a time"),
        ({"competition": True, "move_ticks": 3, "turn_ticks": 1}, "a turn takes 3 ticks"),
    ],
)
def test_a_combination_that_cannot_work_is_refused_with_the_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        mapd_env.make("lifelong/kiva", **settings)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"problem": "battery"}, "task 1: the task has dwell times, which battery does not play"),
        ({"competition": True}, "a stop takes no time"),
        ({"router": "token"}, "cannot play handling"),
    ],
)
def test_dwell_times_are_refused_where_they_would_not_be_played(settings, reason):
    floor = Scenario.from_map(["re.e", "...c"], [(0, (0, 1), (0, 3)), *ERRAND])
    with pytest.raises(InputError, match=reason):
        mapd_env.make(floor, **settings)


def test_at_full_a_robot_carries_as_many_items_as_its_capacity():
    scenario = Scenario.from_map(["r."], [(0, (0, 0), (0, 1))] * 3, capacity=2)
    env = mapd_env.make(scenario, control="full", record=True)
    env.reset(seed=0)
    for action in (5 * CLAIM, 5 * (CLAIM + 1), 5 * (CLAIM + 2), 2):  # three claims, then east
        env.step({"robot_0": action})
    assert mapd_env.check_trace(env.trace())["delivered"] == 2


def test_a_long_stop_is_no_stall():
    scenario = Scenario.from_map(["r..."], [ERRAND[0] | {"dwell": (0, 1500)}])
    assert checked(scenario, "greedy").metrics["service_time"] == 3 + 1500


def test_a_pool_and_its_fork_play_each_tasks_own_dwell():
    tasks = [*ERRAND, {"pickup": (0, 3), "delivery": (0, 1), "dwell": (2, 3)}]
    scenario = Scenario.from_map(["r..."], tasks, pool_ratio=1, max_ticks=60)
    env = mapd_env.make(scenario, control="move", record=True)
    policy = mapd_env.make_policy("pibt", "lifelong")
    env.reset(seed=0)
    policy.reset(env)
    while env.board.clock["released"] < 4:
        env.advance(policy.plan(env))
    with pytest.warns(NoFutureWarning):
        twin = env.fork(seed=0)
    policy.reset(twin)
    while twin.outcome == "running":
        twin.advance(policy.plan(twin))
    handled = [event["ticks"] for event in twin.trace()["events"] if event["type"] == "handle"]
    assert handled == [1, 4, 2, 3] * 2


class Dwelling(Lifelong):
    def __init__(self, dwell):
        self.dwell = dwell

    def tasks(self, site, drawn, rng):
        return replace(drawn, dwell=self.dwell(len(drawn), rng))


def test_a_hook_may_give_dwell_times():
    problem = Dwelling(lambda count, rng: rng.integers(1, 4, (count, 2)))
    trace = checked(kiva(problem=problem), "greedy").trace
    assert {ticks for item in trace["items"] for ticks in item["dwell"]} == {1, 2, 3}
    env = mapd_env.make(kiva(problem=problem))
    env.reset(seed=0)
    future = env.fork(seed=1).batch.sim.instances[0].tasks
    assert future.dwell.shape == (30, 2) and future.dwell.min() == 1


@pytest.mark.parametrize(
    ("dwell", "reason"),
    [
        (lambda count, rng: np.ones(count, int), "a dwell shaped"),
        (lambda count, rng: np.full((count, 2), -1), "the dwell -1"),
        (lambda count, rng: np.full((count, 2), 0.5), "the dwell 0.5"),
        (lambda count, rng: np.ones((count, 2), int) if rng.random() < 0.5 else None, "only some"),
    ],
)
def test_a_hooks_unsound_dwell_times_are_refused(dwell, reason):
    with pytest.raises(InputError, match=reason):
        env = mapd_env.make(kiva(problem=Dwelling(dwell)))
        for seed in range(10):
            env.reset(seed=seed)
