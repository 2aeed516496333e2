"""Handling: serving a stop takes time. The robot is held first, and the stop counts afterwards."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.sim.items import can_pick_up, deliver, note, pick_up, visit
from mapd_env.sim.state import HANDLE, OPEN, Board, World
from mapd_env.world.instance import Instance

TIMES = record(handling_ticks="i8", packing_ticks="i8")
HANDS = record(
    item="i4",  # the id of the item that it is handling, or NONE
    delivered_at="i4",  # the tick of its last delivery
)


class Handling(NamedTuple):
    """The mechanic's state, all of it public. Each task's own dwell is in `World`."""

    times: Record  # TIMES
    hands: Records  # (robots,) of HANDS; empty while the mechanic is off


def allocate(copies: int, instance: Instance) -> Handling:
    """Make room for a batch of instances like this one."""
    robots = len(instance.starts) * (instance.handling is not None)
    return Handling(np.zeros(copies, TIMES), np.zeros((copies, robots), HANDS))


def load(handling: Handling, instance: Instance) -> None:
    """Start one copy's episode."""
    for name in TIMES.names or ():
        handling.times[name] = getattr(instance.handling, name)
    handling.hands[:] = (NONE, NONE)


@kernel
def _due(board: Board, robot: Record, handled: int) -> int:
    """Return the slot of an item whose stop the robot is on, or NONE. A handled one comes first."""
    found = int(robot.job) if robot.job != NONE and can_pick_up(board, robot) else NONE
    slot = int(robot.cargo)
    while slot != NONE:
        item = board.items[slot]
        if item.cell == robot.cell and (found == NONE or item.id == handled):
            found = slot
        slot = int(item.next)
    return found


@kernel
def _ticks_for(world: World, handling: Handling, number: int, item: Record) -> int:
    """Return how long an item's next stop takes. A run of deliveries is packed once."""
    ticks, delivers = handling.times.handling_ticks, item.stop == item.num_stops - 1
    if len(world.dwell) and (item.status == OPEN or delivers):
        cycle = world.rules.num_tasks or len(world.dwell)  # a fork of a listed pool draws no more
        ticks += world.dwell[item.id % cycle, int(item.status != OPEN)]
    if item.status != OPEN and delivers:
        begins_run = handling.hands[number].delivered_at != world.board.clock.tick
        ticks += handling.times.packing_ticks * begins_run
    return int(ticks)


@kernel
def handle_stops(world: World, handling: Handling) -> None:
    """Let each robot that is not held serve the stop that it has handled, and begin on the next."""
    board = world.board
    for number in range(len(board.robots)):
        robot, hands = board.robots[number], handling.hands[number]
        if robot.busy:
            continue
        handled, hands.item = int(hands.item), NONE
        while True:
            slot = _due(board, robot, handled)
            if slot == NONE:
                break
            item = board.items[slot]
            ticks = 0 if item.id == handled else _ticks_for(world, handling, number, item)
            if ticks:
                note(world, HANDLE, number, item.id, ticks)
                hands.item, robot.busy = item.id, ticks
                board.clock.progress = max(board.clock.progress, board.clock.tick + ticks)
                break
            handled = NONE
            if item.status == OPEN:
                pick_up(world, number)
            elif item.stop < item.num_stops - 1:
                visit(world, number, slot)
            else:
                deliver(world, number, slot, NONE)
                hands.delivered_at = board.clock.tick
