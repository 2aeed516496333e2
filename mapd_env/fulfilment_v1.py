"""The whole warehouse: growing orders, batteries, handovers, turning and delays.

Description
    A mixed fleet picks orders for packing stations, and shares few chargers.
Actions
    "team" (the default): the robots that are between jobs choose at once, in every tick:
    carry on, fetch one of 8 items, go to one of 2 chargers, hand the load over, or go to a post.
    "assign" asks one robot at a time. At "move" and "full" the policy drives.
Observations
    A flat float32 vector of about unit scale, named by `env.feature_names`, and a mask.
Rewards
    "shaped" (the default): minus the cost, scaled, and felt as soon as a choice causes it.
    The cost is the ticks for which orders are open.
End
    Terminated when all items are delivered or cancelled.
    Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list fulfilment` shows them. docs/fulfilment.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "fulfilment", version=1)
env = partial(problem_aec, "fulfilment", version=1)
