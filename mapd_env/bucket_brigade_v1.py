"""A bucket brigade on rails.

Description
    Robots that do not talk empty the shelves, and may pass parcels on through them.
Actions
    "team" (the default): all robots choose at once, in every tick:
    a place to pick from or drop on, the parcel's destination, stay, or park.
    "assign", "move" and "full" are those of `bucket_brigade_v0`.
Observations
    A flat float32 vector of about unit scale, named by `env.feature_names`, and a mask.
Rewards
    "shaped" (the default): minus the cost, scaled, and felt as soon as a choice causes it.
    The cost is the makespan.
End
    Terminated when all parcels are delivered and the robots have parked.
    Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list bucket-brigade` shows them. docs/bucket-brigade.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "bucket_brigade", version=1)
env = partial(problem_aec, "bucket_brigade", version=1)
