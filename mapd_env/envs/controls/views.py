"""What a robot sees around itself: three square layers, then a few numbers, all int8."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Bytes, Ints, Record
from mapd_env.jit import copy_of, kernel, move_16_bytes
from mapd_env.sim.energy import Energy
from mapd_env.sim.items import goal_of
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, distance
from mapd_env.world.grid import NUM_MOVES, WAIT, Grid

NUMBERS = (
    "gain_north", "gain_east", "gain_south", "gain_west", "has_goal", "goal_rows", "goal_columns",
    "goal_distance", "load", "has_job", "blocked", "busy", "down", "battery", "on_charger", "moved",
)  # fmt: skip
NUM_NUMBERS = len(NUMBERS)


class Views(NamedTuple):
    """Canvases with a border of `radius` cells, so that a view is a plain copy of some rows."""

    radius: int
    places: Ints  # (cells, 3): each cell's row, column, and the top left of its view on a canvas
    walls: Bytes  # (canvas,)
    robots: Bytes  # (copies, canvas): all zero between calls


def allocate_views(grid: Grid, copies: int, radius: int) -> Views:
    """Make the canvases for a batch."""
    walls = np.append(np.pad(~grid.free, radius, constant_values=True), np.ones(16)).astype("i1")
    rows, columns = np.divmod(np.arange(grid.size), grid.width)
    places = np.stack([rows, columns, rows * (grid.width + 2 * radius) + columns], axis=1)
    return Views(radius, places.astype(np.int32), walls, np.zeros((copies, len(walls)), np.int8))


def view_size(radius: int) -> int:
    """Return the length of one robot's view, numbers included."""
    return 3 * (2 * radius + 1) ** 2 + NUM_NUMBERS


@kernel
def _clip(value: int, limit: int) -> int:
    return max(-limit, min(limit, value))


@kernel
def _describe(
    numbers: Bytes, mask: Bytes, robot: Record, goal: int, places: Ints, floor: Floor
) -> int:
    """Write a robot's numbers and legal moves. Return a move that nears its goal, or WAIT."""
    cell, wish = robot.cell, WAIT
    here = 0 if goal == NONE else distance(floor, cell, goal)
    able = not (robot.down or robot.busy > 0)
    mask[WAIT] = 1
    for move in range(1, NUM_MOVES):
        near = floor.neighbours[cell, move]
        mask[move] = able & (near != NONE)
        gain = 0 if goal == NONE else here - distance(floor, cell if near == NONE else near, goal)
        numbers[move - 1] = gain
        wish = move if gain > 0 else wish
    target = cell if goal == NONE else goal
    numbers[4] = goal != NONE
    numbers[5] = _clip(places[target, 0] - places[cell, 0], 127)
    numbers[6] = _clip(places[target, 1] - places[cell, 1], 127)
    numbers[7], numbers[8], numbers[9] = min(here, 127), min(robot.load, 127), robot.job != NONE
    numbers[10], numbers[11], numbers[12] = robot.blocked, min(robot.busy, 127), robot.down
    numbers[13], numbers[14], numbers[15] = 0, 0, robot.moved
    return wish


@kernel
def _copy_square(view: Bytes, to: int, canvas: Bytes, corner: int, side: int, stride: int) -> None:
    """Copy rows 16 bytes at a time. The excess lands on the next layer."""
    if side == 3:  # the next layer is too short to take the excess
        for row in range(3):
            for column in range(3):
                view[to + 3 * row + column] = canvas[corner + row * stride + column]
    elif side < 16:
        for row in range(side):
            move_16_bytes(view, to + row * side, canvas, corner + row * stride)
    else:
        for row in range(side):
            for column in range(0, side, 16):
                move_16_bytes(
                    view, to + row * side + column, canvas, corner + row * stride + column
                )


@kernel
def _clear_layer(view: Bytes, start: int, area: int, canvas: Bytes) -> None:
    """Zero a layer with the 16 zeros that end a canvas. No byte beyond the layer is touched."""
    if area < 16:
        for index in range(9):
            view[start + index] = 0
    else:
        for index in range(0, area, 16):
            move_16_bytes(view, start + min(index, area - 16), canvas, len(canvas) - 16)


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
    radius, places, canvas = views.radius, views.places, views.robots[first]
    side, stride = 2 * radius + 1, floor.width + 2 * radius
    area, centre = side * side, radius * stride + radius
    for copy in range(first, last):
        robots, items, energy = boards.robots[copy], boards.items[copy], copy_of(energies, copy)
        for number in range(len(robots)):
            robot, numbers = robots[number], observations[copy, number, 3 * area :]
            goal = goal_of(robot, items)
            wish = _describe(numbers, masks[copy, number], robot, goal, places, floor)
            canvas[places[robot.cell, 2] + centre] = 1 + wish
            if len(energy.batteries):
                battery = energy.batteries[number]
                numbers[13] = 100 * battery.level // battery.capacity
                numbers[14] = energy.is_charger[robot.cell]
        for number in range(len(robots)):
            view, corner = observations[copy, number], places[robots[number].cell, 2]
            _copy_square(view, 0, views.walls, corner, side, stride)
            _copy_square(view, area, canvas, corner, side, stride)
            _clear_layer(view, 2 * area, area, canvas)
            rows, columns = _clip(view[3 * area + 5], radius), _clip(view[3 * area + 6], radius)
            view[2 * area + area // 2 + rows * side + columns] = view[3 * area + 4]
        for number in range(len(robots)):
            canvas[places[robots[number].cell, 2] + centre] = 0
