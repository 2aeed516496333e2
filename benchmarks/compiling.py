"""Measures a first use: the CPU seconds to import, make, reset and step with an empty cache.

python benchmarks/compiling.py [--problems NAME ...] [--controls NAME ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile

from mapd_env.envs.batch import CONTROLS
from mapd_env.envs.registry import PROBLEM_NAMES

FIRST_USE = """
import sys, time, mapd_env
env = mapd_env.make(sys.argv[1], control=sys.argv[2], version=1)
env.reset(seed=0)
env.step(dict.fromkeys(env.agents, 0))
env.metrics()
print(time.process_time())
"""


def first_use(problem: str, control: str) -> float:
    """Return the CPU seconds of a new process that has every kernel to compile."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", FIRST_USE, problem, control]
        return float(subprocess.check_output(command, env=os.environ | {"MAPD_CACHE_DIR": cache}))


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEM_NAMES, default=PROBLEM_NAMES)
    parser.add_argument("--controls", nargs="+", choices=CONTROLS, default=CONTROLS)
    options = parser.parse_args()
    print("| problem |", *(f'`"{control}"` |' for control in options.controls))
    print("|---|" + "--:|" * len(options.controls))
    for problem in options.problems:
        seconds = [first_use(problem, control) for control in options.controls]
        print(f"| `{problem}` |", *(f"{each:.0f} s |" for each in seconds), flush=True)


if __name__ == "__main__":
    main()
