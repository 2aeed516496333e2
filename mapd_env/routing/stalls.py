"""Why an episode has stalled, in words."""

import numpy as np

from mapd_env.arrays import NONE, Cells
from mapd_env.routing.jams import work_of
from mapd_env.routing.passages import TO, passable, search
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Distances
from mapd_env.world.grid import Grid

MOST_NAMED = 4  # robots in one list
MOST_EXAMINED = 16  # each costs a search of the whole map


def _named(numbers: Cells) -> str:
    names = [str(number) for number in numbers[:MOST_NAMED]]
    if len(numbers) > MOST_NAMED:
        names.append(f"{len(numbers) - MOST_NAMED:,} more")
    return f"robots {', '.join(names[:-1])} and {names[-1]}" if names[1:] else f"robot {names[0]}"


def _obstacle(board: Board, grid: Grid, start: int, goal: int) -> str:
    """Say how far a robot can get and who is in its way, or nothing if it has a way to its goal."""
    steps = search(passable(grid.neighbours, board.robots), board.occupant, start, goal)[0]
    reached = np.append(steps[:, TO], start)
    if goal in reached:
        return ""
    away = Distances(grid, 1, searches=False).between(np.arange(grid.size), np.array([goal]))[:, 0]
    if away[start] == FAR:
        return "walls cut it off"
    cells = board.robots["cell"]
    others = np.flatnonzero(cells != start)
    others = others[np.argsort(away[cells[others]], kind="stable")]
    nearer = others[away[cells[others]] <= away[start]]
    furthest = grid.position(reached[away[reached].argmin()])
    return f"no moves take it beyond {furthest}, past {_named(nearer)}"


def explain_stall(board: Board, grid: Grid) -> str:
    """Return a sentence or two on what holds up a stalled board, or "" if robots do not collide."""
    robots = board.robots
    if board.occupant[robots["cell"][0]] == NONE:
        return ""
    goals = np.array([work_of(robot, board.items) for robot in robots])
    working = np.flatnonzero(goals != NONE).astype(np.int32)
    if not len(working):
        return "No robot is on its way to an item or with one."
    for number in working[:MOST_EXAMINED]:
        start, goal = int(robots["cell"][number]), int(goals[number])
        if obstacle := _obstacle(board, grid, start, goal):
            return (
                f"Robot {number} on {grid.position(start)} can never reach {grid.position(goal)}: "
                f"{obstacle}. Make room to pass, or use fewer robots."
            )
    here, there = (grid.position(cells[working[0]]) for cells in (robots["cell"], goals))
    return (
        f"Work is left to {_named(working)}. Robot {working[0]} on {here} has a way to {there}, "
        "which the policy did not take in time."
    )
