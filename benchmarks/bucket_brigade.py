"""The bucket brigade: decisions per CPU second, and whether seeded runs all finish.

python benchmarks/bucket_brigade.py [--runs 1008]
"""

import argparse
from collections import Counter
from itertools import product

from step_rates import decision_rate

import mapd_env
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play

LAYOUTS = ("tall", "wide", "large")
RULES = ("individual", "cooperative", "adaptive", "greedy")


def outcomes(runs: int) -> Counter[str]:
    """Play and check a new seed each time, over layouts, rules and 1 to 12 robots."""
    fleets = range(1, 13)
    cases = [*product(("tall", "wide"), RULES, fleets)] * 10 + [*product(["large"], RULES, fleets)]
    counts: Counter[str] = Counter()
    for seed in range(runs):
        layout, rule, robots = cases[seed % len(cases)]
        episode = play(load_scenario(f"bucket-brigade/{layout}", num_robots=robots), rule, seed)
        counts[episode.outcome] += 1
        counts["parcels left"] += int(check_trace(episode.trace)["unfinished"])
    return counts


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1008, help="seeded runs to finish")
    runs = parser.parse_args().runs
    for layout in LAYOUTS:
        rate = decision_rate(mapd_env.make_vec(f"bucket-brigade/{layout}", 256), multiple=700)
        print(f"{layout}: {rate:,.0f} decisions per CPU second", flush=True)
    print(f"{runs} runs: {dict(outcomes(runs))}")


if __name__ == "__main__":
    main()
