"""Speeds: a slow robot reaches the next cell in a move's first tick, and is busy for the rest."""

from typing import NamedTuple, cast

import numpy as np

from mapd_env.arrays import Ints, Records
from mapd_env.jit import kernel
from mapd_env.world.instance import Instance


class Speeds(NamedTuple):
    """The mechanic's state, which is public."""

    move_ticks: Ints  # (robots,); empty while the mechanic is off


def allocate(copies: int, instance: Instance) -> Speeds:
    """Make room for a batch of instances like this one."""
    robots = len(instance.starts) * (instance.move_ticks is not None)
    return Speeds(np.zeros((copies, robots), np.int32))


def load(speeds: Speeds, instance: Instance) -> None:
    """Start one copy's episode."""
    speeds.move_ticks[:] = cast(Ints, instance.move_ticks)


@kernel
def pace_of(speeds: Speeds, number: int) -> int:
    """Return the ticks that a robot's move takes, whether the mechanic is on or not."""
    return int(speeds.move_ticks[number]) if len(speeds.move_ticks) else 1


@kernel
def finish_moves(robots: Records, speeds: Speeds) -> None:
    """Hold each robot that has just moved for the rest of its move."""
    for number in range(len(robots)):
        robots[number].busy += (speeds.move_ticks[number] - 1) * robots[number].moved
