"""Lifelong pickup and delivery.

Description
    Robots on a grid each carry one item at a time from its pickup to its delivery.
Actions
    "assign": carry on, one of the 8 nearest open tasks, or one of 9 zones to wait in.
    "move": wait, north, east, south or west. "full": a move and a job.
Observations
    "assign": a row of features for each candidate, named by `env.feature_names`.
    "move" and "full": a local view.
Rewards
    Minus 1 per unfinished item per tick; with a pool of tasks, 1 per delivery.
End
    Terminated when all tasks are delivered. Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list lifelong` shows them. docs/lifelong.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "lifelong")
env = partial(problem_aec, "lifelong")
