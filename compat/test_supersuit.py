import numpy as np
import pytest
import supersuit
from sb3_contrib.common.maskable.utils import is_masking_supported
from stable_baselines3 import PPO

import mapd_env


def stacked(scenario, copies, base_class="gymnasium", **settings):
    env = supersuit.pettingzoo_env_to_vec_env_v1(mapd_env.make(scenario, version=1, **settings))
    return supersuit.concat_vec_envs_v1(env, copies, base_class=base_class)


def last_allowed(masks):
    return masks.shape[-1] - 1 - np.argmax(masks[..., ::-1], axis=-1)


@pytest.mark.parametrize("seed", [0, None])
def test_copies_never_share_an_episode(seed):
    batch = stacked("lifelong/small", 8, max_ticks=1)
    batch.reset(seed=seed)
    seeds = set()
    for _ in range(10):
        seeds |= {copy.par_env.episode_seed for copy in batch.vec_envs}
        batch.step(np.zeros(batch.num_envs, int))
    assert len(seeds) == 80


def test_the_gymnasium_batch_keeps_masks_and_truncation(preset):
    batch = stacked(preset, 2, max_ticks=12)
    seen, _ = batch.reset(seed=0)
    for _ in range(11):
        seen, *_, infos = batch.step(last_allowed(seen["action_mask"]))
    assert (infos[0]["tick"], infos[0]["masked_actions"]) == (11, 0)
    _, _, finished, cut, infos = batch.step(last_allowed(seen["action_mask"]))
    assert cut.all() and not finished.any()
    assert infos[0]["tick"] == 0  # SuperSuit writes the next episode's info over the last one


def test_plain_ppo_trains_through_the_sb3_adapter(preset):
    batch = stacked(preset, 2, "stable_baselines3", max_ticks=12)
    model = PPO("MultiInputPolicy", batch, n_steps=16, batch_size=16, n_epochs=1).learn(1)
    assert model.num_timesteps == 16 * batch.num_envs


def test_the_sb3_adapter_loses_masks_truncation_and_seeds():
    """The manual says so. If this fails, SuperSuit has mended one of them."""
    batch = stacked("lifelong/small", 2, "stable_baselines3", max_ticks=1)
    batch.reset()
    *_, dones, infos = batch.step(np.zeros(batch.num_envs, int))
    assert dones.all() and "TimeLimit.truncated" not in infos[0]
    with pytest.raises(AttributeError):
        is_masking_supported(batch)
    with pytest.raises(AttributeError, match="seed"):
        PPO("MultiInputPolicy", batch, seed=0)
