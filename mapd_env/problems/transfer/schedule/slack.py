"""Bounds on what new calls cost, read from a table, so that few of them need a trial.

A survey gives each action its *limits*: for each delivery that waits for it, the latest time at
which it adds no lateness there. Putting an action off is then priced without spreading the change.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Ints
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.actions import (
    DELIVER,
    END,
    LANES,
    Schedule,
    between,
    cost_of_call,
    cost_via,
)
from mapd_env.world.distances import Floor, distance

ROUNDING = 1e-3  # taken off every bound, so that none beats the true cost by its last digits

Push = tuple[int, int]  # an action, and a time before which it can no longer be done


class Call(NamedTuple):
    """A stop that might be put into a robot's list."""

    after: int  # the action that it follows
    cell: int
    ready: int  # the first tick at which it can begin
    lasts: int


@kernel
def forget_surveys(schedule: Schedule) -> None:
    """Void all limits: the schedule may have changed since they were found."""
    schedule.header.survey += 1


@kernel
def survey(schedule: Schedule, source: int) -> None:
    """Find the limits of an action, and of all that wait for it. The schedule must be settled."""
    actions, notes, limits, stack = (
        schedule.actions,
        schedule.notes,
        schedule.limits,
        schedule.queue,
    )
    current = schedule.header.survey
    stack[0], size = source, int(notes[source].survey != current)
    while size:
        index = stack[size - 1]
        action, row = actions[index], limits[index]
        if action.kind == END:
            row[:], notes[index].tail = NEVER, 0
        else:
            own = other = action.after
            if action.partner != NONE and actions[action.partner].robot != NONE:
                other = actions[action.partner].after
            if notes[own].survey != current or notes[other].survey != current:
                stack[size] = other if notes[own].survey == current else own
                size += 1
                continue
            one, gap, two, other_gap = (
                limits[own],
                actions[own].gap,
                limits[other],
                actions[other].gap,
            )
            for lane in range(len(row)):
                row[lane] = min(np.int32(one[lane] - gap), np.int32(two[lane] - other_gap))
            if action.kind == DELIVER:
                lane = action.item % LANES
                row[lane] = min(row[lane], max(action.time, action.deadline))
            notes[index].tail = notes[own].tail + gap
        notes[index].survey = current
        size -= 1


@kernel
def least_lateness(limits: Ints, one: Push, two: Push, three: Push, four: Push) -> int:
    """Bound from below the lateness that four surveyed actions add when they are put off."""
    first, second, third, fourth = limits[one[0]], limits[two[0]], limits[three[0]], limits[four[0]]
    total = np.int32(0)  # 32 bits throughout let the compiler do many lanes at once
    for lane in range(len(first)):
        late = max(np.int32(one[1] - first[lane]), np.int32(two[1] - second[lane]))
        later = max(np.int32(three[1] - third[lane]), np.int32(four[1] - fourth[lane]))
        total = np.int32(total + max(late, later, np.int32(0)))
    return int(np.int64(total))


@kernel
def start_of(schedule: Schedule, floor: Floor, call: Call) -> int:
    """Return the first tick at which a call can begin."""
    before = schedule.actions[call.after]
    return int(
        max(before.time + before.lasts + distance(floor, before.cell, call.cell), call.ready)
    )


@kernel
def push_after(schedule: Schedule, floor: Floor, call: Call, start: int) -> Push:
    """Return what a call that begins at a tick does to the action behind it."""
    behind = int(np.int64(schedule.actions[call.after].after))
    return behind, start + call.lasts + between(floor, call.cell, schedule.actions[behind].cell)


@kernel
def two_calls(
    schedule: Schedule, floor: Floor, first: Call, second: Call
) -> tuple[float, int, int, Push, Push]:
    """Work out two calls in one surveyed list: their distance, their starts and their pushes."""
    start = start_of(schedule, floor, first)
    push, before = push_after(schedule, floor, first, start), schedule.actions[second.after]
    cell, leaves = first.cell, start + first.lasts
    if first.after != second.after:
        reached = push[1] + schedule.notes[push[0]].tail - schedule.notes[second.after].tail
        cell, leaves = before.cell, max(before.time, reached) + before.lasts
    then = max(leaves + distance(floor, cell, second.cell), second.ready)
    driven = cost_of_call(schedule, floor, first.after, first.cell)
    driven += cost_via(schedule, floor, cell, second.cell, before.after)
    return driven, start, then, push, push_after(schedule, floor, second, then)
