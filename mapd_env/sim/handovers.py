"""Handovers: two robots pass an item on, from the next cell if robots collide, else on one."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Record, record
from mapd_env.jit import kernel
from mapd_env.sim.items import note, take_aboard
from mapd_env.sim.state import CARRIED, HANDOVER, World
from mapd_env.world.distances import manhattan
from mapd_env.world.instance import Instance

LEDGER = record(transfer_ticks="i8", handovers="i8")


class Handovers(NamedTuple):
    """The mechanic's state."""

    ledger: Record  # LEDGER


def allocate(copies: int, instance: Instance) -> Handovers:
    """Make room for a batch of instances like this one."""
    return Handovers(np.zeros(copies, LEDGER))


def load(handovers: Handovers, instance: Instance) -> None:
    """Start one copy's episode."""
    handovers.ledger["transfer_ticks"], handovers.ledger["handovers"] = instance.transfer_ticks, 0


@kernel
def hand_over(world: World, handovers: Handovers, width: int) -> None:
    """Pass on each carried item that is the job of both its holder and a robot within reach."""
    board = world.board
    for number in range(len(board.robots)):
        receiver = board.robots[number]
        if receiver.job == NONE or receiver.busy or receiver.load == receiver.capacity:
            continue
        item = board.items[receiver.job]
        if item.status != CARRIED or item.robot == number:
            continue
        giver = board.robots[item.robot]
        in_reach = manhattan(width, giver.cell, receiver.cell) == world.rules.collide
        if giver.job == receiver.job and in_reach and not giver.busy:
            note(world, HANDOVER, item.robot, item.id, number)
            take_aboard(board, number, int(receiver.job))
            giver.busy = receiver.busy = handovers.ledger.transfer_ticks
            handovers.ledger.handovers += 1
