"""The bucket brigade: robots on rails that cooperate without talking.

Description
    Robots empty shelves that stand between rail alleys. Turning is slow, so a parcel may go
    faster from shelf to shelf and robot to robot than on one robot all the way.
Actions
    "assign": when empty, a parcel; when loaded, its destination or a shelf; or stay, or park.
    "move": wait, north, east, south, west, handle left or handle right. "full": a move and a job.
Observations
    The robot itself, whether its next cell is taken, and the shared list of parcels and
    reservations. "assign": a row of features for each candidate, named by `env.feature_names`.
Rewards
    Minus 1 per tick, until the last delivery.
End
    Terminated when all parcels are delivered and all robots are parked. Truncated at
    `max_ticks`, or on a stall.
Settings
    `mapd list bucket-brigade` shows them. docs/bucket-brigade.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "bucket_brigade")
env = partial(problem_aec, "bucket_brigade")
