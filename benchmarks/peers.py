"""Measures POGEMA, Jumanji, RWARE and us in one run: CPU time, one core, random actions.

The first run installs each peer from PyPI into its own environment under .compat/. The exit code
is 1 if a ratio misses its target.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from peer_rates import BATCH, EPISODE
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
TARGETS = {
    "pogema": {"batched": 50, "dicts": 5},
    "jumanji": {"batched": 50},
    "rware": {"dicts": 30},
}


def shelves() -> Scenario:
    """Draw the 29 x 16 floor of RWARE and Jumanji, whose robots drive beneath the shelves."""
    aisle, block = ["." * 16], [".pp" * 5 + "."] * 8
    rows = (aisle + block) * 2 + aisle + [".pp.pp....pp.pp."] * 8 + aisle + [".......dd......."]
    return Scenario.from_map(rows, name="shelves", num_robots=16, pool_ratio=1, view_radius=1)


def ours(peer: str, interface: str) -> float:
    """Measure our env of the peer's size, over whole episodes with their resets."""
    scenario = "lifelong/random" if peer == "pogema" else shelves()
    options: dict[str, Any] = {"control": "move", "max_ticks": EPISODE}
    if interface == "batched":
        batch = mapd_env.make_vec(scenario, BATCH, **options)
        return rate(batch_step(batch), BATCH * batch.num_robots, multiple=EPISODE)
    env = mapd_env.make(scenario, **options)
    return rate(dict_step(env), env.num_robots, multiple=EPISODE)


def theirs(peer: str) -> float:
    """Measure a peer in a process of its own."""
    command = [environment(peer, REQUIREMENTS[peer]) / "python", HERE / "peer_rates.py", peer]
    return float(subprocess.check_output(command, env=CLEAN, text=True).split()[-1])


def main() -> int:
    """Print a Markdown table."""
    if hasattr(os, "sched_setaffinity"):  # the peers' processes inherit this
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| peer | theirs | our interface | ours | ratio | target |\n|---|--:|---|--:|--:|--:|")
    missed = False
    for peer, targets in TARGETS.items():
        their_rate = theirs(peer)
        for interface, target in targets.items():
            our_rate = ours(peer, interface)
            ratio = our_rate / their_rate
            missed |= ratio < target
            cells = f"{their_rate:,.0f} | {interface} | {our_rate:,.0f} | {ratio:.1f} | {target}"
            print(f"| {peer} | {cells} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
