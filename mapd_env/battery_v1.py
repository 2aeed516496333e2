"""Pickup and delivery with batteries.

Description
    Moving and waiting drain a battery, and there may be fewer chargers than robots.
Actions
    "team" (the default): all robots choose at once, in every tick:
    carry on, one of the 4 nearest affordable tasks, one of 2 chargers, or park.
    "assign", "move" and "full" are those of `battery_v0`.
Observations
    A flat float32 vector of about unit scale, named by `env.feature_names`, and a mask.
Rewards
    "shaped" (the default): minus the cost, scaled, and felt as soon as a choice causes it.
    The cost is the ticks that items take, and a penalty for each depleted robot.
End
    Terminated when all tasks are delivered.
    Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list battery` shows them. docs/battery.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "battery", version=1)
env = partial(problem_aec, "battery", version=1)
