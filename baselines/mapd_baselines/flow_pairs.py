"""The optimum of the flow with unit costs, found without a network, for very large maps.

That optimum is the cheapest matching on true distances. Few of those are needed: a matching that is
cheapest when the others count as Manhattan distances, which are never longer, is cheapest anyway.
"""

import numpy as np

from mapd_env.arrays import NONE, Array, Cells, Ints
from mapd_env.world.distances import FAR, Distances


def match_by_pairs(distances: Distances, starts: Cells, pickups: Cells, held: Array) -> Ints:
    """Return each robot's index into the pickups, or NONE, so that as many as can be go least far.

    Of equal matchings, it prefers the indices that the robots have `held`.
    """
    from scipy.optimize import linear_sum_assignment

    grid = distances.grid
    (rows, columns), (to_rows, to_columns) = (np.divmod(c, grid.width) for c in (starts, pickups))
    away = abs(rows[:, None] - to_rows) + abs(columns[:, None] - to_columns)
    costs = np.minimum(away, FAR - 1, dtype=float)
    known = grid.parts[starts, None] != grid.parts[pickups]
    costs[known] = never = float(FAR * len(starts))
    holders = np.flatnonzero(held != NONE)
    costs[holders, held[holders]] -= 1 / (len(starts) + 1)

    def measure(robots: Array, tasks: Array) -> Array:
        """Make these costs true, and return the robots for which that raised one."""
        new = ~known[robots, tasks]
        robots, tasks = robots[new], tasks[new]
        true = distances.along(np.stack([starts[robots], pickups[tasks]], axis=1))
        detours = true - np.ceil(costs[robots, tasks])
        costs[robots, tasks] += detours
        known[robots, tasks] = True
        return np.unique(robots[detours > 0])

    robots, tasks = linear_sum_assignment(costs)
    more = 1  # of a misled robot's nearest tasks to measure as well, so that few rounds are needed
    while len(misled := measure(robots, tasks)):
        more = min(2 * more, len(pickups))
        nearest = np.argpartition(costs[misled], more - 1, axis=1)[:, :more]
        measure(np.repeat(misled, more), nearest.ravel())
        robots, tasks = linear_sum_assignment(costs)
    chosen = np.full(len(starts), NONE, np.int32)
    chosen[robots] = np.where(np.ceil(costs[robots, tasks]) < never, tasks, NONE)
    return chosen
