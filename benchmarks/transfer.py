"""Transfers: planning time per request, decisions a second, and what becomes of items under faults.

python benchmarks/transfer.py [--runs 500]
"""

import argparse
from collections import Counter
from typing import Any

from step_rates import decision_rate

import mapd_env
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play

PLANNERS = ("auction-transfer", "greedy", "auction", "auction-transfer", "nearest")
FATES = ("released", "delivered", "cancelled", "rejected", "lost")
LARGE = {"num_robots": 800, "num_tasks": 2400}
SIZES: dict[str, tuple[int, dict[str, Any]]] = {  # seeds, and changes to transfer/city
    "city": (10, {}),
    "ten times the robots and items": (1, LARGE),
    "the same, ten times as fast": (1, LARGE | {"spacing": 0.125}),
}


def milliseconds_per_request(seeds: int, settings: dict[str, Any]) -> float:
    """Time all that `auction-transfer` does, its orders at each tick included."""
    scenario = load_scenario("transfer/city", **settings)
    episodes = [play(scenario, "auction-transfer", seed, record=False) for seed in range(seeds)]
    seconds = sum(episode.timing["policy_seconds"] for episode in episodes)
    return 1000 * seconds / sum(episode.metrics["released"] for episode in episodes)


def decisions_per_second() -> dict[str, float]:
    """Time the office at "assign", over about an episode in each of 16 envs at a time."""
    env, greedy = mapd_env.make("transfer/office"), mapd_env.make_policy("greedy", "transfer")
    env.reset(seed=0)
    greedy.reset(env)  # to learn the features' columns
    return {
        name: decision_rate(mapd_env.make_vec("transfer/office", 16), 60, chooser)
        for name, chooser in (("greedy", greedy), ("random choices", None))
    }


def fates(preset: str, runs: int, hard_every: int) -> Counter[str]:
    """Play and check a new seed each time. Every `hard_every`-th run has hard windows."""
    counts: Counter[str] = Counter()
    for seed in range(runs):
        scenario = load_scenario(preset, hard_windows=seed % hard_every == 0)
        episode = play(scenario, "lns-transfer" if seed % 20 == 1 else PLANNERS[seed % 5], seed)
        metrics = check_trace(episode.trace)  # it also holds each robot to its capacity
        counts[episode.outcome] += 1
        counts.update({name: int(metrics[name]) for name in (*FATES, "handovers")})
        counts["unaccounted"] += int(metrics["released"] - sum(metrics[f] for f in FATES[1:]))
        counts["ticks late"] += int(metrics["lateness"])
    return counts


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="seeded runs with faults")
    runs = parser.parse_args().runs
    for name, (seeds, settings) in SIZES.items():
        print(f"{name}: {milliseconds_per_request(seeds, settings):.2f} ms a request", flush=True)
    for name, rate in decisions_per_second().items():
        print(f"office under {name}: {rate:,.0f} decisions a second", flush=True)
    print(f"faults, {runs} runs: {dict(fates('transfer/faults', runs, 3))}", flush=True)
    print(f"office, hard windows, {runs // 5} runs: {dict(fates('transfer/office', runs // 5, 1))}")


if __name__ == "__main__":
    main()
