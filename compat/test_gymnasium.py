from functools import partial
from importlib.util import find_spec

import gymnasium
import numpy as np
import pytest
from moviepy import VideoFileClip
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import SubprocVecEnv


@pytest.fixture
def name(preset, version):
    """The Gymnasium id. The module in front of it is imported first, also in a new process."""
    problem = preset.partition("/")[0].replace("-", "_")
    if not find_spec(f"mapd_env.{problem}_v{version}"):
        pytest.skip(f"{problem} has no version {version}")
    return f"mapd_env:mapd/{problem}-v{version}"


def last_allowed(masks):
    return masks.shape[-1] - 1 - np.argmax(masks[..., ::-1], axis=-1)


def test_record_video_writes_a_film_of_the_episode(name, tmp_path):
    env = gymnasium.make(name, render_mode="rgb_array", max_ticks=30)
    env = gymnasium.wrappers.RecordVideo(env, str(tmp_path / "films"), video_length=200)
    observation, _ = env.reset(seed=0)
    shape, over = env.render().shape, False
    while not over:
        observation, _, *ends, _ = env.step(last_allowed(observation["action_mask"]))
        over = any(ends)
    env.close()
    (film,) = (tmp_path / "films").glob("*.mp4")
    with VideoFileClip(film) as clip:
        first, *_, last = (frame.astype(int) for frame in clip.iter_frames())
    assert first.shape == shape
    assert np.abs(first - last).max() > 64  # more than compression does


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_env_plays_what_its_envs_play_singly(name, mode):
    batch = gymnasium.make_vec(name, 2, vectorization_mode=mode, max_ticks=12)
    single = gymnasium.make(name, max_ticks=12)
    observations, _ = batch.reset(seed=5)
    observation, _ = single.reset(seed=6)
    truncated = False
    while not truncated:
        assert observations in batch.observation_space
        assert np.array_equal(observations["observation"][1], observation["observation"])
        actions = last_allowed(observations["action_mask"])
        observations, rewards, _, truncations, _ = batch.step(actions)
        observation, reward, _, truncated, _ = single.step(actions[1])
        assert (rewards[1], truncations[1]) == (reward, truncated)
    assert batch.step(actions)[-1]["tick"][1] < 12  # the next episode has begun
    batch.close()


def test_sb3_learns_in_subprocesses_which_keep_masks_and_truncation(name):
    batch = SubprocVecEnv([partial(gymnasium.make, name, max_ticks=12)] * 2)
    observations, dones = batch.reset(), [False]
    while not dones[0]:
        assert np.array_equal(batch.env_method("action_masks"), observations["action_mask"])
        observations, _, dones, infos = batch.step(last_allowed(observations["action_mask"]))
    assert infos[0]["TimeLimit.truncated"]
    assert infos[0]["terminal_observation"] in batch.observation_space
    model = PPO("MultiInputPolicy", batch, n_steps=16, batch_size=32, n_epochs=1).learn(32)
    assert model.num_timesteps == 32
    batch.close()
