"""Tasks that are not yet released change nothing that a policy is shown."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import mapd_env
from mapd_env.envs.batch import CONTROLS
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.setup import Setup

# Small episodes in which tasks are still to come after the robots have made many choices.
CASES = {
    "lifelong": ("lifelong/hotspots", {"num_robots": 4, "num_tasks": 24, "task_rate": 0.3}),
    "pool": ("lifelong/kiva", {"num_robots": 4, "num_tasks": 16, "pool_ratio": 1.5}),
    "battery": ("battery/scarce", {"num_robots": 4, "num_tasks": 24}),
    "dynamic_orders": ("dynamic-orders/stream", {"num_robots": 4, "num_orders": 12}),
    "bucket_brigade": ("bucket-brigade/tall", {"num_tasks": 12, "refilled": 0.7}),
    "transfer": ("transfer/office", {"num_robots": 4, "num_tasks": 16}),
    "fulfilment": ("fulfilment/small", {"num_robots": 4, "num_orders": 12, "cancel_share": 0}),
}
MOST_STEPS = 150


def with_other_future(instance, known):
    """Keep the first tasks. The others come later, with each other's stops, and one never does."""
    tasks = instance.tasks
    stops, terms = tasks.stops.copy(), tasks.terms.copy()
    stops[known:] = stops[known:][::-1]
    terms["release"][known:] += 7
    terms["earliest"][known:] += 7
    terms["deadline"][known:] -= 3
    other = replace(tasks, stops=stops, terms=terms, lines=None).select(slice(-1))
    assert not np.array_equal(other.stops[known:], tasks.stops[known:-1])
    return replace(instance, tasks=other)


def shown(env, returned):
    mechanics = [array for state in env.mechanics for array in state]
    return returned, env.state(), [array.tobytes() for array in (*env.board, *mechanics)]


def steps_alike(case, control, monkeypatch, show=shown):
    """Play two futures side by side until a task that differs comes, and count the steps."""
    preset, settings = CASES[case]
    envs = [mapd_env.make(preset, control=control, **settings) for _ in range(2)]
    true = envs[0].setup.draw(0)
    release = true.tasks.terms["release"]
    known = len(release) // 2 if true.pool else (release <= np.median(release)).sum()
    monkeypatch.setattr(envs[1].setup, "draw", lambda seed: with_other_future(true, known))
    returned, rng = [env.reset(seed=0) for env in envs], np.random.default_rng(0)
    for step in itertools.count():
        if step == MOST_STEPS or envs[0].board.clock["released"] > known or not envs[0].agents:
            return step
        np.testing.assert_equal(*map(show, envs, returned))
        actions = {
            agent: rng.choice(np.flatnonzero(seen["action_mask"]))
            for agent, seen in returned[0][0].items()
        }
        returned = [env.step(actions) for env in envs]


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("case", CASES)
def test_unreleased_tasks_change_no_observation_reward_or_board(case, control, monkeypatch):
    assert steps_alike(case, control, monkeypatch) >= 5


def test_this_would_notice_a_leak(monkeypatch):
    def leaky(env, returned):
        return env.batch.sim.world.task_stops[0, -2]

    with pytest.raises(AssertionError, match="not equal"):
        steps_alike("lifelong", "assign", monkeypatch, leaky)


def test_every_problem_has_a_case():
    covered = {Setup(load_scenario(preset)).problem.name for preset, _ in CASES.values()}
    ours = (getattr(mapd_env.problems, name) for name in mapd_env.problems.__all__)
    assert covered == {kind.name for kind in ours if issubclass(kind, mapd_env.Problem)}
