"""Stock Stable-Baselines3 trains on `TeamVecEnv`, and its models enter the harness."""

import numpy as np
import pytest

import mapd_env
from mapd_agents.policy import SB3Policy

pytest.importorskip("sb3_contrib", reason="the `learn` extra is not installed")

from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from mapd_agents.vec_env import TeamVecEnv

SHORT = {"num_robots": 4, "num_tasks": 6}


def seeds(env):
    return [instance.seed for batch in env.batches for instance in batch.batch.sim.instances]


def test_samples_and_the_monitors_returns_are_those_of_the_pettingzoo_env():
    inner = TeamVecEnv("lifelong/hotspots", copies=2, **SHORT)
    env, single = VecMonitor(inner), mapd_env.make("lifelong/hotspots", version=1, **SHORT)
    observations, total = env.reset(), 0
    seen = single.reset(seed=seeds(inner)[1])[0]
    while single.agents:
        np.testing.assert_array_equal(
            observations[4:], [each["observation"] for each in seen.values()]
        )
        actions = np.array(env.env_method("action_masks"))[:, 1].astype(int)
        observations, _, dones, infos = env.step(actions)
        seen, rewards, *_ = single.step(dict(zip(single.agents, actions[4:], strict=True)))
        total += rewards["robot_0"]
    assert dones[4:].all()
    assert infos[4]["episode"]["r"] == pytest.approx(total, abs=1e-3)
    assert (infos[4]["metrics"], infos[4]["TimeLimit.truncated"]) == (single.metrics(), False)
    np.testing.assert_array_equal(infos[7]["terminal_observation"], seen["robot_3"]["observation"])


def test_a_time_limit_is_marked_for_bootstrapping():
    env = TeamVecEnv("lifelong/hotspots", copies=1, max_ticks=1, **SHORT)
    env.reset()
    assert all(info["TimeLimit.truncated"] for info in env.step(np.zeros(4, int))[3])


def test_a_seed_repeats_and_a_second_env_has_other_episodes(tmp_path):
    played = []
    for _ in range(2):
        env, judge = (TeamVecEnv("lifelong/hotspots", 2, max_ticks=5, **SHORT) for _ in range(2))
        callback = MaskableEvalCallback(
            VecMonitor(judge), eval_freq=8, n_eval_episodes=2, verbose=0
        )
        MaskablePPO("MlpPolicy", VecMonitor(env), n_steps=8, seed=3).learn(64, callback=callback)
        assert np.isfinite(callback.last_mean_reward)
        played.append((seeds(env), seeds(judge)))
    assert played[0][0] == played[1][0]
    assert len({*played[0][0], *played[0][1], *played[1][1]}) == 6
    assert min(played[0][0]) > 2_000_000


def test_several_scenarios_share_the_copies_if_they_are_of_one_problem():
    floors = [mapd_env.load_scenario("lifelong/kiva", num_robots=robots) for robots in (3, 5)]
    env = TeamVecEnv(floors, copies=3)
    assert env.reset().shape == (2 * 3 + 5, len(env.feature_names))
    assert env.step(np.zeros(11, int))[1].shape == (11,)
    with pytest.raises(mapd_env.InputError, match="different observations"):
        TeamVecEnv(["lifelong/kiva", "battery/scarce"])
    with pytest.raises(mapd_env.InputError, match="one copy for each"):
        TeamVecEnv(floors, copies=1)


def test_a_model_plays_in_a_worker_as_it_does_itself_with_its_normalisation():
    env = VecNormalize(TeamVecEnv("lifelong/hotspots", 2, **SHORT))
    model = MaskablePPO("MlpPolicy", env, n_steps=16, seed=0).learn(128)
    scenario = mapd_env.load_scenario("lifelong/hotspots", max_ticks=40, **SHORT)
    policy = SB3Policy(model)
    table = mapd_env.evaluate(scenario, [policy], episodes=1, workers=1)
    batch = mapd_env.make_vec(scenario, 1, version=1)
    seen = batch.reset(seed=0)[0]
    while not batch.final_metrics:
        scaled, masks = env.normalize_obs(seen["observation"][0]), seen["action_mask"][0]
        seen = batch.step(model.predict(scaled, action_masks=masks, deterministic=True)[0][None])[0]
    assert table["distance"][0] == batch.final_metrics[0]["distance"] > 0
    assert (
        table["weights_hash"][0] == policy.weights_hash != SB3Policy(model.learn(128)).weights_hash
    )
    sampler = SB3Policy(model, deterministic=False)
    plays = [mapd_env.play(scenario, sampler, 0).trace["robots"] for _ in range(2)]
    assert plays[0] == plays[1]
    with pytest.raises(mapd_env.InputError, match="the model reads 117 numbers"):
        mapd_env.play("battery/scarce", policy, 0)
