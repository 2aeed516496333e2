"""Guided PIBT (Chen, Harabor, Li and Stuckey, AAAI 2024).

Each robot has a guide path that avoids the others' traffic, and PIBT ranks a cell by its distance
to that path plus the length left from there. Effort is counted in cells expanded by searches, so
a run repeats exactly. A robot whose path has not been planned yet follows plain distances.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Array, Bytes, Cells, Ints, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.problems.lifelong.guides import (
    GUIDE,
    Guides,
    allocate_guides,
    count_edges,
    lay,
    lift,
    lower_bound,
    mend_guide,
    plan_guide,
    price,
)
from mapd_env.routing import pibt
from mapd_env.routing.jams import untangle
from mapd_env.routing.pibt import Pibt, idle_cost, restart_pibt, shove, tie_break
from mapd_env.routing.router import restart, route
from mapd_env.sim.chance import draw
from mapd_env.sim.items import goal_of
from mapd_env.sim.state import Board
from mapd_env.world.distances import SMALL_GRID, Distances, Floor, distance
from mapd_env.world.grid import NUM_MOVES
from mapd_env.world.layout import Layout

GROUP = 10  # robots that are replanned together
WINDOW = 12  # cells of its path, from the one that it has reached, that a robot steers by
MOST_LEASH = 1

EFFORT = record(
    planning="i8",  # cells that searches for robots without a path may expand in a tick
    refining="i8",  # the same, for replanning groups
    group="i8",  # up to GROUP
    leash="i8",  # a robot that is pushed further than this from its path gets a new one
    mending="i8",  # if not 0, it only gets a new way to the cell so many moves along the old path
    turn="i8",  # the robot that is first in line for a path
    refined="i8",  # the robot that is first in line to be replanned
)


class GuidedPibt(NamedTuple):
    """A router that follows guide paths."""

    pibt: Pibt
    guides: Guides
    effort: Record  # EFFORT
    goals: Cells  # (robots,)
    kept: Records  # (GROUP,) of GUIDE: a group's old guides, with the robot in place of the goal
    kept_paths: Ints  # (GROUP, room)
    index_of: Ints  # (cells,): NONE, or a cell's index in the path that is being followed
    seen: Array  # (cells,) bool: all False between searches
    queue: Cells  # of the search for the path


def allocate(
    copies: int, robots: int, layout: Layout, distances: Distances, stall_ticks: int = 0
) -> GuidedPibt:
    """Make a batch of routers. Given the episodes' `stall_ticks`, they search a way out of jams."""
    guides = allocate_guides(copies, robots, layout.grid)
    effort = np.zeros(copies, EFFORT)
    effort["planning"], effort["refining"] = 3_000_000, min(200 * robots, 300_000)
    effort["group"] = GROUP
    if layout.grid.size > SMALL_GRID:  # where searches are dear, make fewer and rougher ones
        effort["leash"], effort["mending"], guides.tolls["haste"] = 1, 24, 0.5
    return GuidedPibt(
        pibt.allocate(copies, robots, layout, distances, stall_ticks),
        guides,
        effort,
        np.zeros((copies, robots), np.int32),
        np.zeros((copies, GROUP), GUIDE),
        np.zeros((copies, GROUP, guides.paths.shape[2]), np.int32),
        np.full((copies, layout.grid.size), NONE, np.int32),
        np.zeros((copies, layout.grid.size), bool),
        np.zeros((copies, (2 * MOST_LEASH + 5) ** 2), np.int32),
    )


@restart.register(GuidedPibt)
@kernel
def restart_guided(router: GuidedPibt, board: Board, floor: Floor) -> None:
    """Drop every path."""
    restart_pibt(router.pibt, board, floor)
    router.effort.turn = router.effort.refined = 0
    router.guides.tolls.usual = 1.0
    for number in range(len(router.goals)):
        lift(router.guides, number)


@kernel
def _mark(index_of: Ints, path: Ints, guide: Record, on: bool) -> None:
    for index in range(guide.first, min(guide.first + WINDOW, guide.length)):
        index_of[path[index] >> 3] = index if on else NONE


@kernel
def _join(
    index_of: Ints, seen: Array, queue: Cells, neighbours: Cells, cell: int, reach: int
) -> tuple[int, int]:
    """Return the moves to the marked path and the furthest index so near, which may be NONE."""
    if index_of[cell] != NONE:
        return 0, int(index_of[cell])
    queue[0], seen[cell] = cell, True
    head, tail, depth, best = 0, 1, 0, NONE
    while best == NONE and depth < reach:
        for place in range(head, tail):
            head += 1
            for move in range(1, NUM_MOVES):
                near = neighbours[queue[place], move]
                if near != NONE and not seen[near]:
                    queue[tail], seen[near], best = near, True, max(best, index_of[near])
                    tail += 1
        depth += 1
    for place in range(tail):
        seen[queue[place]] = False
    return depth, best


@kernel
def _keep_up(router: GuidedPibt, robots: Records, floor: Floor) -> None:
    """Take out of the traffic what robots have passed, and the paths that no longer serve."""
    guides, neighbours = router.guides, floor.neighbours
    for number in range(len(robots)):
        guide, path, cell = guides.guides[number], guides.paths[number], robots[number].cell
        if guide.length == 0 or guide.goal != router.goals[number]:
            lift(guides, number)
            continue
        if path[guide.first] >> 3 == cell:
            continue
        index = guide.first + 1
        if index == guide.length or path[index] >> 3 != cell:
            _mark(router.index_of, path, guide, True)
            index = _join(
                router.index_of, router.seen, router.queue, neighbours, cell, router.effort.leash
            )[1]
            _mark(router.index_of, path, guide, False)
        if index == NONE and mend_guide(guides, floor, number, cell, router.effort.mending):
            continue
        if index == NONE or (index == guide.length - 1 and path[index] >> 3 != guide.goal):
            lift(guides, number)
        else:
            count_edges(guides.traffic, path, guide.first, index, -1)
            guide.first = index


@kernel
def _plan_missing(router: GuidedPibt, robots: Records, floor: Floor) -> None:
    """Plan, in turn, for the robots that have a goal and no path."""
    guides, effort = router.guides, router.effort
    limit = guides.tolls.expanded + effort.planning
    for _ in range(len(robots)):
        if guides.tolls.expanded >= limit:
            return
        number, effort.turn = effort.turn, (effort.turn + 1) % len(robots)
        if router.goals[number] != NONE and guides.guides[number].length == 0:
            plan_guide(guides, floor, number, robots[number].cell, router.goals[number])


@kernel
def _replan_group(router: GuidedPibt, robots: Records, floor: Floor, size: int) -> None:
    """Replan the robots in `router.kept`, and undo it if their paths cost more than before."""
    guides, gain = router.guides, 0
    for member in range(size):
        kept = router.kept[member]
        guide, path = guides.guides[kept.goal], guides.paths[kept.goal]
        kept.first, kept.length = guide.first, guide.length
        for index in range(kept.first, kept.length):
            router.kept_paths[member, index] = path[index]
        lift(guides, kept.goal)
        cost = price(guides, path, kept.first, kept.length)
        aside = path[kept.first] >> 3 != robots[kept.goal].cell  # it has yet to rejoin the path
        gain += cost + aside * cost // max(kept.length - kept.first - 1, 1)
    for kept in router.kept[:size]:
        gain -= plan_guide(
            guides, floor, kept.goal, robots[kept.goal].cell, router.goals[kept.goal]
        )
    for member in range(size if gain < 0 else 0):
        kept = router.kept[member]
        lift(guides, kept.goal)
        for index in range(kept.first, kept.length):
            guides.paths[kept.goal, index] = router.kept_paths[member, index]
        lay(guides, kept.goal, router.goals[kept.goal], kept.first, kept.length)


@kernel
def _refine(router: GuidedPibt, robots: Records, floor: Floor) -> None:
    """Replan groups until the effort is spent or every robot has had its turn."""
    guides, effort, size = router.guides, router.effort, 0
    limit = guides.tolls.expanded + effort.refining
    for turn in range(len(robots)):
        if guides.tolls.expanded >= limit:
            return
        number, effort.refined = effort.refined, (effort.refined + 1) % len(robots)
        if guides.guides[number].length - guides.guides[number].first > 1:
            router.kept[size].goal = number
            size += 1
        if size == effort.group or turn == len(robots) - 1:
            _replan_group(router, robots, floor, size)
            size = 0


@kernel
def rank_moves(router: GuidedPibt, board: Board, floor: Floor) -> None:
    """Bring the guide paths up to date with `router.goals`, and fill `router.pibt.costs`."""
    _keep_up(router, board.robots, floor)
    _plan_missing(router, board.robots, floor)
    _refine(router, board.robots, floor)
    index_of, neighbours, reach = router.index_of, floor.neighbours, router.effort.leash + 1
    for number in range(len(board.robots)):
        cell, goal = board.robots[number].cell, router.goals[number]
        guide, path = router.guides.guides[number], router.guides.paths[number]
        router.pibt.runners[number].has_goal = goal != NONE
        noise = draw(0, board.clock.tick, number)
        _mark(index_of, path, guide, True)
        for move in range(NUM_MOVES):
            target = neighbours[cell, move]
            if target == NONE:
                continue
            if goal == NONE:
                cost = idle_cost(router.pibt.way_out, cell, target)
            elif guide.length == 0 and router.effort.planning:
                cost = lower_bound(floor, target, goal)
            elif guide.length == 0:
                cost = distance(floor, target, goal)
            else:
                away, index = _join(index_of, router.seen, router.queue, neighbours, target, reach)
                cost = away + guide.length - 1 - index
            tie = tie_break(noise, move, board.occupant[target] != NONE)
            router.pibt.costs[number, move] = cost + tie
        _mark(index_of, path, guide, False)


@kernel
def follow_guides(router: GuidedPibt, board: Board, floor: Floor, moves: Bytes) -> None:
    """Move each robot along a guide path to its cell in `router.goals`."""
    rank_moves(router, board, floor)
    shove(router.pibt, board, floor.neighbours, moves)
    untangle(router.pibt.jam, board, floor.neighbours, router.pibt.costs, moves)


@route.register(GuidedPibt)
@kernel
def route_guided(router: GuidedPibt, board: Board, floor: Floor, moves: Bytes) -> None:
    """Move each robot along a guide path to its goal."""
    for number in range(len(moves)):
        router.goals[number] = goal_of(board.robots[number], board.items)
    follow_guides(router, board, floor, moves)
