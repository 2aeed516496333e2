"""The parts of a map in which robots can trap each other, and the ways out of them."""

import numpy as np

from mapd_env.arrays import NONE, Cells, Flags, Ints
from mapd_env.jit import allocating_kernel
from mapd_env.world.grid import NUM_MOVES

PARENT, ORDER, LOWEST, SIZE, LOOPS, MOVE = range(6)  # the columns of a depth-first tree


@allocating_kernel
def explore(neighbours: Cells, root: int, tree: Ints, visited: Cells) -> int:
    """Search depth first, list the cells in `visited`, and return how many there are.

    LOWEST is the earliest cell that a subtree touches (Hopcroft and Tarjan), and LOOPS counts its
    edges that are not in the tree.
    """
    cell, count = root, 1
    tree[root, PARENT], tree[root, SIZE], visited[0] = NONE, 1, root
    while cell != NONE:
        here = tree[cell]
        here[MOVE] += 1
        near = neighbours[cell, here[MOVE]] if here[MOVE] < NUM_MOVES else NONE
        if here[MOVE] == NUM_MOVES:
            cell = here[PARENT]
            if cell != NONE:
                tree[cell, LOWEST] = min(tree[cell, LOWEST], here[LOWEST])
                tree[cell, SIZE] += here[SIZE]
                tree[cell, LOOPS] += here[LOOPS]
        elif near != NONE and tree[near, SIZE] == 0:
            tree[near, PARENT], tree[near, SIZE], visited[count] = cell, 1, near
            tree[near, ORDER] = tree[near, LOWEST] = count
            cell, count = near, count + 1
        elif near != NONE and near != here[PARENT]:
            here[LOWEST] = min(here[LOWEST], tree[near, ORDER])
            here[LOOPS] += 1
    return count


@allocating_kernel
def _in_dead_end(neighbours: Cells, robots: int) -> Flags:
    tree = np.zeros((len(neighbours), MOVE + 1), np.int32)
    visited, inside = np.empty(len(neighbours), np.int32), np.zeros(len(neighbours), np.bool_)
    for first in range(len(neighbours)):
        if neighbours[first, 0] == NONE or tree[first, SIZE]:
            continue
        count, centre = explore(neighbours, first, tree, visited), first
        for cell in visited[:count]:  # the deepest cell with most of the part below it
            centre = cell if 2 * tree[cell, SIZE] > count else centre
            tree[cell] = 0
        explore(neighbours, centre, tree, visited)
        for cell in visited[1:count]:
            parent, size = tree[cell, PARENT], tree[cell, SIZE]
            cut_off = tree[cell, LOWEST] >= tree[parent, ORDER]
            cramped = tree[cell, LOOPS] == 0 or (size < robots and 3 * size <= count)
            inside[cell] = inside[parent] or (cut_off and cramped)
    return inside


@allocating_kernel
def find_dead_ends(neighbours: Cells, robots: int) -> Cells:
    """Return, for each cell in a dead end, the next cell towards its mouth; elsewhere NONE.

    A dead end hangs on the rest of the map by one cell. It either has no loop to pass by in, or is
    a side room (a third of the floor at most) that the other robots could fill.
    """
    inside = _in_dead_end(neighbours, robots)
    way_out = np.full(len(neighbours), NONE, np.int32)
    queue = [cell for cell in range(len(neighbours)) if not inside[cell]]
    head = 0
    while head < len(queue):
        for near in neighbours[queue[head]]:
            if near != NONE and inside[near] and way_out[near] == NONE:
                way_out[near] = queue[head]
                queue.append(near)
        head += 1
    return way_out
