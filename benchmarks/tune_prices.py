"""Tunes `lns-priced` on validation seeds of the training scenarios, around today's settings.

python benchmarks/tune_prices.py --minutes 4

An episode is dear and its cost is noisy. So each seed is played with several settings, far apart,
and one quadratic is fitted to the logarithm of the cost over all of them.
"""

import argparse
import itertools
import time

import numpy as np

import mapd_env
from mapd_baselines.transfer.priced import LnsPriced
from mapd_env.arrays import Array
from mapd_env.envs.batch import FIRST_VALIDATION_SEED
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.suites import training_scenarios

FACTORS = {"time": 2.0, "tightness": 2.0, "leeway": 1.6, "easing": 3.0}  # of a step up or down
FIRST_SEED, PAIRS = FIRST_VALIDATION_SEED + 2000, 4  # of opposite steps, on each seed


def settings_at(steps: Array) -> dict[str, float]:
    """Return the settings that lie so many steps from today's."""
    today = LnsPriced()
    return {
        name: round(float(getattr(today, name) * factor**step), 2)
        for (name, factor), step in zip(FACTORS.items(), steps, strict=True)
    }


def log_cost(env: Warehouse, seed: int, steps: Array) -> float:
    """Play one episode."""
    policy = mapd_env.make_policy("lns-priced", env.problem, **settings_at(steps))
    assert isinstance(policy, LnsPriced)
    env.reset(seed)
    policy.reset(env)
    while env.agents:
        env.advance(policy.plan(env))
    return float(np.log(env.metrics()["excess_cost"]))


def terms(steps: Array) -> Array:
    """Return the quadratic's terms at (points, settings)."""
    one, other = np.triu_indices(steps.shape[1])
    return np.column_stack([steps, steps[:, one] * steps[:, other]])


def main() -> None:
    """Print the fit's best settings, and what each setting does alone."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=4, help="of CPU time")
    ends = time.process_time() + 60 * parser.parse_args().minutes
    envs = [mapd_env.make(name, control="full") for name in training_scenarios("suite/transfer")]
    rng, inputs, costs = np.random.default_rng(0), [], []
    for seed, env in enumerate(itertools.cycle(envs), FIRST_SEED):
        half = rng.integers(-1, 2, (PAIRS, len(FACTORS)))
        tried = np.concatenate([half, -half])
        found = np.array([log_cost(env, seed, steps) for steps in tried])
        inputs.append(terms(tried) - terms(tried).mean(axis=0))
        costs.append(found - found.mean())
        if time.process_time() > ends:
            break
    fit = 100 * np.linalg.lstsq(np.concatenate(inputs), np.concatenate(costs))[0]
    grid = np.array(list(itertools.product(np.linspace(-1, 1, 9), repeat=len(FACTORS))))
    changes = terms(grid) @ fit
    print(f"{2 * PAIRS * len(costs)} episodes")
    print(f"{settings_at(grid[changes.argmin()])}: {changes.min():+.1f}% by the fit")
    for name, step in zip(FACTORS, np.eye(len(FACTORS)), strict=True):
        down, up = terms(np.array([-step, step])) @ fit
        print(f"{name}: a step down {down:+.1f}%, up {up:+.1f}%")


if __name__ == "__main__":
    main()
