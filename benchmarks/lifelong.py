"""Measures the lifelong problem's speed, and how soon the command starts, in CPU time.

python benchmarks/lifelong.py [--data DIR] [--cold]
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from step_rates import batch_step, decision_rate, rate

import mapd_env
from mapd_env.envs.loading import load_scenario

BATCH = 256
RUN = "run lifelong/kiva --policy tp"


def command_seconds(arguments: str, repeats: int, **variables: str) -> float:
    """Return the median CPU time of a whole `mapd` process."""
    command, times = [Path(sys.executable).with_name("mapd"), *arguments.split()], []
    for _ in range(repeats):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(command, env=os.environ | variables, check=True, capture_output=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return statistics.median(times)


def token_passing_seconds(data: Path | None) -> float:
    """Return the median CPU time of a whole episode: 50 robots, 500 tasks, one a tick."""
    scenario, times = load_scenario("lifelong/kiva"), []
    if data is not None:
        scenario = load_scenario(data / "kiva/kiva-50-500-5.map", data / "kiva/kiva-1.task")
    for _ in range(6):
        start = time.process_time()
        mapd_env.play(scenario, "tp", 0)
        times.append(time.process_time() - start)
    return statistics.median(times[1:])  # the first loads the kernels


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="play `tp` on Ma's files, in DIR/kiva")
    parser.add_argument("--cold", action="store_true", help="also compile from nothing")
    options = parser.parse_args()
    print("| what | measured |\n|---|--:|")
    batch = mapd_env.make_vec("lifelong/random", BATCH, control="move")
    steps = rate(batch_step(batch), BATCH * batch.num_robots, multiple=batch.settings.max_ticks)
    print(f'| `lifelong/random` at `"move"`, agent-steps a second | {steps:,.0f} |')
    decisions = decision_rate(mapd_env.make_vec("lifelong/kiva", 64), multiple=1000)
    print(f'| `lifelong/kiva` at `"assign"`, decisions a second | {decisions:,.0f} |')
    print(f"| an episode of `tp` | {token_passing_seconds(options.data):.2f} s |")
    print(f"| `mapd --help` | {command_seconds('--help', 5):.2f} s |")
    print(f"| `mapd {RUN}` | {command_seconds(RUN, 3):.1f} s |", flush=True)
    if options.cold:
        with tempfile.TemporaryDirectory() as cache:
            seconds = command_seconds(RUN, 1, MAPD_CACHE_DIR=cache)
        print(f"| the same, compiling its kernels | {seconds:.0f} s |")


if __name__ == "__main__":
    main()
