"""Guide paths: routes that ignore time, priced by how many other robots mean to use them.

The prices are those of Chen, Harabor, Li and Stuckey (AAAI 2024). A path is a run of edges, each
`cell << 3 | move`, and ends with a wait.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Ints, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.world.distances import SMALL_GRID, Floor, distance, manhattan
from mapd_env.world.grid import NUM_MOVES, WAIT, Grid

RING = 4095  # the last bucket of the search's queue
DEAREST = RING // 2  # no edge costs more, so that the ring cannot overrun itself
CLOSED = -1  # the cost of a cell that has been expanded

TOLLS = record(
    crowding="i8",  # sixteenths, for each path that enters the next cell
    oncoming="i8",  # sixteenths, for each path that crosses the edge the other way
    contraflow="i8",  # sixteenths, for each pair of paths that cross it in opposite ways
    usual="f8",  # the mean cost of a move on recent paths
    haste="f8",  # a search expects each remaining move to cost this share of the usual
    detour="f8",  # a path is at most this many times as long as the shortest
    expanded="i8",  # cells, over all searches so far
    searches="i8",
)

GUIDE = record(
    goal="i4",
    first="i4",  # the index of the edge that the robot has reached
    length="i4",  # 0 while it has no path
)

LABEL = record(
    search="i4",  # the last one that reached the cell; the next three fields are that search's
    cost="i4",
    depth="i4",
    edge="i4",  # that leads to the cell
    row="i4",
    column="i4",
)

ENTRY = record(cell="i4", next="i4")


class Guides(NamedTuple):
    """Every robot's guide path, the traffic that they add up to, and a search's memory."""

    tolls: Record  # TOLLS
    guides: Records  # (robots,) of GUIDE
    paths: Ints  # (robots, room) of edges; a longer path is cut short
    traffic: Ints  # (cells, 5): the paths that leave by each move; at WAIT, those that enter
    base: Ints  # (cells, 5): the cost of each move on an empty floor
    labels: Records  # (cells,) of LABEL
    entries: Records  # (4 * cells + 1,) of ENTRY
    buckets: Ints  # (RING + 1,): the first entry with each estimate; all NONE between searches


def allocate_guides(copies: int, robots: int, grid: Grid) -> Guides:
    """Make a batch of empty guides with the paper's prices."""
    tolls = np.zeros(copies, TOLLS)
    tolls[:] = (8, 16, 16, 1.0, 0.3, 4.0, 0, 0)
    labels = np.zeros((copies, grid.size), LABEL)
    labels["row"], labels["column"] = np.divmod(np.arange(grid.size), grid.width)
    room = min(grid.size, 2 * (grid.height + grid.width)) + 1
    return Guides(
        tolls,
        np.zeros((copies, robots), GUIDE),
        np.zeros((copies, robots, room), np.int32),
        np.zeros((copies, grid.size, NUM_MOVES), np.int32),
        np.ones((copies, grid.size, NUM_MOVES), np.int32),
        labels,
        np.zeros((copies, 4 * grid.size + 1), ENTRY),
        np.full((copies, RING + 1), NONE, np.int32),
    )


@kernel
def opposite(move: int) -> int:
    """Return the move that undoes another."""
    return (move + 1 & 3) + 1


@kernel
def toll(tolls: Record, along: int, against: int, entering: int) -> int:
    """Return what one more path pays for an edge, given the paths on it and into its far end."""
    sixteenths = (
        tolls.crowding * entering + (tolls.oncoming + tolls.contraflow * along) * against + 15
    )
    return int(sixteenths >> 4)


@kernel
def count_edges(traffic: Ints, path: Ints, first: int, last: int, change: int) -> None:
    """Add `change` to the traffic between two indices of a path."""
    for index in range(first, last):
        traffic[path[index] >> 3, path[index] & 7] += change
        traffic[path[index + 1] >> 3, WAIT] += change


@kernel
def lay(guides: Guides, robot: int, goal: int, first: int, length: int) -> None:
    """Make the edges in `guides.paths[robot]` the guide of a robot that has none."""
    guide = guides.guides[robot]
    guide.goal, guide.first, guide.length = goal, first, length
    count_edges(guides.traffic, guides.paths[robot], first, length - 1, 1)


@kernel
def lift(guides: Guides, robot: int) -> None:
    """Take a robot's path, if it has one, out of the traffic."""
    guide = guides.guides[robot]
    count_edges(guides.traffic, guides.paths[robot], guide.first, guide.length - 1, -1)
    guide.first = guide.length = 0


@kernel
def price(guides: Guides, path: Ints, first: int, length: int) -> int:
    """Return the cost of a path that is not part of the traffic."""
    traffic, total = guides.traffic, 0
    for index in range(first, length - 1):
        cell, move, near = path[index] >> 3, path[index] & 7, path[index + 1] >> 3
        extra = toll(
            guides.tolls, traffic[cell, move], traffic[near, opposite(move)], traffic[near, WAIT]
        )
        total += min(guides.base[cell, move] + extra, DEAREST)
    return total


@kernel
def _has_all_tables(floor: Floor) -> bool:
    """Tell whether distances are free. On a large map a table costs more than the search saves."""
    return len(floor.tables) == len(floor.table_of) <= SMALL_GRID


@kernel
def lower_bound(floor: Floor, start: int, goal: int) -> int:
    """Return the distance if it is at hand, and else the distance if there were no walls."""
    if _has_all_tables(floor):
        return distance(floor, start, goal)
    return manhattan(floor.width, start, goal)


@kernel
def _search(guides: Guides, floor: Floor, start: int, goal: int, longest: int) -> bool:
    """Label a cheap way to the goal of at most `longest` moves, and tell if there is one.

    This is focal search with a fixed bound, on a ring of buckets as costs are small whole numbers.
    With a `haste` above 1 it is weighted A*, whose work follows the path and not the map.
    """
    tolls, traffic, labels, base = guides.tolls, guides.traffic, guides.labels, guides.base
    entries, buckets, neighbours = guides.entries, guides.buckets, floor.neighbours
    exact, table = _has_all_tables(floor), floor.table_of[goal]
    row, column = labels[goal].row, labels[goal].column
    pace = min(max(int(tolls.haste * tolls.usual), 1), DEAREST - 1)
    focal = tolls.haste <= 1
    tolls.searches = stamp = tolls.searches % NEVER + 1
    label = labels[start]
    label.search, label.cost, label.depth = stamp, 0, 0
    entries[0].cell, entries[0].next = start, NONE
    estimate = highest = pace * lower_bound(floor, start, goal)
    buckets[estimate & RING], made, expanded = 0, 1, 0
    while estimate <= highest:
        index = buckets[estimate & RING]
        if index == NONE:
            estimate += 1
            continue
        cell = np.uint32(entries[np.uint32(index)].cell)  # unsigned indices need no wrapping
        buckets[estimate & RING] = entries[np.uint32(index)].next
        if cell == goal:
            break
        paid, depth = labels[cell].cost, labels[cell].depth + 1
        if paid == CLOSED:
            continue
        labels[cell].cost = CLOSED
        expanded += 1
        for move in range(1, NUM_MOVES):
            if neighbours[cell, move] == NONE:
                continue
            near = np.uint32(neighbours[cell, move])
            label = labels[near]
            best = label.cost if label.search == stamp else NEVER
            if best <= paid:
                continue
            against = traffic[near, opposite(move)]
            extra = toll(tolls, traffic[cell, move], against, traffic[near, WAIT])
            cost = paid + min(base[cell, move] + extra, DEAREST)
            if exact:
                left = int(floor.tables[np.uint32(table), near])
            else:
                left = abs(label.row - row) + abs(label.column - column)
            if best <= cost or depth + left > longest:
                continue
            label.search, label.cost, label.depth, label.edge = stamp, cost, depth, cell * 8 + move
            key = max(cost + pace * left, estimate * focal)
            estimate = min(estimate, key)
            entry = entries[np.uint32(made)]
            entry.cell, entry.next = near, buckets[key & RING]
            buckets[key & RING], made, highest = made, made + 1, max(highest, key)
    for key in range(estimate, highest + 1):
        buckets[key & RING] = NONE
    tolls.expanded += expanded
    return bool(labels[goal].search == stamp)


@kernel
def plan_guide(guides: Guides, floor: Floor, robot: int, start: int, goal: int) -> int:
    """Give a path to a robot that has none, if it can reach the goal. Return the path's cost."""
    tolls, found = guides.tolls, False
    for longest in (int(tolls.detour * lower_bound(floor, start, goal)), NEVER):
        found = found or _search(guides, floor, start, goal, longest)
    if not found:
        return 0
    path, edge, depth = guides.paths[robot], goal << 3, guides.labels[goal].depth
    for index in range(depth, -1, -1):
        if index < len(path):
            path[index] = edge
        edge = guides.labels[edge >> 3].edge
    if depth:
        tolls.usual += (guides.labels[goal].cost / depth - tolls.usual) / 64
    length = min(depth + 1, len(path))
    cost = price(guides, path, 0, length)
    lay(guides, robot, goal, 0, length)
    return cost


@kernel
def mend_guide(guides: Guides, floor: Floor, robot: int, start: int, ahead: int) -> bool:
    """Lead a long path from `start` to its cell so many moves ahead. Tell whether that worked."""
    guide, path, labels = guides.guides[robot], guides.paths[robot], guides.labels
    joint = guide.first + ahead
    if ahead == 0 or joint + ahead >= guide.length:
        return False
    target = path[joint] >> 3
    if not _search(guides, floor, start, target, joint):  # the new edges must fit before the joint
        return False
    count_edges(guides.traffic, path, guide.first, joint, -1)
    guide.first = joint - labels[target].depth
    for index in range(joint - 1, guide.first - 1, -1):
        path[index] = labels[path[index + 1] >> 3].edge
    count_edges(guides.traffic, path, guide.first, joint, 1)
    return True
