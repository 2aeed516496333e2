import pytest
import torch
from torchrl.envs import PettingZooWrapper
from torchrl.envs.utils import check_env_specs

import mapd_env


def wrapped(preset, control, version, **options):
    env = mapd_env.make(preset, control=control, version=version, max_ticks=12)
    return env, PettingZooWrapper(env, categorical_actions=True, use_mask=True, seed=0, **options)


def test_the_specs_match_what_the_env_returns(preset, control, version):
    check_env_specs(wrapped(preset, control, version, return_state=True)[1])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_random_rollout_keeps_to_the_masks_and_ends_truncated(preset, control, version):
    env, wrapper = wrapped(preset, control, version)
    torch.manual_seed(0)
    rollout = wrapper.rollout(5000)
    assert rollout["robot", "action"].shape[1] == env.num_robots
    assert rollout["robot", "action_mask"].gather(-1, rollout["robot", "action"][..., None]).all()
    assert rollout["next", "truncated"][-1].all()
    assert not rollout["next", "terminated"].any()
    assert env.metrics()["ticks"] == 12
