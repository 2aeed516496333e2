"""Robots matched to tasks by a minimum-cost flow over the map, with no table of distances.

Each robot supplies one unit, which drains into a sink through a task. A run of corridor cells with
nothing on it becomes one arc, which leaves the optimum as it is and halves the simplex's work.
"""

import functools
from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Array, Cells, Flags, Ints
from mapd_env.jit import allocating_kernel, kernel
from mapd_env.problems.lifelong.guides import opposite
from mapd_env.world.grid import NUM_MOVES, Grid


class Matching(NamedTuple):
    """Who goes where, and by which way."""

    tasks: Ints  # (robots,): an index into the pickups, or NONE
    edges: Ints  # all paths, end to end, as `cell << 3 | move`; each ends with a wait
    offsets: Ints  # (robots + 1,): where each robot's path begins in `edges`
    cost: int  # of the paths and of the tasks' prices

    def path(self, robot: int) -> Cells:
        """Return the cells from a robot to its pickup, both included."""
        return self.edges[self.offsets[robot] : self.offsets[robot + 1]] >> 3


@functools.lru_cache(maxsize=1)
def _junctions(grid: Grid) -> Flags:
    """(cells,): the free cells that do not have exactly two neighbours."""
    return np.array(grid.free.ravel() & ((grid.neighbours[:, 1:] != NONE).sum(axis=1) != 2))


@kernel
def _onward(neighbours: Cells, cell: int, came_by: int) -> int:
    """Return the move that leaves a corridor cell by its other side."""
    move = 1
    while neighbours[cell, move] == NONE or move == opposite(came_by):
        move += 1
    return move


@allocating_kernel
def _arcs(neighbours: Cells, costs: Array, is_node: Flags) -> Array:
    """List the ways from node to node as rows of (from, to, cost, first move)."""
    arcs, count = np.empty((4 * is_node.sum(), 4), np.int64), 0
    for start in np.flatnonzero(is_node):
        for first in range(1, NUM_MOVES):
            cell, move, cost = neighbours[start, first], first, costs[start, first]
            if cell == NONE:
                continue
            while not is_node[cell]:
                move = _onward(neighbours, cell, move)
                cell, cost = neighbours[cell, move], cost + costs[cell, move]
            arcs[count, 0], arcs[count, 1], arcs[count, 2] = start, cell, cost
            arcs[count, 3] = first
            count += cell != start
    return arcs[:count]


@allocating_kernel
def _trace(
    neighbours: Cells, is_node: Flags, flow: Ints, waiting: Ints, starts: Cells, idle: Flags
) -> tuple[Ints, Ints]:
    """Follow each robot's unit to a task that is waiting for one: the paper's Algorithm 1."""
    edges = [np.int32(edge) for edge in range(0)]
    offsets = np.zeros(len(starts) + 1, np.int32)
    for robot in range(len(starts)):
        cell, move = starts[robot], 0
        while not idle[robot] and waiting[cell] == 0:
            if is_node[cell]:
                move = int(np.argmax(flow[cell]))
                flow[cell, move] -= 1
            else:
                move = _onward(neighbours, cell, move)
            edges.append(np.int32(cell << 3 | move))
            cell = neighbours[cell, move]
        if not idle[robot]:
            waiting[cell] -= 1
            edges.append(np.int32(cell << 3))
        offsets[robot + 1] = len(edges)
    return np.array(edges), offsets


def _solve(tails: Array, heads: Array, costs: Array, capacities: Array, supply: Array) -> Array:
    """Return each arc's flow, from LEMON's network simplex."""
    from pylmcf.graph import Graph

    order = np.argsort(tails * len(supply) + heads, kind="stable")
    graph = Graph(len(supply), tails[order].astype(np.int32), heads[order].astype(np.int32))
    graph.set_edge_costs(costs[order])
    graph.set_edge_capacities(capacities[order])
    graph.set_node_supply(supply)
    graph.solve()
    flows = np.empty(len(order), np.int64)
    flows[order] = graph.result()
    return flows


def match_by_flow(
    grid: Grid, costs: Array, starts: Cells, pickups: Cells, prices: Array | None = None
) -> Matching:
    """Match as many robots as can be to tasks, at the least total cost.

    `costs` is (cells, 5), in positive whole numbers. `prices` adds a whole number for each task
    that is taken. Of equally priced tasks on one cell, those listed first are taken.
    """
    if prices is None:
        prices = np.zeros(len(pickups), np.int64)
    neighbours, robots = grid.neighbours, len(starts)
    is_node = _junctions(grid).copy()
    is_node[starts] = is_node[pickups] = True
    node = np.cumsum(is_node) - 1
    sink = node[-1] + 1
    tails, heads, lengths, moves = _arcs(neighbours, costs, is_node).T

    # Tasks that are alike share one arc to the sink. A robot's own arc is dearer than any task.
    keys = pickups.astype(np.int64) << 32 | prices
    listed = np.argsort(keys, kind="stable")
    kinds, firsts, counts = np.unique(keys[listed], return_index=True, return_counts=True)
    idleness = lengths.sum() + prices.max(initial=0) + 1
    supply = np.bincount(node[starts], minlength=sink + 1)
    supply[sink] = -robots
    arc_costs = np.r_[lengths, kinds & 0xFFFFFFFF, np.full(robots, idleness)]
    flows = _solve(
        node[np.r_[tails, kinds >> 32, starts]],
        np.r_[node[heads], np.full(len(kinds) + robots, sink)],
        arc_costs,
        np.r_[np.full(len(tails), robots), counts, np.ones(robots, np.int64)],
        supply,
    )
    moving, taken, idle = np.split(flows, [len(tails), len(tails) + len(kinds)])

    flow = np.zeros((grid.size, NUM_MOVES), np.int32)
    flow[tails, moves] = moving
    chosen = listed[np.arange(len(listed)) < np.repeat(firsts + taken, counts)]  # in order of cell
    waiting = np.bincount(pickups[chosen], minlength=grid.size).astype(np.int32)
    edges, offsets = _trace(neighbours, is_node, flow, waiting, starts, idle > 0)
    busy = np.flatnonzero(idle == 0)
    tasks = np.full(robots, NONE, np.int32)
    tasks[busy[np.lexsort((np.diff(offsets)[busy], edges[offsets[busy + 1] - 1]))]] = chosen
    return Matching(tasks, edges, offsets, int(moving @ lengths + prices[chosen].sum()))
