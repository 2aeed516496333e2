"""A short scenario of each problem, with a future left to draw for most of its length."""

import numpy as np

import mapd_env

SMALL = {
    "lifelong": ("lifelong/hotspots", {"num_robots": 8, "num_tasks": 30, "task_rate": 0.2}),
    "battery": ("battery/scarce", {"num_robots": 4, "num_tasks": 25, "task_rate": 0.1}),
    "dynamic_orders": (
        "dynamic-orders/stream",
        {"num_robots": 6, "num_orders": 12, "height": 14, "width": 14, "order_rate": 0.08},
    ),
    "bucket_brigade": ("bucket-brigade/wide", {"num_tasks": 16, "refilled": 0.5}),
    "transfer": ("transfer/faults", {"num_tasks": 20, "death_share": 0}),
    "fulfilment": (
        "fulfilment/small",
        {"num_robots": 6, "num_orders": 12, "shelf_rows": 2, "shelf_columns": 2},
    ),
}


def small_env(problem, **options):
    preset, settings = SMALL[problem]
    return mapd_env.make(preset, **{"version": 1, **settings, **options})


def play_until(env, policy, tick=np.inf):
    """Play on from where the env is, and return robot 0's rewards in all."""
    policy = mapd_env.make_policy(policy, env.problem) if isinstance(policy, str) else policy
    policy.reset(env)
    seen, total = env.observations(), 0.0
    while env.agents and env.board.clock["tick"] < tick:
        seen, rewards, *_ = env.step(policy.act(seen))
        total += rewards["robot_0"]
    return total
