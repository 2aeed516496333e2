"""Which of some cells is nearest to each cell of a floor."""

import numpy as np

from mapd_env.arrays import NONE, Cells, Ints
from mapd_env.jit import allocating_kernel


@allocating_kernel
def nearest_of(neighbours: Cells, sources: Cells) -> Ints:
    """(cells,): the index of the nearest source, the lowest in a tie, or NONE if out of reach."""
    nearest = np.full(len(neighbours), NONE, np.int32)
    queue = np.empty(len(neighbours), np.int32)
    head, tail = 0, 0
    for index in range(len(sources)):
        if nearest[sources[index]] == NONE:
            nearest[sources[index]], queue[tail] = index, sources[index]
            tail += 1
    while head < tail:
        cell = queue[head]
        head += 1
        for near in neighbours[cell]:
            if near != NONE and nearest[near] == NONE:
                nearest[near], queue[tail] = nearest[cell], near
                tail += 1
    return nearest
