"""Batteries. Energy is in whole thousandths, so a forecast and the simulator agree exactly."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Bytes, Flags, Records, record
from mapd_env.jit import kernel
from mapd_env.sim.items import break_down, note
from mapd_env.sim.state import DEPLETE, World
from mapd_env.world.grid import WAIT
from mapd_env.world.instance import Instance

UNIT = 1000  # thousandths in one unit of energy

BATTERY = record(
    level="i8",
    capacity="i8",
    move_cost="i8",
    wait_cost="i8",
    gain="i8",  # of a tick's wait on a charger
    used="i8",
    recharges="i4",  # spells of consecutive ticks that added charge
    charger_ticks="i4",
    charging="?",  # the last tick added charge
)


class Energy(NamedTuple):
    """The mechanic's state, all of it public. The arrays are empty while it is off."""

    batteries: Records  # (robots,) of BATTERY
    is_charger: Flags  # (cells,)


def allocate(copies: int, instance: Instance) -> Energy:
    """Make room for a batch of instances like this one."""
    on = instance.energy is not None
    return Energy(
        np.zeros((copies, len(instance.starts) * on), BATTERY),
        np.zeros((copies, instance.layout.grid.size * on), bool),
    )


def load(energy: Energy, instance: Instance) -> None:
    """Start one copy's episode."""
    energy.batteries[:] = instance.energy
    energy.is_charger[instance.layout.chargers] = True


@kernel
def stop_depleted(world: World, energy: Energy, moves: Bytes) -> None:
    """Stop for good each robot that cannot pay for the action that it asks for."""
    for number in range(len(moves)):
        robot, battery = world.board.robots[number], energy.batteries[number]
        cost = 0 if energy.is_charger[robot.cell] else battery.wait_cost
        if moves[number] != WAIT:
            cost = max(cost, battery.move_cost)  # the move may be blocked, and become a wait
        if battery.level < cost and not robot.down:
            note(world, DEPLETE, number, NONE, NONE)
            break_down(world, number)
            moves[number] = WAIT


@kernel
def spend_energy(robots: Records, energy: Energy) -> None:
    """Charge each robot for the tick that has just passed. A blocked move is a wait."""
    for number in range(len(robots)):
        robot, battery = robots[number], energy.batteries[number]
        if robot.down:
            continue
        gain = 0
        if not robot.moved and energy.is_charger[robot.cell]:
            gain = min(battery.gain, battery.capacity - battery.level)
            battery.level += gain
            battery.charger_ticks += 1
            battery.recharges += gain > 0 and not battery.charging
        else:
            cost = battery.move_cost if robot.moved else battery.wait_cost
            battery.level -= cost
            battery.used += cost
        battery.charging = gain > 0
