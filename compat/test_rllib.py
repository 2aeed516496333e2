import subprocess
import sys

import numpy as np
import ray
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.utils.pre_checks.env import check_multiagent_environments

import mapd_env
from mapd_env.envs.wrappers import ObservationsKey


def wrapped(preset, control, version):
    env = mapd_env.make(preset, control=control, version=version, max_ticks=12)
    return env, ParallelPettingZooEnv(ObservationsKey(env))


def test_rllib_s_own_check_passes(preset, control, version):
    check_multiagent_environments(wrapped(preset, control, version)[1])


def test_a_masked_episode_stays_in_its_spaces_and_ends_truncated(preset, control, version):
    env, wrapper = wrapped(preset, control, version)
    random = np.random.default_rng(0)
    observations, _ = wrapper.reset(seed=0)
    truncations = {"__all__": False}
    while not truncations["__all__"]:
        assert wrapper.observation_space.contains(observations)
        assert set(observations["robot_0"]) == {"observations", "action_mask"}
        actions = {
            agent: random.choice(np.flatnonzero(seen["action_mask"]))
            for agent, seen in observations.items()
        }
        observations, _, terminations, truncations, _ = wrapper.step(actions)
        assert not terminations["__all__"]
    assert env.metrics()["ticks"] == 12
    assert not ray.is_initialized()


def test_the_example_trains_and_ends_in_a_comparison(examples, tmp_path):
    command = [sys.executable, examples / "rllib_ppo.py", "--iterations", "1", "--episodes", "2"]
    assert "gain over rule" in subprocess.check_output(command, cwd=tmp_path, text=True)
