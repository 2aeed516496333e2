"""Measures POGEMA, Jumanji, RWARE and us in one run: CPU time, one core, random actions.

The first run installs each peer from PyPI into its own environment under .compat/. The exit code
is 1 if a ratio misses its target.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any

import numpy as np
from peer_rates import BATCH, EPISODE, Meter
from step_rates import batch_step, dict_step, rate

import mapd_env
from mapd_env.world.scenario import Scenario

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "compat"))
from environments import CLEAN, environment  # noqa: E402

REQUIREMENTS = {
    "pogema": ["pogema==1.4.0", "gymnasium==0.28.1", "numpy==1.26.4", "pydantic==1.9.1"],
    "jumanji": ["jumanji==1.1.2", "jax==0.10.2", "dm-tree"],
    "rware": ["rware==2.0.0"],
}
ROUNDS = 5
ENDLESS = "batched, no resets"  # as Jumanji is measured
TARGETS: dict[str, dict[str, int | None]] = {
    "pogema": {"batched": 50, "dicts": 5},
    "jumanji": {ENDLESS: 50, "batched": None},
    "rware": {"dicts": 30},
}


def shelves() -> Scenario:
    """Draw the 29 x 16 floor of RWARE and Jumanji, whose robots drive beneath the shelves."""
    aisle, block = ["." * 16], [".pp" * 5 + "."] * 8
    rows = (aisle + block) * 2 + aisle + [".pp.pp....pp.pp."] * 8 + aisle + [".......dd......."]
    return Scenario.from_map(rows, name="shelves", num_robots=16, pool_ratio=1, view_radius=1)


def ours(peer: str, interface: str) -> Meter:
    """Make our env of the peer's size. Unless it is endless, time whole episodes and resets."""
    scenario = "lifelong/random" if peer == "pogema" else shelves()
    ticks = 100_000 if interface == ENDLESS else EPISODE
    options: dict[str, Any] = {"control": "move", "max_ticks": ticks, "stall_ticks": ticks}
    if interface == "dicts":
        env = mapd_env.make(scenario, **options)
        step, agents = dict_step(env), env.num_robots
    else:
        batch = mapd_env.make_vec(scenario, BATCH, **options)
        step, agents = batch_step(batch), BATCH * batch.num_robots
    return lambda: rate(step, agents, multiple=EPISODE, rounds=1)


def rounds(peer: str) -> Iterator[list[float]]:
    """Yield the peer's rate and then each of ours. Taking turns evens out a machine's moods."""
    command = [environment(peer, REQUIREMENTS[peer]) / "python", HERE / "peer_rates.py", peer]
    meters = [ours(peer, interface) for interface in TARGETS[peer]]
    with Popen(command, stdin=PIPE, stdout=PIPE, env=CLEAN, text=True) as process:
        for _ in range(ROUNDS):
            print(file=process.stdin, flush=True)
            answer = next((line for line in process.stdout or () if line.startswith("rate")), None)
            if answer is None:
                sys.exit(f"{peer} has failed; see above.")
            yield [float(answer.split()[1]), *(meter() for meter in meters)]


def main() -> int:
    """Print a Markdown table of medians, for the named peers or all."""
    if hasattr(os, "sched_setaffinity"):  # the peers' processes inherit this
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| peer | theirs | our interface | ours | ratio | range | target |")
    print("|---|--:|---|--:|--:|--:|--:|")
    missed = False
    for peer in sys.argv[1:] or TARGETS:
        theirs, *columns = np.array(list(rounds(peer))).T
        for (interface, target), rates in zip(TARGETS[peer].items(), columns, strict=True):
            low, ratio, high = np.percentile(rates / theirs, (0, 50, 100))
            missed |= ratio < (target or 0)
            print(
                f"| {peer} | {np.median(theirs):,.0f} | {interface} | {np.median(rates):,.0f} "
                f"| {ratio:.1f} | {low:.1f} to {high:.1f} | {target or ''} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
