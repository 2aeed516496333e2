"""Measures each problem's speed, threads, and cost at ten times the size, with random actions.

python benchmarks/scaling.py [problems] [threads] [sizes]
"""

import sys
import time
import tracemalloc
from functools import partial
from typing import Any

import numpy as np
from step_rates import batch_step, decision_rate, dict_step, rate

import mapd_env
from mapd_env.envs.registry import problems as all_problems

BATCH = 256
ROUNDS = 7
BASE = {"num_robots": 64, "height": 32, "width": 32, "num_envs": 64}
SIZES = {
    "base": {},
    "10 x the batch": {"num_envs": 640},
    "10 x the robots": {"num_robots": 640},
    "10 x the cells": {"height": 101, "width": 101},
    "10 x the cells, no distance tables": {"height": 101, "width": 101, "distance_megabytes": 0},
    "10 x robots and cells": {"num_robots": 640, "height": 101, "width": 101},
    "10 x all three": {"num_robots": 640, "height": 101, "width": 101, "num_envs": 640},
}


def problems() -> None:
    """Print the speed of each problem's first preset."""
    print('| preset | robots | `"move"`, batched | `"move"`, dicts | `"assign"`, batched |')
    print("|---|--:|--:|--:|--:|")
    for problem in all_problems().values():
        preset = next(iter(problem.presets))
        batch = mapd_env.make_vec(preset, BATCH, control="move")
        robots = batch.num_robots
        batched = rate(batch_step(batch), BATCH * robots)
        dicts = rate(dict_step(mapd_env.make(preset, control="move")), robots)
        decisions = decision_rate(mapd_env.make_vec(preset, 64))
        cells = f"{batched:,.0f} | {dicts:,.0f} | {decisions:,.0f}"
        print(f"| `{preset}` | {robots} | {cells} |", flush=True)


def threads() -> None:
    """Print two threads' gain by the wall clock, which needs two idle cores."""
    print("| envs | two threads, agent-steps per second | gain | range |\n|--:|--:|--:|--:|")
    for size in (BATCH, 4 * BATCH):
        one, two = (
            mapd_env.make_vec("lifelong/random", size, control="move", threads=count)
            for count in (1, 2)
        )
        measure = partial(rate, rounds=1, multiple=one.settings.max_ticks, clock=time.perf_counter)
        steps, work = (batch_step(one), batch_step(two)), size * one.num_robots
        rates = np.array([[measure(step, work) for step in steps] for _ in range(ROUNDS)])
        gains = rates[:, 1] / rates[:, 0]
        print(
            f"| {size:,} | {np.median(rates[:, 1]):,.0f} | {np.median(gains):.2f} | "
            f"{gains.min():.2f} to {gains.max():.2f} |",
            flush=True,
        )
        two.close()


def sizes() -> None:
    """Print time and memory per agent-step on a random floor, between resets."""
    print("| size | ns | against base | bytes | against base |\n|---|--:|--:|--:|--:|")
    mapd_env.make_vec("lifelong/kiva", 1, control="move").reset(seed=0)  # loads the kernels
    base = None
    for seed, (name, change) in enumerate(SIZES.items()):
        tracemalloc.start()  # each floor is new, so that its distance tables are counted
        options: dict[str, Any] = BASE | change | {"max_ticks": 10_000}
        batch = mapd_env.make_vec("lifelong/random", control="move", floor_seed=seed, **options)
        step, agents = batch_step(batch), batch.num_envs * batch.num_robots
        step()
        memory = tracemalloc.get_traced_memory()[1] / agents
        tracemalloc.stop()
        cost = 1e9 / rate(step, agents)
        base = base or (cost, memory)
        cells = f"{cost:.0f} | {cost / base[0]:.2f} | {memory:,.0f} | {memory / base[1]:.2f}"
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (problems, threads, sizes)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
        print()
