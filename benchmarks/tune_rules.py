"""Tunes the weights of a problem's `rule` on validation seeds, starting from today's.

python benchmarks/tune_rules.py lifelong/hotspots lifelong/kiva --generations 60

It is an evolution strategy: each change to the weights meets the same instance as its opposite.
At the end, the old and the new weights play validation seeds that the search did not use.
"""

import argparse
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

import mapd_env
from mapd_agents.playoff import play_out
from mapd_env.arrays import Array
from mapd_env.envs.batch import FIRST_VALIDATION_SEED, Batch

PAIRS = 32  # changes in a generation
HELD_OUT, SEARCHED = 1000, 9000  # validation seeds
SPREAD, LEAST_SPREAD = 0.25, 0.08  # of a change: as a share of the weight, and added to that


class Court:
    """Plays a rule on one preset, with other weights in each of 2 x PAIRS copies."""

    def __init__(self, preset: str) -> None:
        self.preset, self.env = preset, mapd_env.make(preset, control="assign")
        self.env.reset(seed=FIRST_VALIDATION_SEED)
        self.batch = Batch(self.env.setup, 2 * PAIRS, "assign")
        self.rule: Any = mapd_env.make_policy("rule", self.env.problem)
        self.weights = {k: v for k, v in asdict(self.rule).items() if k != "control"}

    def play(self, weights: Array, seeds: Sequence[int]) -> Array:
        """Return the headlines of (copies, weights), with the sign that makes lower better."""
        rule = replace(self.rule, **dict(zip(self.weights, weights.T[..., None], strict=True)))
        rule.reset(self.env)
        play_out(self.batch, [FIRST_VALIDATION_SEED + seed for seed in seeds], rule.choose)
        setup = self.batch.setup
        found = np.array([self.batch.metrics(copy)[setup.headline] for copy in range(2 * PAIRS)])
        return -found if setup.higher_is_better else found

    def judge(self, weights: Array, episodes: int) -> Array:
        """Return the headlines of one set of weights on the held-out seeds."""
        alike, firsts = np.tile(weights, (2 * PAIRS, 1)), range(0, episodes, 2 * PAIRS)
        return np.concatenate([self.play(alike, range(at, at + 2 * PAIRS)) for at in firsts])


def tune(courts: Sequence[Court], weights: Array, generations: int) -> Array:
    """Return the mean of the weights over the last third of the search."""
    rng, path = np.random.default_rng(0), []
    for generation in range(generations):
        spread = SPREAD * abs(weights) + LEAST_SPREAD
        changes = rng.normal(size=(PAIRS, len(weights)))
        tried = weights + spread * np.concatenate([changes, -changes])
        seeds = (HELD_OUT + (generation * PAIRS + np.arange(PAIRS)) % SEARCHED).tolist()
        plays = np.array([court.play(tried, seeds * 2).reshape(2, PAIRS) for court in courts])
        gains = ((plays[:, 1] - plays[:, 0]) / abs(plays).mean(axis=1)).sum(axis=0)
        votes = np.clip(gains / max(abs(gains).mean(), 1e-9), -3, 3)
        weights = weights + spread * (votes @ changes) / PAIRS
        path.append(weights)
    return np.mean(path[2 * generations // 3 :], axis=0).round(2)


def main() -> None:
    """Print the new weights, and what they gain."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="+", help="of one problem; each counts alike")
    parser.add_argument("--generations", type=int, default=60)
    arguments = parser.parse_args()
    courts = [Court(preset) for preset in arguments.presets]
    old = np.array(list(courts[0].weights.values()), float)
    new = tune(courts, old, arguments.generations)
    print(dict(zip(courts[0].weights, new.tolist(), strict=True)))
    for court in courts:
        before, after = (abs(court.judge(weights, 128).mean()) for weights in (old, new))
        print(f"{court.preset}: {before:.2f} -> {after:.2f}")


if __name__ == "__main__":
    main()
