"""Fingerprints of what the `_v0` envs show and pay. Only released names are used.

Run as a script on a released commit, it writes the fingerprints that later commits must match.
"""

import hashlib
import json
import sys
from importlib import import_module
from pathlib import Path

import numpy as np

CONTROLS = ("assign", "move", "full")
STEPS = 400
CASES = {
    "lifelong/kiva": {"num_robots": 20, "num_tasks": 60},
    "lifelong/hotspots": {"num_tasks": 80},
    "lifelong/random": {"num_robots": 16, "max_ticks": 150, "reward": "robot"},
    "battery/small": {"num_tasks": 60},
    "battery/scarce": {"num_tasks": 40},
    "dynamic-orders/stream": {"num_orders": 20},
    "dynamic-orders/square": {"num_robots": 12, "num_orders": 8, "battery": True},
    "bucket-brigade/tall": {"num_tasks": 20},
    "bucket-brigade/wide": {"num_tasks": 20, "refilled": 0.5},
    "transfer/office": {"num_tasks": 16},
    "transfer/faults": {"num_tasks": 16},
    "transfer/city": {"num_robots": 10, "num_tasks": 20, "hard_windows": True},
}


def fingerprint(preset, control):
    """Play random legal actions on two seeds, and hash each kind of thing that comes back."""
    problem = preset.partition("/")[0].replace("-", "_")
    env = import_module(f"mapd_env.{problem}_v0").parallel_env(
        preset, control=control, **CASES[preset]
    )
    hashes = {name: hashlib.sha256() for name in ("observations", "masks", "rewards", "states")}

    def add(name, values):  # rounded, since logarithms differ in their last bit between machines
        hashes[name].update(np.rint(np.asarray(values, np.float64) * 256).astype("<i8").tobytes())

    for seed in (0, 1):
        luck = np.random.RandomState(seed)  # NumPy promises never to change this stream
        seen, _ = env.reset(seed=seed)
        for _ in range(STEPS):
            masks = {agent: seen[agent]["action_mask"] for agent in env.possible_agents}
            add("observations", [seen[agent]["observation"] for agent in masks])
            add("masks", list(masks.values()))
            add("states", env.state())
            if not env.agents:
                break
            actions = {agent: luck.choice(np.flatnonzero(mask)) for agent, mask in masks.items()}
            seen, *paid, _ = env.step(actions)
            add("rewards", [list(part.values()) for part in paid])
    return {name: total.hexdigest()[:16] for name, total in hashes.items()} | {
        "spaces": f"{env.observation_space('robot_0')['observation'].shape} "
        f"{env.observation_space('robot_0')['observation'].dtype} {env.action_space('robot_0').n}",
        "metrics": env.metrics(),
    }


if __name__ == "__main__":
    found = {f"{name} {level}": fingerprint(name, level) for name in CASES for level in CONTROLS}
    lines = (f"{json.dumps(case)}: {json.dumps(value)}" for case, value in found.items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
