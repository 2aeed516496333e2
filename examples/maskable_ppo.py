"""Trains stock MaskablePPO on a `_v1` env, and compares it with our rules on the test seeds.

python examples/maskable_ppo.py lifelong/hotspots --minutes 10 --seed 0 --out results/ppo
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecMonitor

import mapd_env
from mapd_agents.policy import SB3Policy
from mapd_agents.vec_env import TeamVecEnv

ROBOTS = 400  # that play side by side
REPORTS = 10


def train(scenario: mapd_env.Scenario, minutes: float, seed: int) -> MaskablePPO:
    """Learn for so many CPU minutes, with a learning rate that falls to nothing."""
    single = mapd_env.make(scenario, version=1)
    single.reset()  # compiles, which is no part of the budget
    single.step({})
    env = TeamVecEnv(scenario, copies=max(1, ROBOTS // single.num_robots))
    begun = time.process_time()

    def spent() -> float:
        return (time.process_time() - begun) / (60 * minutes)

    model = MaskablePPO(
        "MlpPolicy",
        VecMonitor(env),
        learning_rate=lambda _: 1e-3 * max(0.01, 1 - spent()),
        n_steps=64,
        batch_size=8 * env.num_envs,
        n_epochs=2,
        gamma=0.97,
        gae_lambda=0.9,
        stats_window_size=env.num_envs,
        seed=seed,
    )
    for report in range(1, REPORTS + 1):
        before = time.process_time(), env.seconds
        while spent() < report / REPORTS or not model.num_timesteps:
            model.learn(1, reset_num_timesteps=False)  # one rollout, and one update
        share = (env.seconds - before[1]) / max(time.process_time() - before[0], 1e-9)
        returns = [episode["r"] for episode in model.ep_info_buffer] or [np.nan]
        print(f"{model.num_timesteps:,} samples, return {np.mean(returns):.1f}, env {share:.0%}")
    return model


def main() -> None:
    """Train, save and compare."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", help="a preset or a file")
    parser.add_argument("--minutes", type=float, default=10, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--episodes", type=int, default=100, help="of the comparison")
    parser.add_argument("--out", type=Path, default=Path("results/ppo"))
    options = parser.parse_args()
    torch.set_num_threads(1)  # the network is too small to gain from more
    model = train(mapd_env.load_scenario(options.scenario), options.minutes, options.seed)
    options.out.mkdir(parents=True, exist_ok=True)
    model.save(options.out / "model.zip")

    policies = {"greedy": "greedy", "rule": "rule", "ppo": SB3Policy(model)}
    table = mapd_env.evaluate(options.scenario, policies, episodes=options.episodes, workers=0)
    table.to_parquet(options.out / "episodes.parquet")
    print(table.groupby("policy")[[table["headline"][0], "distance"]].mean())
    print(table.groupby("policy")["outcome"].value_counts())
    for rival in ("greedy", "rule"):
        print(f"gain over {rival}, in percent: {mapd_env.paired_gain(table, 'ppo', rival):.1f}")


if __name__ == "__main__":
    main()
