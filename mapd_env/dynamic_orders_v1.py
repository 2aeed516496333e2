"""Orders that grow while they are picked.

Description
    Robots pick the items of whole orders, and take them to packing stations.
Actions
    "team" (the default): all robots choose at once, in every tick:
    carry on, one of 4 orders, one of 5 posts, or one of 4 divisions of an update.
    "assign", "move" and "full" are those of `dynamic_orders_v0`.
Observations
    A flat float32 vector of about unit scale, named by `env.feature_names`, and a mask.
Rewards
    "shaped" (the default): minus the cost, scaled, and felt as soon as a choice causes it.
    The cost is the ticks that orders are open.
End
    Terminated when all orders are complete.
    Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list dynamic-orders` shows them. docs/dynamic-orders.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "dynamic_orders", version=1)
env = partial(problem_aec, "dynamic_orders", version=1)
