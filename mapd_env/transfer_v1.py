"""Requests with time windows, and handovers.

Description
    Robots carry several items at once, and may hand them to each other.
Actions
    "team" (the default): all robots choose at once, in every tick:
    hold back, put forward one of the robot's 3 best bids, or ask to reject.
    "assign", "move" and "full" are those of `transfer_v0`.
Observations
    A flat float32 vector of about unit scale, named by `env.feature_names`, and a mask.
Rewards
    "shaped" (the default): minus the cost, scaled, and felt as soon as a choice causes it.
    The cost is distance, lateness and handovers.
End
    Terminated when all requests are settled.
    Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list transfer` shows them. docs/transfer.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "transfer", version=1)
env = partial(problem_aec, "transfer", version=1)
