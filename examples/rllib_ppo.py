"""Train RLlib's PPO with action masking, and compare the result with `greedy` and `rule`.

python examples/rllib_ppo.py lifelong/small
"""

import argparse
import os
import site
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

# Ray reads these on import: listen on 127.0.0.1 only, and report nothing.
os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")

import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModuleSpec
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule
from ray.tune import register_env

import mapd_env
from mapd_env.arrays import Array
from mapd_env.envs.wrappers import ObservationsKey


class RLlibPolicy(mapd_env.Chooser):
    """Each robot takes the module's likeliest legal action."""

    control, version, reads_flat, learns = "team", 1, True, True

    def __init__(self, module: torch.nn.Module) -> None:
        self.module = module

    def choose(self, features: Array, masks: Array) -> Array:
        seen = {"observations": torch.tensor(features), "action_mask": torch.tensor(masks)}
        with torch.no_grad():
            logits = self.module.forward_inference({"obs": seen})["action_dist_inputs"]
        return logits.argmax(dim=1).numpy()


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", nargs="?", default="lifelong/small")
parser.add_argument("--iterations", type=int, default=20, help="of 2,048 steps of a whole team")
parser.add_argument("--seed", type=int, default=0, help="of the training")
parser.add_argument("--episodes", type=int, default=100, help="test seeds to compare on")
args = parser.parse_args()
torch.set_num_threads(1)

# Unless its home describes a cluster, Ray asks the clouds' metadata addresses where it runs.
home = tempfile.TemporaryDirectory()
Path(home.name, "ray_bootstrap_config.yaml").write_text("provider: {type: local}")
with patch.dict(os.environ, HOME=home.name, PYTHONUSERBASE=site.getuserbase()):
    ray.init("local", num_cpus=0, include_dashboard=False)

register_env(
    "warehouse",
    lambda _: ParallelPettingZooEnv(ObservationsKey(mapd_env.make(args.scenario, version=1))),
)
network = {"fcnet_hiddens": [64, 64], "vf_share_layers": False}
algorithm = (
    PPOConfig()
    .environment("warehouse")
    .env_runners(num_env_runners=0, num_envs_per_env_runner=8)
    .multi_agent(policies={"robot"}, policy_mapping_fn=lambda *_, **__: "robot")
    .rl_module(rl_module_spec=RLModuleSpec(ActionMaskingTorchRLModule, model_config=network))
    .training(gamma=0.97, lambda_=0.8, lr=2e-3, clip_param=0.2, use_kl_loss=False)
    .training(train_batch_size_per_learner=2048, minibatch_size=2048, num_epochs=3)
    .debugging(seed=2_000_000 + 1000 * args.seed)  # it seeds the envs too: keep off the test seeds
    .build_algo()
)
for iteration in range(args.iterations):
    mean = algorithm.train()["env_runners"].get("episode_return_mean", "none yet")
    print(f"iteration {iteration}, {time.process_time():.0f} CPU seconds, return: {mean}")

policies = {"greedy": "greedy", "rule": "rule", "ppo": RLlibPolicy(algorithm.get_module("robot"))}
algorithm.stop()
ray.shutdown()
table = mapd_env.evaluate(args.scenario, policies, args.episodes, workers=0)
print(table.groupby("policy")[table["headline"][0]].mean().round(2))
print(table.groupby("policy")["outcome"].value_counts())
for rival in ("greedy", "rule"):
    print(f"gain over {rival}: {mapd_env.paired_gain(table, 'ppo', rival):.1f} percent")
