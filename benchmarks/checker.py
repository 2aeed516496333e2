"""Measures the checker on 20,000 robots over 1,000 ticks, beside the run that it checks."""

import time

import mapd_env
from mapd_env.envs.loading import load_scenario

if __name__ == "__main__":
    episode = mapd_env.play(load_scenario("lifelong/sortation", num_robots=20_000), "greedy", 0)
    trace, start = episode.trace, time.process_time()
    mapd_env.check_trace(trace)
    checking = time.process_time() - start
    playing = episode.timing["policy_seconds"] + episode.timing["env_seconds"]
    print(f"{len(trace['items']):,} items: played in {playing:.1f} s, checked in {checking:.1f} s")
