"""Lifelong pickup and delivery.

Description
    Robots on a grid each carry one item at a time from its pickup to its delivery.
Actions
    "team" (the default): all robots choose at once, in every tick:
    carry on, one of the 4 nearest open tasks, or one of 9 zones to wait in.
    "assign", "move" and "full" are those of `lifelong_v0`.
Observations
    A flat float32 vector of about unit scale, named by `env.feature_names`, and a mask.
Rewards
    "shaped" (the default): minus the cost, scaled, and felt as soon as a choice causes it.
    The cost is the ticks that items take; with a pool of tasks, the deliveries count.
End
    Terminated when all tasks are delivered.
    Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list lifelong` shows them. docs/lifelong.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "lifelong", version=1)
env = partial(problem_aec, "lifelong", version=1)
