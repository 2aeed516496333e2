"""Time, memory and checking of one large episode, and the flow's solve time against scipy's.

python benchmarks/large_fleets.py episode [SCENARIO] [--policy P] [--robots N] [--ticks T]
python benchmarks/large_fleets.py solvers [--robots N] [--plot FILE]
"""

import argparse
import resource
import time
from pathlib import Path

from mapd_baselines.reproduce.solve_times import plot_solve_times, solve_times
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play


def peak_gigabytes() -> float:
    """Return the most memory that this process has held, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def episode(source: str, policy: str, robots: int, ticks: int) -> None:
    """Play one episode at one second a tick, and check its trace."""
    scenario = load_scenario(source, num_robots=robots, max_ticks=ticks, tick_seconds=1)
    played = play(scenario, policy, seed=0)
    counts = {name: played.metrics.get(name, 0) for name in ("ticks", "delivered", "depleted")}
    figures = counts | played.timing
    figures["playing_gigabytes"] = peak_gigabytes()
    trace, begun = played.trace, time.process_time()
    check_trace(trace)
    figures["check_seconds"] = time.process_time() - begun
    figures["peak_gigabytes"] = peak_gigabytes()
    for name, value in figures.items():
        print(f"{name:20}{value:10.6g}")


def main() -> None:
    """Run the benchmark that the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=["episode", "solvers"])
    parser.add_argument("scenario", nargs="?", default="lifelong/sortation")
    parser.add_argument("--policy", default="flow-lanes")
    parser.add_argument("--robots", type=int, default=20_000)
    parser.add_argument("--ticks", type=int, default=1000)
    parser.add_argument("--plot", type=Path, default=Path("solve-times.png"))
    options = parser.parse_args()
    if options.benchmark == "episode":
        episode(options.scenario, options.policy, options.robots, options.ticks)
    else:
        smaller = [size for size in (250, 1000, 2000, 4000, 8000) if size < options.robots]
        times = solve_times([*smaller, options.robots])
        plot_solve_times(times, options.plot)
        print(times.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
