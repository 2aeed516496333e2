"""Orders that grow while robots pick them.

Description
    Robots drive beneath a grid of products. An order is a set of items for one packing station,
    and an update adds items to it. Idle robots may help.
Actions
    "assign": an idle robot carries on, takes one of 8 waiting orders, or goes to one of 5 posts.
    On an update, a robot on that order picks a division of its items among team and helpers.
    "move": wait, north, east, south or west. "full": a move and a job.
Observations
    "assign": a row of features for each candidate, named by `env.feature_names`.
    "move" and "full": a local view.
Rewards
    Minus 1 per open order per tick, which sums to minus the total flowtime.
End
    Terminated when all items are delivered. Truncated at `max_ticks`, or on a stall.
Settings
    `mapd list dynamic-orders` shows them. docs/dynamic-orders.md has the rest.
"""

from functools import partial

from mapd_env.envs.factory import problem_aec, problem_env

__all__ = ["env", "parallel_env"]

parallel_env = partial(problem_env, "dynamic_orders")
env = partial(problem_aec, "dynamic_orders")
