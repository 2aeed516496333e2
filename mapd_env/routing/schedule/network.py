"""Every robot's list of actions, kept as an incremental simple temporal network.

An action waits for the one before it, for its item's window and for its partner in a handover.
Its `time` is the earliest that meets all three. A change spreads only as far as it moves a time,
and a trial, from `begin` to `undo`, leaves no mark.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Cells, Flags, Ints, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.world.distances import Floor, distance

START, END, RETRIEVE, DELIVER, SEND, RECEIVE = range(6)
PER_ITEM = 8  # actions: its retrieval, its delivery, and both halves of three handovers
MAX_DEPTH = 4  # of trials within trials

ACTION = record(
    kind="i4",
    item="i4",
    robot="i4",  # NONE while it is in no list
    cell="i4",  # NONE for the END of a robot that may finish anywhere
    before="i4",
    after="i4",
    partner="i4",  # the other half of a handover, or NONE
    load_change="i4",
    lasts="i4",  # ticks
    takes_turn="i4",  # 1 if it uses up the robot's one job of the tick
    apart="i4",  # the distance from the action before; 0 while it is in no list
    gap="i4",  # the fewest ticks since that action
    time="i4",
    earliest="i4",
    deadline="i4",
    depth="i4",  # of the innermost trial that has saved it
)

# Running sums. Only their changes within a trial mean anything.
TOTALS = record(
    distance="i8",  # but for the last legs
    homeward="i8",  # the distance of the last legs, to the robots' ends
    lateness="i8",
    sends="i8",
    deliveries="i8",  # the sum of their times
    finishes="i8",  # the sum of the END times
    saved="i8",  # actions in the journal
)

HEADER = record(
    late_fee="f8",
    transfer_cost="f8",
    transfer_ticks="i8",
    hard_windows="i8",
    budget="i8",
    end_weight="f8",  # from 0 to 1: how much of the last legs counts as cost
    trust_ends="i8",  # 1: a handover may pay for itself on the last legs alone
    depth="i8",  # trials that are open
    queue_start="i8",
    queue_size="i8",
    known="i8",  # requests whose actions have been described
    answered="i8",  # requests that have been accepted or rejected
)


class Schedule(NamedTuple):
    """Action r is robot r's START and action robots + r its END. The items' actions follow."""

    header: Record  # HEADER
    totals: Records  # (1 + MAX_DEPTH,) of TOTALS: now, and when each open trial began
    actions: Records  # (actions,) of ACTION
    journal: Records  # (MAX_DEPTH * actions,) of ACTION: what trials have overwritten
    journal_index: Ints  # (MAX_DEPTH * actions,): where
    queue: Ints  # (actions,): a ring of those whose time may be wrong
    queued: Flags  # (actions,)
    room: Ints  # (robots,): free places now; each robot's load is counted from here
    changed: Flags  # (robots,): its cached bids no longer hold
    path: Cells  # (cells,): working memory


def allocate_schedule(copies: int, robots: int, items: int, cells: int, **terms: float) -> Schedule:
    """Make room for a batch. `terms` set fields of HEADER."""
    size = 2 * robots + PER_ITEM * items
    header = np.zeros(copies, HEADER)
    for name, value in terms.items():
        header[name] = value
    return Schedule(
        header,
        np.zeros((copies, 1 + MAX_DEPTH), TOTALS),
        np.zeros((copies, size), ACTION),
        np.zeros((copies, MAX_DEPTH * size), ACTION),
        np.zeros((copies, MAX_DEPTH * size), np.int32),
        np.zeros((copies, size), np.int32),
        np.zeros((copies, size), bool),
        np.zeros((copies, robots), np.int32),
        np.zeros((copies, robots), bool),
        np.zeros((copies, cells), np.int32),
    )


@kernel
def retrieval_of(schedule: Schedule, item: int) -> int:
    """Return the first of an item's actions. The next is its delivery."""
    return 2 * len(schedule.room) + PER_ITEM * item


@kernel
def between(floor: Floor, start: int, goal: int) -> int:
    """Return the distance between two actions' cells. A goal of NONE is next to everything."""
    return 0 if goal == NONE else distance(floor, start, goal)


@kernel
def detour(floor: Floor, start: int, via: int, goal: int) -> int:
    """Return the distance that a call at `via` adds to a leg."""
    return distance(floor, via, start) + between(floor, via, goal) - between(floor, start, goal)


@kernel
def least_gap(first: Record, second: Record, apart: int) -> int:
    """Return the fewest ticks between two actions that follow each other, `apart` cells apart."""
    at_once = second.kind == END or (second.kind == DELIVER and second.item == first.item)
    return int(max(first.lasts + apart, 0 if at_once else first.takes_turn))


@kernel
def begin(schedule: Schedule) -> int:
    """Open a trial, and return its depth."""
    schedule.header.depth += 1
    schedule.totals[schedule.header.depth] = schedule.totals[0]
    return int(schedule.header.depth)


@kernel
def undo(schedule: Schedule) -> None:
    """Take back the innermost trial."""
    then = schedule.totals[schedule.header.depth]
    for entry in range(then.saved, schedule.totals[0].saved):
        schedule.actions[schedule.journal_index[entry]] = schedule.journal[entry]
    schedule.totals[0] = then
    schedule.header.depth -= 1


@kernel
def keep(schedule: Schedule) -> None:
    """Make the only open trial part of the schedule."""
    for entry in range(schedule.totals[0].saved):
        action = schedule.actions[schedule.journal_index[entry]]
        action.depth = 0
        if action.robot != NONE:
            schedule.changed[action.robot] = True
    schedule.totals[0].saved = schedule.header.depth = 0


@kernel
def added_cost(schedule: Schedule, trial: int) -> float:
    """Return what has been added to the cost since a trial began."""
    header, now, then = schedule.header, schedule.totals[0], schedule.totals[trial]
    fees = header.late_fee * (now.lateness - then.lateness)
    fees += header.transfer_cost * (now.sends - then.sends)
    homeward = header.end_weight * (now.homeward - then.homeward)
    return float(now.distance - then.distance + homeward + fees)


@kernel
def cost_of_call(schedule: Schedule, floor: Floor, before: int, cell: int) -> float:
    """Return the cost, in distance alone, of calling at a cell after an action."""
    start, after = schedule.actions[before].cell, schedule.actions[schedule.actions[before].after]
    weight = schedule.header.end_weight if after.kind == END else 1.0
    onward = between(floor, cell, after.cell) - between(floor, start, after.cell)
    return float(distance(floor, cell, start) + weight * onward)


@kernel
def room_after(schedule: Schedule, index: int) -> int:
    """Return the free places on a robot once it has done an action."""
    load = 0
    while schedule.actions[index].kind != START:
        load, index = load + schedule.actions[index].load_change, schedule.actions[index].before
    return int(schedule.room[index] - load)


@kernel
def is_later(schedule: Schedule, trial: int) -> bool:
    """Tell whether lateness has grown since a trial began."""
    return bool(schedule.totals[0].lateness > schedule.totals[trial].lateness)


@kernel
def save(schedule: Schedule, index: int) -> None:
    """Note an action in the journal, before it is changed."""
    if schedule.actions[index].depth < schedule.header.depth:
        entry = schedule.totals[0].saved
        schedule.journal[entry] = schedule.actions[index]
        schedule.journal_index[entry] = index
        schedule.totals[0].saved += 1
        schedule.actions[index].depth = schedule.header.depth


@kernel
def enqueue(schedule: Schedule, index: int) -> None:
    """Have the next `settle` look at an action, unless it is NONE."""
    header = schedule.header
    if index != NONE and not schedule.queued[index]:
        place = header.queue_start + header.queue_size
        schedule.queue[place - len(schedule.queue) * (place >= len(schedule.queue))] = index
        schedule.queued[index] = True
        header.queue_size += 1


@kernel
def _set_time(totals: Record, action: Record, time: int) -> None:
    if action.kind == DELIVER:
        totals.lateness += max(time, action.deadline) - max(action.time, action.deadline)
        totals.deliveries += time - action.time
    elif action.kind == END:
        totals.finishes += time - action.time
    action.time = time


@kernel
def settle(schedule: Schedule) -> None:
    """Spread the changes made so far until every time is right again."""
    header, actions = schedule.header, schedule.actions
    while header.queue_size:
        index = np.int64(schedule.queue[header.queue_start])
        header.queue_start += 1
        header.queue_size -= 1
        if header.queue_size == 0 or header.queue_start == len(schedule.queue):
            header.queue_start = 0
        schedule.queued[index] = False
        while index != NONE and actions[index].robot != NONE:
            action = actions[index]
            time = max(actions[action.before].time + action.gap, action.earliest)
            if action.partner != NONE and actions[action.partner].robot != NONE:
                partner = actions[action.partner]
                time = max(time, actions[partner.before].time + partner.gap)
            if time == action.time:
                break
            save(schedule, int(index))
            _set_time(schedule.totals[0], action, time)
            if header.depth == 0 and action.kind != END:
                schedule.changed[action.robot] = True
            enqueue(schedule, action.partner)
            index = np.int64(action.after)


@kernel
def _count_leg(totals: Record, action: Record, sign: int) -> None:
    if action.kind == END:
        totals.homeward += sign * action.apart
    else:
        totals.distance += sign * action.apart


@kernel
def connect(schedule: Schedule, floor: Floor, first: int, second: int) -> None:
    """Make one action follow another."""
    save(schedule, first)
    save(schedule, second)
    one, other = schedule.actions[first], schedule.actions[second]
    _count_leg(schedule.totals[0], other, -1)
    other.apart = between(floor, one.cell, other.cell)
    _count_leg(schedule.totals[0], other, 1)
    one.after, other.before, other.gap = second, first, least_gap(one, other, other.apart)
    enqueue(schedule, second)


@kernel
def unlink(schedule: Schedule, floor: Floor, index: int) -> None:
    """Take an action out of its list. Times are right again after `settle`."""
    actions, totals = schedule.actions, schedule.totals[0]
    action = actions[index]
    save(schedule, index)
    totals.distance -= action.apart
    totals.sends -= action.kind == SEND
    connect(schedule, floor, action.before, action.after)
    _set_time(totals, action, 0)
    action.robot, action.apart = NONE, 0
    enqueue(schedule, action.partner)


@kernel
def _leads_to(schedule: Schedule, source: int, target: int) -> bool:
    """Tell, by breadth-first search, whether `target` is `source` or has to wait for it."""
    actions, latest = schedule.actions, schedule.actions[target].time
    if actions[source].time > latest:
        return False
    enqueue(schedule, source)
    done = 0
    while done < schedule.header.queue_size:
        action = actions[schedule.queue[done]]
        done += 1
        if action.time <= latest and action.robot != NONE:
            enqueue(schedule, action.after)
            enqueue(schedule, action.partner)
    found = schedule.queued[target]
    for entry in range(done):
        schedule.queued[schedule.queue[entry]] = False
    schedule.header.queue_size = 0
    return bool(found)


@kernel
def place(schedule: Schedule, floor: Floor, index: int, before: int) -> bool:
    """Put an action after another, unless robots would then wait for each other in a ring."""
    actions, totals = schedule.actions, schedule.totals[0]
    action, after = actions[index], actions[before].after
    paired = action.partner != NONE and actions[action.partner].robot != NONE
    if paired and (
        _leads_to(schedule, action.partner, before) or _leads_to(schedule, after, action.partner)
    ):
        return False
    connect(schedule, floor, before, index)
    connect(schedule, floor, index, after)
    totals.sends += action.kind == SEND
    action.robot = actions[before].robot
    if schedule.header.depth == 0:
        schedule.changed[action.robot] = True
    enqueue(schedule, action.partner)
    settle(schedule)
    return True


@kernel
def withdraw(schedule: Schedule, floor: Floor, item: int) -> None:
    """Take all of an item's actions out of the schedule."""
    first = retrieval_of(schedule, item)
    for index in range(first, first + PER_ITEM):
        if schedule.actions[index].robot != NONE:
            unlink(schedule, floor, index)
    settle(schedule)
