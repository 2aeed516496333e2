"""What the critic sees beyond the actor: the work in hand, and the work to come.

The critic only lowers the noise of training, and is not stored with the weights. No trained
policy sees any of this.
"""

import numpy as np

from mapd_env.arrays import NONE, Floats
from mapd_env.jit import copy_of, kernel
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import World
from mapd_env.world.distances import manhattan

NUM_HINTS = 16


@kernel
def _work_in_hand(world: World, width: int, hints: Floats) -> None:
    board = world.board
    for robot in board.robots:
        hints[0] += robot.busy
        if robot.job != NONE:
            hints[1] += manhattan(width, robot.cell, board.items[robot.job].cell)
            hints[2] += 1
        slot = robot.cargo
        while slot != NONE:
            hints[3] += manhattan(width, robot.cell, board.items[slot].destination)
            slot = board.items[slot].next
    for slot in board.open[: board.clock.num_open]:
        item = board.items[slot]
        hints[4 + (item.robot != NONE)] += manhattan(width, item.cell, item.destination)
    hints[6], hints[7], hints[8] = board.clock.live, board.clock.num_open, board.clock.open_orders


@kernel
def _work_to_come(world: World, width: int, horizon: float, hints: Floats) -> None:
    clock = world.board.clock
    for task in range(clock.released, world.rules.num_tasks * (world.rules.pool == 0)):
        weight = 1 - (world.terms[task].release - clock.tick) / (3 * horizon)
        if weight <= 0:
            break
        weight *= weight * weight  # near enough to the discount, and cheaper
        stops = world.task_stops[task]
        hints[9] += weight
        hints[10] += weight**4
        hints[11] += weight * manhattan(width, stops[0], stops[min(1, len(stops) - 1)])
    hints[12] = clock.released / world.rules.num_tasks


@kernel
def write_hints(worlds: World, energies: Energy, width: int, horizon: float, hints: Floats) -> None:
    """Write (copies, NUM_HINTS) sums over each warehouse. A horizon of 0 sees nothing ahead."""
    hints[:] = 0
    for copy in range(len(hints)):
        world, row = copy_of(worlds, copy), hints[copy]
        _work_in_hand(world, width, row)
        if horizon:
            _work_to_come(world, width, horizon, row)
        for battery in energies.batteries[copy]:
            row[13] += battery.level / battery.capacity
            row[14] += (1 - battery.level / battery.capacity) ** 3
        row[15] = np.log1p(world.board.clock.tick)
