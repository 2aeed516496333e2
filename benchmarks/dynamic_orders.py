"""Measures what an update costs each planner with 70 robots. The exit code is 1 on a miss."""

import math
import sys

from mapd_baselines.reproduce.dynamic_orders import TABLE_III, update_times

ROBOTS, EPISODES = 70, 20
TARGETS = {"dynamic-tp": 2.0, "cooperative-tp": 10.0}  # milliseconds

if __name__ == "__main__":
    times = update_times([ROBOTS], EPISODES).iloc[0].to_dict()
    papers = dict(zip(TARGETS, TABLE_III[ROBOTS], strict=True))
    for name, taken in times.items():
        beside = f" (target {TARGETS[name]:g}, paper {papers[name]:.0f})" if name in papers else ""
        print(f"{name:15} {taken:5.2f} ms per update{beside}")
    sys.exit(any(taken > TARGETS.get(name, math.inf) for name, taken in times.items()))
