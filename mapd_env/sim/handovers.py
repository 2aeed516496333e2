"""Handovers, rejections and disturbances, among robots that do not collide."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from mapd_env.arrays import NEVER, NONE, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.sim.items import break_down, note, retire, take_aboard
from mapd_env.sim.state import CANCEL, CANCELLED, CARRIED, DELAY, HANDOVER, OPEN, World
from mapd_env.world.instance import Instance

DISTURBANCE = record(
    tick="i4",
    type="i4",  # the event that it causes: CANCEL, DELAY or DEATH
    subject="i4",  # an item or a robot
    ticks="i4",  # of a delay
)

LEDGER = record(transfer_ticks="i8", handovers="i8", next_disturbance="i8")


@dataclass(frozen=True, eq=False)
class HandoverTerms:
    """The mechanic's part of an instance."""

    transfer_ticks: int
    disturbances: Records  # of DISTURBANCE, in order of tick


class Handovers(NamedTuple):
    """The mechanic's state."""

    ledger: Record  # LEDGER
    disturbances: Records  # (room,) of DISTURBANCE: the future, ended by a tick of NEVER


def allocate(copies: int, instance: Instance) -> Handovers:
    """Make room for a batch of instances like this one."""
    room = (len(instance.tasks) + 16 * len(instance.starts)) * (instance.handovers is not None)
    return Handovers(np.zeros(copies, LEDGER), np.zeros((copies, room + 1), DISTURBANCE))


def load(handovers: Handovers, instance: Instance) -> None:
    """Start one copy's episode."""
    terms = cast(HandoverTerms, instance.handovers)
    count = len(terms.disturbances)
    for name, value in zip(LEDGER.names or (), (terms.transfer_ticks, 0, 0), strict=True):
        handovers.ledger[name] = value
    handovers.disturbances[:count] = terms.disturbances
    handovers.disturbances["tick"][count] = NEVER


@kernel
def hand_over(world: World, handovers: Handovers) -> None:
    """Pass on each carried item that is the job of both its holder and a robot on the same cell."""
    board = world.board
    for number in range(len(board.robots)):
        receiver = board.robots[number]
        if receiver.job == NONE or receiver.busy or receiver.load == receiver.capacity:
            continue
        item = board.items[receiver.job]
        if item.status != CARRIED or item.robot == number:
            continue
        giver = board.robots[item.robot]
        if giver.job == receiver.job and giver.cell == receiver.cell and not giver.busy:
            note(world, HANDOVER, item.robot, item.id, number)
            take_aboard(board, number, int(receiver.job))
            giver.busy = receiver.busy = handovers.ledger.transfer_ticks
            handovers.ledger.handovers += 1


@kernel
def disturb(world: World, handovers: Handovers) -> None:
    """Apply the cancellations, delays and deaths that are due at this tick."""
    board, ledger = world.board, handovers.ledger
    while handovers.disturbances[ledger.next_disturbance].tick <= board.clock.tick:
        due = handovers.disturbances[ledger.next_disturbance]
        ledger.next_disturbance += 1
        subject = int(due.subject)
        if due.type == CANCEL:
            if board.items[subject].status == OPEN:
                note(world, CANCEL, NONE, subject, NONE)
                retire(world, subject, CANCELLED)
        elif not board.robots[subject].down:
            note(world, due.type, subject, NONE, due.ticks if due.type == DELAY else NONE)
            if due.type == DELAY:
                board.robots[subject].busy += due.ticks
            else:
                break_down(world, subject)
