"""Set-up, ticks and memory on a very large map, in CPU time with compiling left out.

python benchmarks/large_maps.py {open,warehouse,random} POLICY [--robots N] [--ticks T]
"""

import argparse
import resource
from collections import defaultdict

import numpy as np

import mapd_env
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.setup import Setup
from mapd_env.evaluation.episode import Stopwatch
from mapd_env.problems.lifelong.floors import random_layout
from mapd_env.problems.lifelong.warehouses import warehouse_layout

FLOORS = {
    "open": lambda height, width: random_layout(height, width, 0, seed=0),
    "warehouse": warehouse_layout,
    "random": lambda height, width: random_layout(height, width, 0.2, seed=0),
}


def main() -> None:
    """Play one episode, and print what it took."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("floor", choices=FLOORS)
    parser.add_argument("policy")
    parser.add_argument("--size", type=int, nargs=2, default=(1900, 1800))
    parser.add_argument("--robots", type=int, default=1000)
    parser.add_argument("--ticks", type=int, default=100)
    parser.add_argument("--router", default="pibt")
    options = parser.parse_args()
    settings = {"num_robots": options.robots, "max_ticks": options.ticks, "router": options.router}
    policy, ticks = mapd_env.make_policy(options.policy, "lifelong"), defaultdict[int, float](float)
    with Stopwatch() as now:
        begun = now()
        layout = FLOORS[options.floor](*options.size)
        scenario = mapd_env.Scenario("large", "lifelong", settings | {"pool_ratio": 1.5}, layout)
        env = Warehouse(Setup(scenario), policy.control)
        env.begin(seed=1_000_000)
        policy.reset(env)
        set_up, clock = now() - begun, env.board.clock
        while env.agents:
            begun, first = now(), int(clock["tick"])
            if isinstance(policy, mapd_env.Planner):
                env.advance(policy.plan(env))
            else:
                question, actions = env.batch.control.question, np.zeros(env.num_robots, np.int64)
                actions[question.robot] = policy.choose(question.features, question.masks)
                env.advance(actions)
            played = range(first, max(int(clock["tick"]), first + 1))  # a step may take many ticks
            seconds = (now() - begun) / len(played)
            for tick in played:
                ticks[tick] += seconds
    print(f"set-up        {set_up:8.1f} s")
    print(f"mean tick     {np.mean(list(ticks.values())):8.3f} s")
    print(f"slowest tick  {max(ticks.values()):8.3f} s")
    print(f"peak memory   {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:8.2f} GB")
    print(f"delivered     {clock['delivered']:8}")


if __name__ == "__main__":
    main()
