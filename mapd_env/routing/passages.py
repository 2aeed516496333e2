"""A complete search for a way to take one robot to a cell, however the others have to move.

The others have no goals here, so they are all alike, and while the robot stands still they can be
arranged at will within each *side*: each part into which its cell cuts the map. All that matters is
how many *holes* (empty cells) the side that it steps into has. So a state is a step and that count,
and the search takes a whole range of counts at once. Its time follows the map, not the number of
ways to place the fleet. Counting holes so goes back to Papadimitriou, Raghavan, Sudan and Tamaki
(1994); here a full loop of robots can also move round.
"""

import numpy as np

from mapd_env.arrays import NONE, Bytes, Cells, Ints, Records
from mapd_env.jit import allocating_kernel, kernel
from mapd_env.routing.dead_ends import LOWEST, MOVE, ORDER, PARENT, SIZE, explore
from mapd_env.world.grid import NUM_MOVES, WAIT

# The columns of a step. It is made with FEWEST to MOST holes in the side that it enters, after the
# step BEFORE. SAME is an earlier step between the same cells.
FROM, TO, FEWEST, MOST, BEFORE, SAME = range(6)
AHEAD, ASIDE = 1, 2  # of a step: the part that decides how the next one goes, and the rest


@allocating_kernel
def passable(neighbours: Cells, robots: Records) -> Cells:
    """Return the map's moves, without those onto a robot that has broken down."""
    left = neighbours
    for robot in robots:
        if robot.down:
            if left is neighbours:
                left = neighbours.copy()
            for move in range(1, NUM_MOVES):
                near = neighbours[robot.cell, move]
                if near != NONE:
                    left[near, _move_to(neighbours, near, robot.cell)] = NONE
    return left


@kernel
def _move_to(neighbours: Cells, cell: int, near: int) -> int:
    move = 1
    while neighbours[cell, move] != near:
        move += 1
    return move


@kernel
def _side(neighbours: Cells, tree: Ints, cell: int, other: int) -> int:
    """Name the side of `cell` that `other` is in: by its top in the tree, or NONE above it."""
    for move in range(1, NUM_MOVES):
        top = neighbours[cell, move]
        if top == NONE or tree[top, PARENT] != cell or tree[top, LOWEST] < tree[cell, ORDER]:
            continue
        if 0 <= tree[other, ORDER] - tree[top, ORDER] < tree[top, SIZE]:
            return int(top)
    return NONE


@kernel
def _room(neighbours: Cells, tree: Ints, cells: int, cell: int, other: int) -> int:
    """Return the size of the side of `cell` that `other` is in, on a map of so many cells."""
    top = _side(neighbours, tree, cell, other)
    if top != NONE:
        return int(tree[top, SIZE])
    size = cells - 1
    for move in range(1, NUM_MOVES):
        near = neighbours[cell, move]
        if near != NONE and _side(neighbours, tree, cell, near) == near:
            size -= tree[near, SIZE]
    return int(size)


@kernel
def _on_loop(tree: Ints, one: int, other: int) -> int:
    """Return 1 if two neighbours lie on a loop, round which a robot can go without a hole."""
    upper, lower = (one, other) if tree[one, ORDER] < tree[other, ORDER] else (other, one)
    return int(tree[lower, LOWEST] <= tree[upper, ORDER])


@kernel
def _turns_back(neighbours: Cells, tree: Ints, cell: int, to: int, then: int) -> bool:
    return _side(neighbours, tree, to, then) == _side(neighbours, tree, to, cell)


@kernel
def _split(
    neighbours: Cells, tree: Ints, cells: int, cell: int, to: int, then: int
) -> tuple[int, int]:
    """Return the sizes of the parts AHEAD and ASIDE of the step from `cell` to `to`.

    AHEAD is the side of `to` that the next step enters or, if that is the one behind, all others.
    """
    ahead = _room(neighbours, tree, cells, to, then)
    if _turns_back(neighbours, tree, cell, to, then):
        ahead = cells - 1 - ahead
    return ahead, _room(neighbours, tree, cells, cell, to) - 1 - ahead


@kernel
def _part(neighbours: Cells, tree: Ints, cell: int, to: int, then: int, other: int) -> int:
    """Tell whether another cell is AHEAD of a step or ASIDE. After the last, `then` is NONE."""
    if then == NONE or other == to:
        return ASIDE
    along = _side(neighbours, tree, to, other) == _side(neighbours, tree, to, then)
    return AHEAD if along != _turns_back(neighbours, tree, cell, to, then) else ASIDE


@kernel
def _write(step: Ints, cell: int, to: int, fewest: int, most: int, before: int) -> None:
    step[FROM], step[TO], step[FEWEST], step[MOST], step[BEFORE] = cell, to, fewest, most, before


@kernel
def _keep(steps: Ints, latest: Ints, index: int, move: int) -> bool:
    """Link a step to its cell, unless it is impossible or an earlier one covers it."""
    cell, fewest, most = steps[index, FROM], steps[index, FEWEST], steps[index, MOST]
    same = latest[cell, move]
    while same != NONE and not steps[same, FEWEST] <= fewest <= most <= steps[same, MOST]:
        same = steps[same, SAME]
    if same != NONE or fewest > most:
        return False
    steps[index, SAME], latest[cell, move] = latest[cell, move], index
    return True


@allocating_kernel
def search(
    neighbours: Cells, occupant: Ints, start: int, goal: int
) -> tuple[Ints, Ints, Cells, int]:
    """List breadth first the steps that the robot on `start` can make, up to one onto `goal`.

    Also return the depth-first tree of its part of the map, that part's cells, and its holes.
    """
    tree = np.zeros((len(neighbours), MOVE + 1), np.int32)
    visited = np.empty(len(neighbours), np.int32)
    cells, holes = explore(neighbours, start, tree, visited), 0
    steps = np.empty((4 * cells + 4, SAME + 1), np.int32)
    latest, count = np.full(neighbours.shape, NONE, np.int32), 0
    for cell in visited[:cells]:
        holes += occupant[cell] == NONE
    for move in range(1, NUM_MOVES):
        to = int(neighbours[start, move])
        if to != NONE:
            top, there = _side(neighbours, tree, start, to), 0
            for cell in visited[tree[top, ORDER] : tree[top, ORDER] + tree[top, SIZE]]:
                there += occupant[cell] == NONE
            fewest = max(there, 1 - _on_loop(tree, start, to))
            _write(steps[count], start, to, fewest, there, NONE)
            count += _keep(steps, latest, count, move)
    index = 0
    while index < count and steps[index, TO] != goal:
        if count + NUM_MOVES > len(steps):
            steps = np.concatenate((steps, steps))
        cell, to = steps[index, FROM], steps[index, TO]
        for move in range(1, NUM_MOVES):
            then = neighbours[to, move]
            if then == NONE:
                continue
            ahead, aside = _split(neighbours, tree, cells, cell, to, then)
            fewest = max(steps[index, FEWEST] - 1 - aside, 0)
            most = min(steps[index, MOST] - 1 + _on_loop(tree, cell, to), ahead)
            if _turns_back(neighbours, tree, cell, to, then):
                fewest, most = holes - most, holes - fewest
            fewest = max(fewest, 1 - _on_loop(tree, to, then))
            _write(steps[count], to, then, fewest, most, index)
            count += _keep(steps, latest, count, move)
        index += 1
    return steps[: min(index + 1, count)], tree, visited[:cells], holes


@allocating_kernel
def can_reach(neighbours: Cells, occupant: Ints, start: int, goal: int) -> bool:
    """Tell whether any moves take the robot on `start` to `goal`.

    Every move can be undone, so the answer stays the same until a robot breaks down.
    """
    steps = search(neighbours, occupant, start, goal)[0]
    return bool(start == goal or (len(steps) > 0 and steps[-1, TO] == goal))


@kernel
def _first_step(
    neighbours: Cells, tree: Ints, cells: int, holes: int, steps: Ints
) -> tuple[int, int, int, int]:
    """Return the first two cells of the way found, and how few and many holes must be AHEAD."""
    step, then, fewest, most = steps[-1], NONE, 0, 0
    low, high = int(step[FEWEST]), int(step[MOST])  # the holes with which the rest can be done
    while step[BEFORE] != NONE:
        step, then = steps[step[BEFORE]], int(step[TO])
        cell, to = step[FROM], step[TO]
        fewest, most = low, high
        if _turns_back(neighbours, tree, cell, to, then):
            fewest, most = holes - high, holes - low
        aside = _split(neighbours, tree, cells, cell, to, then)[1]
        low = max(step[FEWEST], fewest + 1 - _on_loop(tree, cell, to))
        high = min(step[MOST], most + 1 + aside)
    return int(step[TO]), then, fewest, most


@allocating_kernel
def _nearest(
    neighbours: Cells, tree: Ints, occupant: Ints, way: tuple[int, int, int], parts: int, hole: bool
) -> tuple[int, Cells]:
    """Find the hole, or the robot, nearest to the step's cell in some parts, and the ways there.

    Where there is none, find the nearest cell that closes a loop through the step.
    """
    start, to, then = way
    came, queue = np.full(len(occupant), NONE, np.int32), np.empty(len(occupant), np.int32)
    came[start], came[to], queue[0] = start, start, to
    head, tail, closing = 0, 1, NONE
    while head < tail:
        cell = queue[head]
        head += 1
        for move in range(1, NUM_MOVES):
            near = neighbours[cell, move]
            if near == start and cell != to and closing == NONE:
                closing = int(cell)
            if near == NONE or came[near] != NONE:
                continue
            if _part(neighbours, tree, start, to, then, near) & parts:
                came[near], queue[tail], tail = cell, near, tail + 1
                if (occupant[near] == NONE) == hole:
                    return int(near), came
    return closing, came


@allocating_kernel
def make_way(neighbours: Cells, occupant: Ints, start: int, goal: int, moves: Bytes) -> bool:
    """Write one tick of moves that take the robot on `start` to `goal`, or return False.

    Nothing is kept between ticks. The search finds the same way until the robot steps, and a
    shorter one after, so it arrives. Robots that need not make room wait.
    """
    steps, tree, cells, holes = search(neighbours, occupant, start, goal)
    if start == goal or len(steps) == 0 or steps[-1, TO] != goal:
        return False
    to, then, fewest, most = _first_step(neighbours, tree, len(cells), holes, steps)
    ahead, way = 0, (start, to, then)
    for cell in cells:
        if occupant[cell] == NONE and _part(neighbours, tree, start, to, then, cell) == AHEAD:
            ahead += 1
    moves[:] = WAIT
    if occupant[to] != NONE:  # push the robots in the way into the nearest hole that may be filled
        parts = AHEAD * (ahead > fewest) + ASIDE * (ahead <= most)
        end, came = _nearest(neighbours, tree, occupant, way, parts, True)
        if occupant[end] != NONE:
            moves[occupant[end]] = _move_to(neighbours, end, start)
        elif _part(neighbours, tree, start, to, then, end) == AHEAD:
            ahead -= 1
        while end != to:
            moves[occupant[came[end]]] = _move_to(neighbours, came[end], end)
            end = int(came[end])
    elif not fewest <= ahead <= most:  # call a robot over from the part that has too many
        end, came = _nearest(
            neighbours, tree, occupant, way, AHEAD if ahead < fewest else ASIDE, False
        )
        moves[occupant[end]] = _move_to(neighbours, end, came[end])
    if fewest <= ahead <= most:
        moves[occupant[start]] = _move_to(neighbours, start, to)
    return True
