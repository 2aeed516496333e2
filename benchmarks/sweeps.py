"""How sweeps scale, and how far their intervals can be trusted.

python benchmarks/sweeps.py speedup    # two workers against one; needs two idle cores
python benchmarks/sweeps.py memory     # over 10,000 episodes
python benchmarks/sweeps.py coverage   # of the 95% intervals
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil  # comes with the cluster extra

from mapd_env.evaluation.statistics import mean_interval

EVAL = [sys.executable, "-m", "mapd_env.cli", "eval", "lifelong/kiva", "-p", "tp", "-p", "greedy"]
MEGABYTE = 1 << 20


def timed_sweep(workers: int, episodes: int) -> float:
    """Return the wall time of a whole command, from its start to its report."""
    options = f"--sweep num_robots=20,35,50 --episodes {episodes} --workers {workers}".split()
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        subprocess.run([*EVAL, *options, "--out", out], check=True, capture_output=True)
        return time.perf_counter() - start


def speedup() -> bool:
    """Size a sweep to take one worker a minute, and time it with one and with two."""
    timed_sweep(1, 1)  # compiles
    short, longer = timed_sweep(1, 2), timed_sweep(1, 22)
    episodes = 2 + round((60 - short) * 20 / (longer - short))
    one, two = timed_sweep(1, episodes), timed_sweep(2, episodes)
    print(f"{6 * episodes} episodes: one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} x")
    return one / two >= 1.7


def memory() -> bool:
    """Watch the command and its worker through 10,000 short episodes."""
    options = "--set num_robots=5 --set num_tasks=10 --episodes 5000 --workers 1".split()  # noqa: SIM905
    marks, sizes, peak = [1000, 2500, 5000, 7500, 9900], [], 0
    with tempfile.TemporaryDirectory() as out:
        run = psutil.Popen([*EVAL, *options, "--out", out], stdout=subprocess.DEVNULL)
        while run.poll() is None:
            peak = max(peak, run.memory_info().rss)
            folders = list(Path(out).glob("episodes/*"))
            if marks and any((folder / f"{marks[0] // 2}.json").exists() for folder in folders):
                main, worker = (p.memory_info().rss / MEGABYTE for p in (run, *run.children()))
                print(f"{marks.pop(0):>6} episodes: command {main:.1f} MB, worker {worker:.1f} MB")
                sizes.append(main + worker)
            time.sleep(0.05)
    print(f"the command's peak, while it writes tables and report: {peak / MEGABYTE:.0f} MB")
    return run.returncode == 0 and not marks and sizes[-1] <= 1.05 * sizes[0]


def coverage() -> bool:
    """Count how often the interval holds a true mean, of symmetric and of skewed differences."""
    random, shares = np.random.default_rng(5), {}
    for name, draw, truth in (("normal", random.normal, 0), ("exponential", random.exponential, 1)):
        for count in (5, 10, 30, 100):
            estimates = [mean_interval(draw(size=count)) for _ in range(2000)]
            shares[name, count] = np.mean([one.low <= truth <= one.high for one in estimates])
            print(f"{name}, {count} episodes: {shares[name, count]:.1%}")
    return all(0.935 <= share <= 0.965 for (name, _), share in shares.items() if name == "normal")


if __name__ == "__main__":
    benchmarks = {"speedup": speedup, "memory": memory, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("benchmark", choices=benchmarks)
    sys.exit(
        0 if benchmarks[parser.parse_args().benchmark]() else "This is worse than it should be."
    )
