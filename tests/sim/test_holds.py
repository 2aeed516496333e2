"""Handling, speeds, delays, and handovers between neighbours, on floors worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import mapd_env
from mapd_env.problems import Lifelong
from mapd_env.world.instance import DelayTerms, HandlingTerms
from small_worlds import positions, step


def world(drawing, tasks, robots, dwell=None, seed=0, **mechanics):
    class Changed(Lifelong):
        def draw(self, site, seed):
            drawn = super().draw(site, seed)
            held = None if dwell is None else np.array(dwell, np.int32)
            return replace(drawn, tasks=replace(drawn.tasks, dwell=held), **mechanics)

    scenario = mapd_env.Scenario.from_map(drawing, tasks, robots)
    env = mapd_env.make(scenario, problem=Changed(), control="full", record=True)
    env.reset(seed=seed)
    return env


def play(env, letters, claims=None):
    for tick, letter in enumerate(letters):
        step(env, letter, (claims or {}).get(tick))
    return [(event["t"], event["type"]) for event in env.trace()["events"]]


def test_a_stop_counts_when_its_handling_ends():
    env = world("...", [(0, (0, 1), (0, 2))], [(0, 0)], handling=HandlingTerms(2, 0))
    events = play(env, "EEEE..", {0: {0: 0}})
    assert events == [(1, "handle"), (3, "pickup"), (4, "handle"), (6, "deliver")]
    assert env.metrics()["masked_actions"] == 2


def test_a_tasks_own_dwell_adds_to_the_handling():
    env = world("..", [(0, (0, 0), (0, 1))], [(0, 0)], [[2, 0]], handling=HandlingTerms(1, 0))
    events = play(env, "...E.", {0: {0: 0}})
    assert events == [(0, "handle"), (3, "pickup"), (4, "handle"), (5, "deliver")]


def test_one_visit_to_a_station_is_packed_once():
    tasks = [(0, (0, 0), (0, 1))] * 2
    env = world("..", tasks, [(0, 0)], handling=HandlingTerms(1, 3), capacity=2)
    events = play(env, "..E.....", {0: {0: 0}, 1: {0: 1}})
    assert [tick for tick, kind in events if kind == "deliver"] == [3 + 4, 3 + 4 + 1]


def test_handling_is_lost_with_the_job():
    env = world("..", [(0, (0, 0), (0, 1))] * 2, [(0, 0)], handling=HandlingTerms(2, 0))
    events = play(env, "....", {0: {0: 0}, 1: {0: 1}})
    assert events == [(0, "handle"), (2, "handle"), (4, "pickup")]


def test_a_slow_robot_moves_once_in_its_ticks():
    paces = np.array([1, 3], np.int32)
    env = world("....... .......", [(0, (0, 6), (1, 6))], [(0, 0), (1, 0)], move_ticks=paces)
    play(env, ["EE"] * 6)
    assert positions(env) == [(0, 6), (1, 2)]


def delays_under(letters, seed=0):
    env = world("..", [(900, (0, 0), (0, 1))], [(0, 0)], seed=seed, delays=DelayTerms(0.2, 2, 4))
    play(env, letters)
    return [(event["t"], event["ticks"]) for event in env.trace()["events"]]


def test_delays_follow_from_the_seed_alone():
    assert delays_under("." * 100) == delays_under("EW" * 50) != delays_under("." * 100, seed=1)


def test_delays_have_their_odds_and_never_overlap():
    ticks, lengths = np.array(delays_under("." * 880)).T
    assert set(lengths) == {2, 3, 4}
    assert (np.diff(ticks) >= lengths[:-1]).all()
    assert np.diff(ticks).mean() == pytest.approx(3 + 0.8 / 0.2, rel=0.15)


@pytest.mark.parametrize(("column", "handovers"), [(1, 1), (2, 0)])
def test_robots_that_collide_hand_over_to_the_next_cell_only(column, handovers):
    env = world("....", [(0, (0, 0), (0, 3))], [(0, 0), (0, column)], transfer_ticks=2)
    events = play(env, ["..", ".."], {0: {0: 0}, 1: {0: 0, 1: 0}})
    assert events.count((1, "handover")) == handovers == env.board.robots["load"][1]
