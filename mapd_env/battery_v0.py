"""Pickup and delivery with batteries.

Description
    Lifelong delivery in which each move and wait costs energy, and chargers restore it.
Actions
    "assign": carry on, one of the 6 nearest affordable tasks, one of 2 chargers, or park.
    "move": wait, north, east, south or west. "full": a move and a job.
Observations
    "assign": a row of features for each candidate, named by `env.feature_names`.
    "move" and "full": a local view.
Rewards
    Minus 1 per unfinished item per tick, and minus `depletion_penalty` per depleted robot.
End
    Terminated when every task is delivered or lost. Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list battery` shows them. docs/battery.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "battery")
env = partial(problem_aec, "battery")
