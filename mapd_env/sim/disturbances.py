"""Disturbances: tasks are cancelled, and robots are delayed or die."""

from typing import NamedTuple, cast

import numpy as np

from mapd_env.arrays import NEVER, NONE, Ints, Records, record
from mapd_env.jit import kernel
from mapd_env.sim.items import break_down, note, retire
from mapd_env.sim.orders import leave_order
from mapd_env.sim.state import CANCEL, CANCELLED, DELAY, OPEN, World
from mapd_env.world.instance import Instance

MOST_FAULTS = 16  # of one robot

DISTURBANCE = record(
    tick="i4",
    type="i4",  # the event that it causes: CANCEL, DELAY or DEATH
    subject="i4",  # an item or a robot
    ticks="i4",  # of a delay
)


class Disturbances(NamedTuple):
    """The mechanic's state. It holds the future, so policies do not get it."""

    coming: Records  # (room,) of DISTURBANCE, in order of tick, ended by a tick of NEVER
    passed: Ints  # (1,): how many of them have happened


def allocate(copies: int, instance: Instance, num_tasks: int) -> Disturbances:
    """Make room for a batch of instances like this one."""
    room = (num_tasks + MOST_FAULTS * len(instance.starts)) * (instance.disturbances is not None)
    return Disturbances(np.zeros((copies, room + 1), DISTURBANCE), np.zeros((copies, 1), np.int32))


def load(disturbances: Disturbances, instance: Instance) -> None:
    """Start one copy's episode."""
    listed = cast(Records, instance.disturbances)
    disturbances.coming[: len(listed)], disturbances.passed[0] = listed, 0
    disturbances.coming[len(listed) :] = (NEVER, 0, 0, 0)


@kernel
def disturb(world: World, disturbances: Disturbances) -> None:
    """Apply the cancellations, delays and deaths that are due at this tick."""
    board, coming, passed = world.board, disturbances.coming, disturbances.passed
    while coming[passed[0]].tick <= board.clock.tick:
        due = coming[passed[0]]
        passed[0] += 1
        subject = int(due.subject)
        if due.type == CANCEL:
            if board.items[subject].status == OPEN:
                note(world, CANCEL, NONE, subject, NONE)
                retire(world, subject, CANCELLED)
                if board.items[subject].order != NONE:
                    leave_order(board.clock, board.orders[board.items[subject].order])
        elif not board.robots[subject].down:
            note(world, due.type, subject, NONE, due.ticks if due.type == DELAY else NONE)
            if due.type == DELAY:
                board.robots[subject].busy += due.ticks
            else:
                break_down(world, subject)
