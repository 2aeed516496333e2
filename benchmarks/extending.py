"""Measures what a user's hooks cost a batch, and how long a fork takes, in CPU time.

python benchmarks/extending.py [hooks] [forks]
"""

import copy
import sys
import time
from itertools import count
from typing import Any

import numpy as np
from step_rates import rate

import mapd_env
from mapd_env.problems import Lifelong

PRESET, BATCH = "lifelong/hotspots", 256
TICKS = 100  # of an episode: short, so that drawing its demand counts
STEPS = {"team": 2 * TICKS, "assign": 3 * TICKS, "move": 4 * TICKS}


class Score(Lifelong):
    """Pays each robot for its deliveries, less its lead over the fleet's mean."""

    def score(self, view: Any) -> Any:
        delivered = view.board.robots["delivered"]
        return delivered - np.abs(delivered - delivered.mean(axis=1, keepdims=True))


class Features(Lifelong):
    """Adds a feature of each candidate's item, and one of the env."""

    extra_features = ("waited", "hour")

    def features(self, view: Any) -> dict[str, Any]:
        now = view.board.clock["tick"]
        return {"waited": (now[:, None, None] - view.item("release")) / 100, "hour": now / 100}


class Releases(Lifelong):
    """Draws the usual demand, but as a user's own."""

    def releases(self, settings: Any, rng: Any) -> Any:
        return super().releases(settings, rng)


def hooks() -> None:
    """Print each hook's share of a batch's speed. All play the same episodes, a step in turn."""
    problems, random = (Lifelong, Score, Features, Releases), np.random.default_rng(0)
    print("| control | env-steps a second | `score` | `features` | `releases` |")
    print("|---|--:|--:|--:|--:|")
    for control, steps in STEPS.items():
        options: dict[str, Any] = {"control": control, "max_ticks": TICKS}
        scenarios = [mapd_env.load_scenario(PRESET, problem=problem) for problem in problems]
        batches = [mapd_env.make_vec(scenario, BATCH, **options) for scenario in scenarios]
        masks = [batch.reset(seed=0)[0] for batch in batches][0]["action_mask"]  # noqa: RUF015
        seconds = np.zeros((steps + 1, len(batches)))
        for step in range(steps + 1):
            actions = (masks * random.integers(1, 100, masks.shape, np.int8)).argmax(axis=-1)
            for index in random.permutation(len(batches)):
                start = time.process_time()
                masks = batches[index].step(actions)[0]["action_mask"]
                seconds[step, index] = time.process_time() - start
        plain, *hooked = seconds[1:].sum(axis=0)  # the first step loads kernels
        costs = [f"{1 - plain / each:.0%}" for each in hooked]
        if control == "move":  # it has no candidates
            costs[1] = ""
        cells = f"{BATCH * steps / plain:,.0f} | {' | '.join(costs)}"
        print(f'| `"{control}"` | {cells} |', flush=True)


def forks() -> None:
    """Print the time of a fork and of a deep copy, 200 ticks into an episode."""
    print("| control | `fork`, ms | `copy.deepcopy`, ms |\n|---|--:|--:|")
    for control in ("team", "assign"):
        env, seeds = mapd_env.make(PRESET, control=control), count()
        policy, seen = mapd_env.make_policy("greedy", env.problem), env.reset(seed=0)[0]
        policy.reset(env)
        while env.board.clock["tick"] < 200:
            seen = env.step(policy.act(seen))[0]
        fork = rate(lambda: env.fork(next(seeds)), 1, seconds=0.2)  # noqa: B023 - called at once
        deep = rate(lambda: copy.deepcopy(env), 1, seconds=0.2)  # noqa: B023
        print(f'| `"{control}"` | {1000 / fork:.2f} | {1000 / deep:.2f} |', flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (hooks, forks)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
        print()
