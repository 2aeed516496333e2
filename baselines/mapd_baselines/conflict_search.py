"""Joint paths by bounded-suboptimal conflict-based search: ECBS (Barer and others, SoCS 2014).

A path is a row of cells, one for each tick up to a horizon; it rests on its goal to the end.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array, Cells, Ints
from mapd_env.jit import kernel
from mapd_env.problems.lifelong.guides import opposite
from mapd_env.routing.search import heap_pop, heap_push
from mapd_env.world.distances import Floor, distance
from mapd_env.world.grid import NUM_MOVES, WAIT

FORBIDDEN = 1 << 20  # the weight of a path or constraint that must be avoided; other paths weigh 1
STATE_BITS, TICK_BITS, CLASH_BITS = 28, 12, 8  # of a heap key; a tick's field holds the horizon


class Timetable(NamedTuple):
    """Who is where when, and the memory of one robot's search."""

    usage: Ints  # (horizon, cells, 5): at WAIT who is there, else who leaves by that move
    labels: Ints  # (horizon * cells, 3): the search that reached a state, its clashes, its parent
    later: Ints  # (horizon + 1,): the goal's usage after each tick
    heap: Array  # int64
    searches: Ints  # (1,)


@kernel
def _move_between(neighbours: Cells, cell: int, target: int) -> int:
    move = 0
    while neighbours[cell, move] != target:
        move += 1
    return move


@kernel
def _enter(usage: Ints, neighbours: Cells, paths: Cells, weight: int) -> None:
    """Add some paths to the timetable, or with a negative weight take them out."""
    for path in paths:
        for tick in range(len(path)):
            usage[tick, path[tick], WAIT] += weight
            if tick and path[tick] != path[tick - 1]:
                move = _move_between(neighbours, path[tick - 1], path[tick])
                usage[tick - 1, path[tick - 1], move] += weight


@kernel
def _key(clashes: int, estimate: int, left: int, state: int, focal: bool) -> int:
    clashes = min(clashes, (1 << CLASH_BITS) - 1)
    rank = clashes << TICK_BITS | estimate if focal else estimate << CLASH_BITS | clashes
    return (rank << TICK_BITS | left) << STATE_BITS | state


@kernel
def _search(
    table: Timetable, floor: Floor, path: Cells, goal: int, latest: int, focal: bool
) -> int:
    """Rewrite a path to arrive by `latest`, soonest or else with fewest clashes. Return when."""
    usage, labels, later, cells = table.usage, table.labels, table.later, len(floor.neighbours)
    table.searches[0] += 1
    stamp, queued, start = table.searches[0], 1, path[0]
    labels[start, 0], labels[start, 1], table.heap[0] = stamp, 0, start
    best, fewest = NONE, NEVER
    while queued:
        state = heap_pop(table.heap, queued) & (1 << STATE_BITS) - 1
        queued -= 1
        tick, cell, clashes = state // cells, state % cells, labels[state, 1]
        if clashes >= fewest:
            break
        if cell == goal and later[tick] < FORBIDDEN and clashes + later[tick] < fewest:
            best, fewest = state, clashes + later[tick]
            if not focal:
                break
        for move in range(NUM_MOVES):
            near = floor.neighbours[cell, move]
            if near == NONE:
                continue
            left = distance(floor, near, goal)
            if tick + 1 + left > latest or queued == len(table.heap):
                continue
            met = usage[tick + 1, near, WAIT] + (move != WAIT) * usage[tick, near, opposite(move)]
            after = (tick + 1) * cells + near
            if met >= FORBIDDEN or (
                labels[after, 0] == stamp and labels[after, 1] <= clashes + met
            ):
                continue
            labels[after, 0], labels[after, 1], labels[after, 2] = stamp, clashes + met, state
            heap_push(table.heap, queued, _key(clashes + met, tick + 1 + left, left, after, focal))
            queued += 1
    if best == NONE:
        return NONE
    arrival = best // cells
    path[arrival:] = goal
    for tick in range(arrival, 0, -1):
        path[tick], best = best % cells, labels[best, 2]
    return int(arrival)


@kernel
def _plan_one(table: Timetable, floor: Floor, path: Cells, goal: int, slack: float) -> int:
    """Find the path with fewest clashes within `slack` times the soonest arrival. Return that."""
    last = len(path) - 1
    table.later[last] = 0
    for tick in range(last, 0, -1):
        table.later[tick - 1] = min(table.later[tick] + table.usage[tick, goal, WAIT], FORBIDDEN)
    if table.usage[last, goal, WAIT] >= FORBIDDEN:
        return NONE
    soonest = _search(table, floor, path, goal, last, False)
    if (
        soonest > 0
        and table.labels[soonest * len(floor.neighbours) + goal, 1] + table.later[soonest]
    ):
        _search(table, floor, path, goal, min(int(slack * soonest), last), True)
    return soonest


@kernel
def _plan_all(
    table: Timetable, floor: Floor, paths: Cells, goals: Cells, slack: float, bounds: Ints
) -> None:
    for robot in range(len(paths)):
        bounds[robot] = _plan_one(table, floor, paths[robot], goals[robot], slack)
        _enter(table.usage, floor.neighbours, paths[robot : robot + 1], 1)
    _enter(table.usage, floor.neighbours, paths, -1)


@kernel
def _replan(
    table: Timetable, floor: Floor, paths: Cells, robot: int, bans: Array, slack: float
) -> int:
    """Plan one robot again among the others, under its (tick, cell, move) constraints."""
    bound = NONE
    for sign in (1, -1):
        _enter(table.usage, floor.neighbours, paths[:robot], sign)
        _enter(table.usage, floor.neighbours, paths[robot + 1 :], sign)
        for ban in bans:
            table.usage[ban[0], ban[1], ban[2]] += sign * FORBIDDEN
        if sign == 1:
            bound = _plan_one(table, floor, paths[robot], paths[robot, -1], slack)
    return bound


@kernel
def _survey(paths: Cells, arrivals: Ints) -> tuple[int, int, int, int]:
    """Write the arrivals. Return how many pairs conflict, and the first's tick and two robots."""
    count, when, first, second = 0, NEVER, NONE, NONE
    for one in range(len(paths)):
        mine, arrival = paths[one], paths.shape[1] - 1
        while arrival and mine[arrival - 1] == mine[-1]:
            arrival -= 1
        arrivals[one] = arrival
        for other in range(one):
            theirs = paths[other]
            for tick in range(1, max(arrival, arrivals[other]) + 1):
                swap = mine[tick] == theirs[tick - 1] and mine[tick - 1] == theirs[tick]
                if swap or mine[tick] == theirs[tick]:
                    count += 1
                    if tick < when:
                        when, first, second = tick, one, other
                    break
    return count, when, first, second


class _Node(NamedTuple):
    conflicts: int
    cost: int
    bound: int  # no solution under its constraints costs less
    conflict: list[int]  # a tick and two robots
    paths: Cells
    bounds: Ints
    bans: tuple[tuple[int, int, int, int], ...]  # robot, tick, cell, move


def _node(paths: Cells, bounds: Ints, bans: tuple[tuple[int, int, int, int], ...]) -> _Node:
    arrivals = np.empty(len(paths), np.int32)
    count, *conflict = _survey(paths, arrivals)
    return _Node(count, int(arrivals.sum()), int(bounds.sum()), conflict, paths, bounds, bans)


class ConflictSearch:
    """Finds paths whose sum of arrival ticks is within `slack` times the least possible."""

    MOST_STATES = 1 << STATE_BITS - 2
    LONGEST = (1 << TICK_BITS) - 1

    def __init__(self, floor: Floor, horizon: int, slack: float, most_nodes: int) -> None:
        cells = len(floor.neighbours)
        self.slack, self.most_nodes = slack, most_nodes
        self.table = Timetable(
            np.zeros((horizon, cells, NUM_MOVES), np.int32),
            np.zeros((horizon * cells, 3), np.int32),
            np.zeros(horizon + 1, np.int32),
            np.zeros(2 * horizon * cells, np.int64),
            np.zeros(1, np.int32),
        )

    def solve(self, floor: Floor, starts: Cells, goals: Cells, obstacles: Cells) -> Cells | None:
        """Return (robots, horizon) paths to distinct goals that avoid the obstacles' paths.

        Return None if there are none within the horizon, or `most_nodes` were not enough.
        """
        paths = np.repeat(starts[:, None], len(self.table.usage), axis=1)
        bounds = np.empty(len(starts), np.int32)
        _enter(self.table.usage, floor.neighbours, obstacles, FORBIDDEN)
        _plan_all(self.table, floor, paths, goals, self.slack, bounds)
        found = None if (bounds == NONE).any() else self._resolve(floor, _node(paths, bounds, ()))
        _enter(self.table.usage, floor.neighbours, obstacles, -FORBIDDEN)
        return found

    def _resolve(self, floor: Floor, root: _Node) -> Cells | None:
        nodes = [root]
        for _ in range(self.most_nodes):
            if not nodes:
                break
            limit = self.slack * min(node.bound for node in nodes) + 1e-6
            focal = (index for index, node in enumerate(nodes) if node.cost <= limit)
            node = nodes.pop(min(focal, key=lambda index: nodes[index][:2]))
            if node.conflicts == 0:
                return node.paths
            tick, one, other = node.conflict
            for robot in (one, other):
                before, cell = node.paths[robot, tick - 1 : tick + 1].tolist()
                ban = (robot, tick, cell, WAIT)
                if node.paths[one, tick] != node.paths[other, tick]:  # as if another came across
                    ban = (robot, tick - 1, cell, _move_between(floor.neighbours, cell, before))
                paths, bounds, bans = node.paths.copy(), node.bounds.copy(), (*node.bans, ban)
                own = np.array([ban[1:] for ban in bans if ban[0] == robot])
                bounds[robot] = _replan(self.table, floor, paths, robot, own, self.slack)
                if bounds[robot] != NONE:
                    nodes.append(_node(paths, bounds, bans))
        return None
