"""Pickup and delivery with time windows and transfers.

Description
    Robots carry several items at once, do not collide, and may hand an item to each other.
    Requests may be cancelled, and robots delayed or lost.
Actions
    "assign": for each request, one of up to 16 bids, direct or with a handover; under hard
    windows, also its rejection. "move": wait, north, east, south or west. "full": a move and a job.
Observations
    "assign": a row of features for each bid, named by `env.feature_names`.
    "move" and "full": a local view.
Rewards
    Minus the distance, late fees and handover costs. Under hard windows, -1 per missed request.
End
    Terminated when no item is left and all robots are on their ends. Truncated at `max_ticks`, or
    on a stall.
Settings
    `mapd list transfer` shows them. docs/transfer.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "transfer")
env = partial(problem_aec, "transfer")
