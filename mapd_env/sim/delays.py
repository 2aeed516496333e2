"""Delays at random: in any tick, a robot that is not delayed already may be held for a while.

They follow from the seed, the tick and the robot's number, so every policy meets the same ones.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Ints, Record, record
from mapd_env.jit import kernel
from mapd_env.sim.chance import draw
from mapd_env.sim.items import note
from mapd_env.sim.state import DELAY, World
from mapd_env.world.instance import Instance
from mapd_env.world.limits import MAX_ROBOTS

ODDS = record(probability="f8", least="i8", most="i8")
DRAWS = 2.0**62  # that `draw` can return


class Delays(NamedTuple):
    """The mechanic's state, all of it public."""

    odds: Record  # ODDS
    until: Ints  # (robots,): the tick at which each one's last delay ends; empty while it is off


def allocate(copies: int, instance: Instance) -> Delays:
    """Make room for a batch of instances like this one."""
    robots = len(instance.starts) * (instance.delays is not None)
    return Delays(np.zeros(copies, ODDS), np.zeros((copies, robots), np.int32))


def load(delays: Delays, instance: Instance) -> None:
    """Start one copy's episode."""
    for name in ODDS.names or ():
        delays.odds[name] = getattr(instance.delays, name)
    delays.until[:] = 0


def most_in(instance: Instance, ticks: int) -> int:
    """Return a number of delays that so many ticks exceed only by eight standard deviations."""
    if instance.delays is None:
        return 0
    rate = min(instance.delays.probability, 1 / instance.delays.least)
    expected = len(instance.starts) * (ticks + 1) * rate
    return int(expected + 8 * expected**0.5)


@kernel
def begin_delays(world: World, delays: Delays) -> None:
    """Hold up the robots whose delay begins at this tick."""
    now, odds, seed = world.board.clock.tick, delays.odds, world.rules.seed
    for number in range(len(delays.until)):
        key = MAX_ROBOTS + 2 * number  # lower ones settle conflicts
        if now < delays.until[number] or draw(seed, now, key) >= odds.probability * DRAWS:
            continue
        ticks = odds.least + draw(seed, now, key + 1) % (odds.most - odds.least + 1)
        delays.until[number] = now + ticks
        if not world.board.robots[number].down:
            note(world, DELAY, number, NONE, ticks)
            world.board.robots[number].busy += ticks
