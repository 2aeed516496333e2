"""Measures other environments and us in one run: CPU time, one core, random actions.

python benchmarks/peers.py [pufferlib] [pogema] [jumanji] [rware]

The first run installs each peer from PyPI into its own environment under .compat/.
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
    "pufferlib": ["--no-deps", "--only-binary=:all:", "pufferlib==2.0.2", "numpy==1.26.4"],
    "pogema": ["pogema==1.4.0", "gymnasium==0.28.1", "numpy==1.26.4", "pydantic==1.9.1"],
    "jumanji": ["jumanji==1.1.2", "jax==0.10.2", "dm-tree"],
    "rware": ["rware==2.0.0"],
}
ROUNDS = 5
ENDLESS = "batched, no resets"  # as PufferLib and Jumanji are measured
INTERFACES = {
    "pufferlib": ("batched", ENDLESS),
    "pogema": ("batched", "dicts"),
    "jumanji": ("batched", ENDLESS),
    "rware": ("dicts",),
}


def shelves(peer: str) -> Scenario:
    """Draw a peer's floor of shelves, beneath which robots drive."""
    if peer == "pufferlib":
        aisle, block = ["." * 20], [".." + "pppppppp." * 2] * 2
        half = (aisle + block) * 2 + aisle
        rows = half + ["d" + "." * 10 + "pppppppp."] * 2 + half
    else:
        aisle, block = ["." * 16], [".pp" * 5 + "."] * 8
        rows = (aisle + block) * 2 + aisle + [".pp.pp....pp.pp."] * 8 + aisle + [".......dd......."]
    return Scenario.from_map(rows, name="shelves", num_robots=16, pool_ratio=1, view_radius=1)


def ours(peer: str, interface: str) -> Meter:
    """Make our env of the peer's size. Unless it is endless, time whole episodes and resets."""
    scenario = "lifelong/random" if peer == "pogema" else shelves(peer)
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
    meters = [ours(peer, interface) for interface in INTERFACES[peer]]
    with Popen(command, stdin=PIPE, stdout=PIPE, env=CLEAN, text=True) as process:
        for _ in range(ROUNDS):
            print(file=process.stdin, flush=True)
            answer = next((line for line in process.stdout or () if line.startswith("rate")), None)
            if answer is None:
                sys.exit(f"{peer} has failed; see above.")
            yield [float(answer.split()[1]), *(meter() for meter in meters)]


def main() -> None:
    """Print a Markdown table of medians, for the named peers or all."""
    if hasattr(os, "sched_setaffinity"):  # the peers' processes inherit this
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| peer | theirs | our interface | ours | ratio | range |")
    print("|---|--:|---|--:|--:|--:|")
    for peer in sys.argv[1:] or INTERFACES:
        theirs, *columns = np.array(list(rounds(peer))).T
        for interface, rates in zip(INTERFACES[peer], columns, strict=True):
            low, ratio, high = np.percentile(rates / theirs, (0, 50, 100))
            print(
                f"| {peer} | {np.median(theirs):,.0f} | {interface} | {np.median(rates):,.0f} "
                f"| {ratio:.3g} | {low:.3g} to {high:.3g} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
