import pytest

import mapd_env
from mapd_baselines.token_passing import TokenPassing
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation import episode as episode_module


class ThroughDicts:
    """Hides a policy's class, so that it is played through the PettingZoo loop."""

    def __init__(self, policy):
        self.control, self.reset, self.act = policy.control, policy.reset, policy.act
        self.name, self.version = "same", getattr(policy, "version", 0)


@pytest.mark.parametrize(
    "name", ["tp", "hungarian", "flow", "pibt", "greedy", "random", "rule@team"]
)
def test_the_array_interface_gives_the_same_episode_as_the_pettingzoo_loop(name):
    scenario = load_scenario("lifelong/kiva", num_robots=12, num_tasks=40)
    policy = mapd_env.make_policy(name, "lifelong")
    through_arrays = mapd_env.play(scenario, policy, 1).trace | {"policy": "same"}
    assert mapd_env.play(scenario, ThroughDicts(policy), 1).trace == through_arrays


def test_a_name_can_ask_for_the_team_level_and_a_policy_for_a_version():
    scenario = load_scenario("lifelong/kiva", num_robots=4, num_tasks=8)
    policies = {"name": "greedy@team", "object": mapd_env.make_policy("rule@team")}
    table = mapd_env.evaluate(scenario, policies, 1, workers=0)
    assert list(table.control) == ["team"] * 2 and list(table.delivered) == [8, 8]
    policy = mapd_env.make_policy("greedy", "lifelong")
    assert mapd_env.play(scenario, policy, 0).env.metadata["name"] == "lifelong_v0"
    policy.version = 1
    played = mapd_env.play(scenario, policy, 0)
    assert (played.env.metadata["name"], played.outcome) == ("lifelong_v1", "finished")


def test_a_late_planner_makes_every_robot_wait(monkeypatch):
    clock = [0.0]

    class Dawdler(TokenPassing):
        def plan(self, env):
            clock[0] += 3.5 if env.board.clock["tick"] == 10 else 0.25
            return super().plan(env)

    monkeypatch.setattr(episode_module.Stopwatch, "__call__", lambda _: clock[0])
    scenario = load_scenario("lifelong/kiva", num_robots=12, num_tasks=40, tick_seconds=1)
    episode = mapd_env.play(scenario, Dawdler(), 0)
    assert {robot["moves"][10:13] for robot in episode.trace["robots"]} == {"..."}
    assert (episode.timing["late_ticks"], episode.timing["max_tick_seconds"]) == (3, 3.5)
    assert episode.outcome == "finished"
