"""One episode's world, with all of its chance already drawn."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mapd_env.arrays import Cells, Ints, Records
from mapd_env.world.layout import Layout
from mapd_env.world.tasks import Tasks


class Binding(IntEnum):
    """How a pool's tasks are tied to robots: the League of Robot Runners' rules of 2023."""

    FREE = 0  # any robot may take any task
    GREEDY = 1  # a robot that finishes gets the next task
    ROUNDROBIN = 2  # robot i gets tasks i, i + robots, ..., round and round
    ROUNDROBIN_FIXED = 3  # the same, once through


class HandlingTerms(NamedTuple):
    """The ticks that stops take, besides each task's own dwell."""

    handling_ticks: int  # of every stop of every item
    packing_ticks: int  # before the first of a robot's deliveries on one visit


class DelayTerms(NamedTuple):
    """How likely a delay is to begin in a tick, and the ticks that it lasts."""

    probability: float
    least: int
    most: int


@dataclass(frozen=True, eq=False)
class Instance:
    """What a scenario and a seed give. A mechanic is on where its field is set."""

    layout: Layout
    starts: Cells  # (robots,)
    tasks: Tasks
    seed: int
    pool: int = 0  # keep this many tasks unfinished, cycling through `tasks`; 0: use their releases
    binding: Binding = Binding.FREE
    capacity: Ints | int = 1  # items that each robot can carry
    ends: Cells | None = None  # (robots,): where each must finish, or NONE
    energy: Records | None = None  # (robots,) of sim.energy.BATTERY
    transfer_ticks: int | None = None  # that a handover holds both robots
    rails: object | None = None  # a sim.rails.RailTerms
    disturbances: Records | None = None  # of sim.disturbances.DISTURBANCE, in order of tick
    collide: bool = True  # if not, robots pass through each other
    repeats: bool = True  # a pool goes through `tasks` again and again
    turn_ticks: int | None = None  # that a quarter turn takes; the site's distances must count them
    competition: bool = False  # stops count as in the League of Robot Runners
    handling: HandlingTerms | None = None
    move_ticks: Ints | None = None  # (robots,)
    delays: DelayTerms | None = None

    def holds(self) -> str:
        """Name what keeps robots from moving a cell in every tick, turns apart; "" if nothing."""
        parts = {"handling": self.handling, "slow robots": self.move_ticks, "delays": self.delays}
        return " and ".join(name for name, part in parts.items() if part is not None)


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Return a seed's random stream for one purpose.

    Streams are independent, so a sweep over the fleet size meets the same tasks.
    """
    entropy = [seed, *purpose.encode()]  # as an array it gives the same stream, twice as soon
    return np.random.default_rng(np.array(entropy, np.uint32) if seed < 2**32 else entropy)
