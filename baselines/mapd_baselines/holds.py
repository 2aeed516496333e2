"""What a planner at "full" must heed where robots are slow, or take time over their stops."""

import numpy as np

from mapd_env.arrays import NONE, Array, Flags, Ints
from mapd_env.envs.parallel import Warehouse


def paces(env: Warehouse) -> Ints:
    """Return (robots,): the ticks that each one's move takes."""
    move_ticks = env.mechanics.speeds.move_ticks
    return move_ticks if len(move_ticks) else np.ones(env.num_robots, np.int32)


def has_handling(env: Warehouse) -> bool:
    """Tell whether stops may take time."""
    return bool(len(env.mechanics.handling.hands))


def handling_now(env: Warehouse) -> Flags:
    """Flag the robots that have begun on a stop, and will have served it when they are free."""
    if not has_handling(env):
        return np.zeros(env.num_robots, bool)
    return np.asarray(env.mechanics.handling.hands["item"] != NONE)


def about_to_handle(env: Warehouse, jobs: Ints) -> Flags:
    """Flag the robots that stand on these jobs, and may be held in this tick for picking them."""
    if not has_handling(env):
        return np.zeros(env.num_robots, bool)
    robots, items = env.board.robots, env.board.items[jobs]
    due = (items["cell"] == robots["cell"]) & (items["earliest"] <= env.board.clock["tick"])
    return np.asarray((jobs != NONE) & due & (robots["busy"] == 0))


def to_match(env: Warehouse) -> tuple[Array, Ints]:
    """Return the empty robots and the open slots, but no pair whose handling would be wasted."""
    robots, slots = env.board.robots, env.board.open[: env.board.clock["num_open"]]
    empty = (robots["load"] == 0) & ~robots["down"]
    if has_handling(env):
        begun = handling_now(env)
        empty, slots = empty & ~begun, slots[~np.isin(slots, robots["job"][begun])]
    return np.flatnonzero(empty), slots
