"""What a robot sees around itself: three square layers, then a few numbers, all int8."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Bytes, Cells, Ints, Record, Records
from mapd_env.jit import copy_of, inlined_kernel, kernel, move_16_bytes, uint
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, distance
from mapd_env.world.grid import NUM_MOVES, WAIT, Grid

NUMBERS = (
    "gain_north", "gain_east", "gain_south", "gain_west", "has_goal", "goal_rows", "goal_columns",
    "goal_distance", "load", "has_job", "blocked", "busy", "down", "battery", "on_charger", "moved",
)  # fmt: skip
NUM_NUMBERS = len(NUMBERS)
GOAL = NUM_MOVES


class Views(NamedTuple):
    """Canvases with a border of `radius` cells, so that a view is a plain copy of some rows."""

    radius: int
    places: Ints  # (cells, 3): each cell's row, column, and the top left of its view on a canvas
    walls: Bytes  # (canvas,)
    robots: Bytes  # (copies, canvas): all zero between calls
    near: Ints  # (copies, robots, 6): scratch for `_measure`


def allocate_views(grid: Grid, copies: int, robots: int, radius: int) -> Views:
    """Make the canvases for a batch."""
    walls = np.append(np.pad(~grid.free, radius, constant_values=True), np.ones(16)).astype("i1")
    rows, columns = np.divmod(np.arange(grid.size), grid.width)
    places = np.stack([rows, columns, rows * (grid.width + 2 * radius) + columns], axis=1)
    canvases = np.zeros((copies, len(walls)), np.int8)
    near = np.zeros((copies, robots, GOAL + 1), np.int32)
    return Views(radius, places.astype(np.int32), walls, canvases, near)


def view_size(radius: int) -> int:
    """Return the length of one robot's view, numbers included."""
    return 3 * (2 * radius + 1) ** 2 + NUM_NUMBERS


@kernel
def _clip(value: int, limit: int) -> int:
    return max(-limit, min(limit, value))


@inlined_kernel
def _measure(robots: Records, items: Records, floor: Floor, near: Ints) -> None:
    """Write each robot's goal, and the distance to it after each move.

    The tables are larger than the processor's cache. These loops hardly branch on what they read,
    so many robots' reads are under way at once.
    """
    for number in range(len(robots)):
        robot = robots[number]
        slot = robot.cargo if (robot.job == NONE) & (robot.target == NONE) else robot.job
        at = items[uint(max(slot, 0))].cell  # `goal_of`, without its branches
        near[number, GOAL] = robot.target if slot == NONE else at
    for number in range(len(robots)):
        cell, goal = uint(robots[number].cell), near[number, GOAL]
        index = NONE if goal == NONE else floor.table_of[uint(goal)]
        if index != NONE:
            table = floor.tables[uint(index)]
            for move in range(NUM_MOVES):
                to = floor.neighbours[cell, move]
                near[number, move] = table[cell if to == NONE else uint(to)]
        else:
            for move in range(NUM_MOVES):
                to = floor.neighbours[cell, move]
                start = robots[number].cell if to == NONE else to
                near[number, move] = 0 if goal == NONE else distance(floor, start, goal)


@inlined_kernel
def _describe(
    numbers: Bytes, mask: Bytes, robot: Record, near: Ints, places: Ints, neighbours: Cells
) -> None:
    """Write a robot's numbers and legal moves."""
    cell, goal, here = uint(robot.cell), near[GOAL], near[WAIT]
    able = (robot.busy == 0) & ~robot.down
    mask[WAIT] = 1
    for move in range(1, NUM_MOVES):
        mask[move] = able & (neighbours[cell, move] != NONE)
        numbers[uint(move - 1)] = here - near[move]
    target = cell if goal == NONE else uint(goal)
    numbers[4] = goal != NONE
    numbers[5] = _clip(places[target, 0] - places[cell, 0], 127)
    numbers[6] = _clip(places[target, 1] - places[cell, 1], 127)
    numbers[7], numbers[8], numbers[9] = min(here, 127), min(robot.load, 127), robot.job != NONE
    numbers[10], numbers[11], numbers[12] = robot.blocked, min(robot.busy, 127), robot.down
    numbers[13], numbers[14], numbers[15] = 0, 0, robot.moved


@inlined_kernel
def _draw_layers(
    view: Bytes, walls: Bytes, canvas: Bytes, corner: int, side: int, stride: int
) -> None:
    """Copy the walls and the robots, and clear the goal's layer.

    Bytes move 16 at a time. The excess lands on what is written next, and at last on the numbers.
    """
    for row in range(side):
        for column in range(0, side, 16):
            move_16_bytes(view, row * side + column, walls, corner + row * stride + column)
    for row in range(side):
        for column in range(0, side, 16):
            move_16_bytes(
                view, (side + row) * side + column, canvas, corner + row * stride + column
            )
    for index in range(0, side * side, 16):
        move_16_bytes(view, 2 * side * side + index, canvas, len(canvas) - 16)  # always zeros


@kernel
def write_view(
    views: Views, scratch: int, board: Board, energy: Energy, floor: Floor, out: Bytes, masks: Bytes
) -> None:
    """Write one copy's (robots, view) and (robots, 5). Each thread has its own `scratch` row."""
    radius, places, robots = views.radius, views.places, board.robots
    canvas, near = views.robots[scratch], views.near[scratch]
    side, stride = 2 * radius + 1, floor.width + 2 * radius
    area, centre = side * side, radius * stride + radius
    _measure(robots, board.items, floor, near)
    for number in range(len(robots)):
        wish = WAIT  # a move that nears its goal
        for move in range(1, NUM_MOVES):
            wish = max(wish, move * (near[number, move] < near[number, WAIT]))
        canvas[uint(places[uint(robots[number].cell), 2] + centre)] = 1 + wish
    for number in range(len(robots)):
        robot, view = robots[number], out[number]
        corner, numbers = places[uint(robot.cell), 2], view[uint(3 * area) :]
        if side == 3:  # the usual sizes as constants, so that their loops are unrolled
            _draw_layers(view, views.walls, canvas, corner, 3, stride)
        elif side == 11:
            _draw_layers(view, views.walls, canvas, corner, 11, stride)
        else:
            _draw_layers(view, views.walls, canvas, corner, side, stride)
        _describe(numbers, masks[number], robot, near[number], places, floor.neighbours)
        rows, columns = _clip(numbers[5], radius), _clip(numbers[6], radius)
        view[uint(2 * area + area // 2 + rows * side + columns)] = numbers[4]
    for number in range(len(robots)):
        canvas[uint(places[uint(robots[number].cell), 2] + centre)] = 0
    for number in range(len(energy.batteries)):
        battery = energy.batteries[number]
        out[number, 3 * area + 13] = 100 * battery.level // battery.capacity
        out[number, 3 * area + 14] = energy.is_charger[robots[number].cell]


@kernel
def write_views(
    views: Views,
    boards: Board,
    energies: Energy,
    floor: Floor,
    observations: Bytes,
    masks: Bytes,
    first: int,
    last: int,
) -> None:
    """Write (copies, robots, view) observations and (copies, robots, 5) masks."""
    for copy in range(first, last):
        board, energy = copy_of(boards, copy), copy_of(energies, copy)
        write_view(views, first, board, energy, floor, observations[copy], masks[copy])
