import copy
import runpy
from pathlib import Path

import numpy as np
import pytest

import mapd_env
from mapd_baselines.matching import Hungarian
from mapd_env.routing import pibt
from mapd_env.routing.jams import allocate_jams
from mapd_env.routing.stalls import explain_stall
from mapd_env.world.scenario import Scenario
from small_worlds import run, step, warehouse

TINY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "jams.py"))
DEAD_END = Scenario.from_map(["r..r..", "@.@@@@"], [(0, (1, 1), (0, 5))])
POLICIES = ["greedy", "hungarian", "pibt", "flow", "flow-traffic", "flow-waiting", "flow-lanes"]


@pytest.mark.parametrize("router", ["pibt", "guided-pibt"])
@pytest.mark.parametrize("policy", POLICIES)
def test_a_robot_that_pushes_another_into_a_dead_end_lets_it_out(policy, router):
    episode = run(DEAD_END.with_settings(router=router, stall_ticks=50), policy)
    assert episode.outcome == "finished"
    assert 50 < episode.metrics["makespan"] < 70
    assert episode.metrics["blocked_moves"] == episode.metrics["masked_actions"] == 0


def test_greedy_finishes_just_the_tiny_cases_that_brute_force_can():
    assert set(TINY["tally"](60, "greedy")) == {
        (router, solvable, "finished" if solvable else "stalled")
        for router in ("pibt", "guided-pibt")
        for solvable in (True, False)
    }


@pytest.mark.parametrize("stall_ticks", [5, 30])
def test_only_episodes_that_would_stall_are_changed(stall_ticks, monkeypatch):
    def traces():
        cases = (TINY["draw_case"](seed).scenario(stall_ticks=stall_ticks) for seed in range(80))
        return [mapd_env.play(scenario, "greedy", 0).trace for scenario in cases]

    searching = traces()
    monkeypatch.setattr(pibt, "allocate_jams", lambda *sizes: allocate_jams(*sizes[:3], 0))
    changed = [old for old, new in zip(traces(), searching, strict=True) if old != new]
    assert {trace["outcome"] for trace in changed} == {"stalled"}


def test_later_jams_do_not_wait_for_the_stall():
    scenario = Scenario.from_map(["r..r..", "@.@@@@"], [(0, (1, 1), (0, 5))] * 8, stall_ticks=100)
    gaps = np.diff([event["t"] for event in run(scenario, "greedy").trace["events"]])
    assert len(gaps) == 15
    assert 24 < gaps[np.argmax(gaps > 100) + 1 :].max() < 24 + 20


def test_a_copy_made_during_the_cure_goes_on_alike():
    env = mapd_env.make(DEAD_END.with_settings(stall_ticks=10), control="full")
    env.reset(seed=0)
    policy = Hungarian()
    policy.reset(env)
    for _ in range(14):
        env.advance(policy.plan(env))
    assert env.outcome == "running"
    twin = copy.deepcopy(policy)
    for player in (policy, twin):
        while player.env.agents:
            player.env.advance(player.plan(player.env))
    assert twin.env.metrics() == env.metrics()
    assert env.outcome == "finished"


def test_a_task_is_left_to_a_robot_that_can_deliver_it():
    episode = run(Scenario.from_map(["r...r."], [(0, (0, 1), (0, 5))]), "greedy")
    assert episode.outcome == "finished"
    assert episode.env.board.robots["delivered"].tolist() == [0, 1]


def test_where_no_way_exists_the_episode_stalls_on_time_and_is_explained():
    scenario = Scenario.from_map(["r..r."], [(0, (0, 0), (0, 4))], stall_ticks=40)
    episode = run(scenario, "greedy")
    assert (episode.outcome, episode.metrics["ticks"]) == ("stalled", 40)
    said = explain_stall(episode.env.board, episode.env.layout.grid)
    assert said.startswith("Robot 0 on (0, ")
    assert "can never reach (0, 4): no moves take it beyond (0, 3), past robot 1." in said


def test_a_robot_that_has_broken_down_is_a_wall():
    env = warehouse(["r.r.", "..@@"], [(0, (0, 3), (0, 0))])
    step(env, "..", {0: 0})
    env.board.robots["down"][1] = True
    assert "beyond (0, 1), past robot 1." in explain_stall(env.board, env.layout.grid)


def test_a_stall_that_is_the_policys_fault_is_not_called_a_jam():
    env = warehouse(["r.r.", "...."], [(0, (0, 3), (0, 0))])
    assert explain_stall(env.board, env.layout.grid).startswith("No robot is on its way")
    step(env, "..", {0: 0})
    assert "Robot 0 on (0, 0) has a way to (0, 3)" in explain_stall(env.board, env.layout.grid)
