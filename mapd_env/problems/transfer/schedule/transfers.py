"""The paper's `insert_transfer`: what a helper bids to take over one end of an item's ride.

One action moves from its owner's list to the helper's, and a handover joins the two. The search
takes that action out first. From there every step adds cost, so a partial bid bounds the whole.
"""

import numpy as np

from mapd_env.arrays import NONE, Flags, Record, Records, record
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.actions import (
    END,
    PER_ITEM,
    START,
    Schedule,
    cost_of_call,
    detour,
    knock_on,
    retrieval_of,
    room_after,
)
from mapd_env.problems.transfer.schedule.meetings import (
    Leg,
    best_meeting,
    distance_to_path,
    first_crossing,
    first_shared_cell,
    meeting_time,
    trace_path,
)
from mapd_env.problems.transfer.schedule.network import (
    added_cost,
    begin,
    is_later,
    place,
    save,
    settle,
    undo,
    unlink,
)
from mapd_env.problems.transfer.schedule.slack import (
    ROUNDING,
    Call,
    Push,
    forget_surveys,
    least_lateness,
    push_after,
    start_of,
    survey,
    two_calls,
)
from mapd_env.world.distances import FAR, Floor, distance

SAVING = -1e-6  # what a transfer must add at most: rounding alone must not look like a gain

TRANSFER = record(
    cost="f8",  # that it adds; a search only overwrites a bid with a cheaper one
    helper="i8",  # the bidder, or NONE while there is no bid
    owner="i8",
    moved="i8",  # the action that changes lists
    send="i8",  # the new handover's first half
    cell="i8",
    owner_after="i8",  # the action that the owner's half follows
    helper_after="i8",
    moved_after="i8",
    # The rest is working memory of the search.
    room="i8",  # of the helper, after `helper_after`
    destination="i8",
    due="i8",  # the delivery time beyond which the item's fee grows
    trial="i8",
    base="f8",  # what taking the action out and paying for a handover add
    far="i8",  # the action at the other end of the owner's part of the ride
)


@kernel
def is_valid(schedule: Schedule, trial: int) -> bool:
    """Tell whether a trial's handover saves cost, and makes nothing late under hard windows.

    Robots put off their last legs while there is work, and later requests redraw them. So unless
    `trust_ends` is set, there must be a saving without those legs too.
    """
    header, cost = schedule.header, added_cost(schedule, trial)
    homeward = schedule.totals[0].homeward - schedule.totals[trial].homeward
    if homeward < 0 and not header.trust_ends:
        cost -= header.end_weight * homeward
    return cost < SAVING and not (header.hard_windows and is_later(schedule, trial))


@kernel
def _meet(schedule: Schedule, floor: Floor, bid: Record) -> int:
    """Put in both halves of the handover. Return the helper's, or NONE if it closes a ring."""
    for half in range(bid.send, bid.send + 2):
        save(schedule, half)
        schedule.actions[half].cell = bid.cell
    fetches = schedule.actions[bid.moved].load_change > 0
    own, other = bid.send + fetches, bid.send + 1 - fetches
    place(schedule, floor, own, bid.owner_after)
    return other if place(schedule, floor, other, bid.helper_after) else NONE


@kernel
def award_transfer(schedule: Schedule, floor: Floor, bid: Record) -> bool:
    """Carry out a bid, within a trial. It can fail if other lists have changed since."""
    unlink(schedule, floor, bid.moved)
    settle(schedule)
    return _meet(schedule, floor, bid) != NONE and place(
        schedule, floor, bid.moved, bid.moved_after
    )


@kernel
def _try_meeting(schedule: Schedule, floor: Floor, draft: Record, bid: Record) -> None:
    """Meet as the draft says, and try the moved action at every place in the helper's list."""
    actions, header = schedule.actions, schedule.header
    moved = actions[draft.moved]
    begin(schedule)
    half = _meet(schedule, floor, draft)
    so_far, fetches, room = added_cost(schedule, draft.trial), moved.load_change > 0, draft.room
    spot = draft.helper_after if fetches else half
    while half != NONE and so_far < bid.cost and room > 0:
        stop = actions[spot]
        bound = so_far + cost_of_call(schedule, floor, spot, moved.cell)
        late = stop.time + distance(floor, stop.cell, moved.cell) - moved.deadline
        least = schedule.notes[draft.helper_after if spot == half else spot].least
        if max(least, bound + header.late_fee * max(0, late)) < bid.cost:
            begin(schedule)
            if place(schedule, floor, draft.moved, spot):
                cost = added_cost(schedule, draft.trial)
                if cost < bid.cost and is_valid(schedule, draft.trial):
                    bid.cost, bid.helper, bid.owner = cost, draft.helper, draft.owner
                    bid.moved, bid.send, bid.cell = draft.moved, draft.send, draft.cell
                    bid.owner_after, bid.helper_after = draft.owner_after, draft.helper_after
                    bid.moved_after = spot
            undo(schedule)
        spot = stop.before if fetches else stop.after
        if spot == NONE or actions[spot].kind == END:
            break
        room += stop.load_change if fetches else -actions[spot].load_change
    undo(schedule)


@kernel
def _leg(actions: Records, index: int) -> Leg:
    action = actions[index]
    goal = np.int64(actions[action.after].cell)
    return Leg(np.int64(action.cell), action.time + action.lasts, goal)  # type: ignore[arg-type]


@kernel
def _errand(floor: Floor, leg: Leg, moved: Record) -> Leg:
    """Return the helper's leg if it does the moved action just before, or just after, it meets."""
    cell = int(np.int64(moved.cell))
    if moved.load_change < 0:
        return Leg(leg.start, leg.leaves, cell)
    return Leg(cell, max(leg.leaves + distance(floor, leg.start, cell), moved.earliest), leg.goal)


@kernel
def _least_cost(schedule: Schedule, floor: Floor, draft: Record, cell: int) -> float:
    """Bound from below what a meeting on a cell adds, without changing the schedule."""
    actions, moved = schedule.actions, schedule.actions[draft.moved]
    own, other = _leg(actions, draft.owner_after), _leg(actions, draft.helper_after)
    time = meeting_time(floor, own, other, cell)
    if moved.load_change > 0:
        time = max(time, moved.earliest + distance(floor, cell, moved.cell))
    time += schedule.header.transfer_ticks
    late, driven = max(0, time + distance(floor, cell, draft.destination) - draft.due), 0.0
    for before in (draft.owner_after, draft.helper_after):
        late += knock_on(schedule, floor, before, cell, time, moved.item)
        driven += cost_of_call(schedule, floor, before, cell)
    return float(driven + schedule.header.late_fee * late)


@kernel
def _moved_call(schedule: Schedule, draft: Record, spot: int) -> Call:
    """Describe the moved action on a leg of the helper."""
    moved = schedule.actions[draft.moved]
    ready = moved.earliest if moved.partner == NONE else schedule.actions[moved.partner].time
    return Call(spot, int(np.int64(moved.cell)), int(np.int64(ready)), int(np.int64(moved.lasts)))


@kernel
def _least_fees(
    schedule: Schedule, draft: Record, time: int, one: Push, two: Push, three: Push
) -> float:
    """Bound from below the fees if the moved action is done at `time`, and others are put off."""
    moved = schedule.actions[draft.moved]
    partner = one if moved.partner == NONE else (int(np.int64(moved.partner)), time)
    late = max(0, time - moved.deadline) + least_lateness(schedule.limits, one, two, three, partner)
    return float(schedule.header.late_fee * late - ROUNDING)


@kernel
def _bound_helper(schedule: Schedule, floor: Floor, draft: Record) -> float:
    """Note, for each leg of the helper, a bound that holds wherever they meet. Return the lowest.

    It supposes that the item passes between the robots at no cost but its own time on the way.
    """
    actions, moved, far = (
        schedule.actions,
        schedule.actions[draft.moved],
        schedule.actions[draft.far],
    )
    ride = schedule.header.transfer_ticks + distance(floor, far.cell, moved.cell)
    spot, room, lowest = draft.helper, schedule.room[draft.helper], np.inf
    survey(schedule, spot)
    while actions[spot].kind != END:
        room -= actions[spot].load_change
        least = np.inf
        if room > 0:
            call = _moved_call(schedule, draft, spot)
            time = start_of(schedule, floor, call)
            if moved.load_change < 0:
                time = max(time, far.time + far.lasts + ride)
            owner = draft.far, time + moved.lasts + ride if moved.load_change > 0 else 0
            least = draft.base + cost_of_call(schedule, floor, spot, moved.cell)
            push = push_after(schedule, floor, call, time)
            least += _least_fees(schedule, draft, time, push, owner, owner)
        schedule.notes[spot].alone, lowest = least, min(lowest, least)
        spot = np.int64(actions[spot].after)
    return lowest


@kernel
def _bound_meeting(schedule: Schedule, floor: Floor, draft: Record, limit: float) -> float:
    """Note a bound for each leg that could hold the moved action, and return the lowest."""
    actions, ticks = schedule.actions, schedule.header.transfer_ticks
    fetches, own = (
        actions[draft.moved].load_change > 0,
        Call(draft.owner_after, draft.cell, 0, ticks),
    )
    meeting = Call(draft.helper_after, draft.cell, start_of(schedule, floor, own), ticks)
    base = draft.base + cost_of_call(schedule, floor, own.after, own.cell)
    spot, room, lowest = draft.helper_after, draft.room, np.inf
    while room > 0 and spot != NONE and actions[spot].kind != END:
        least = schedule.notes[spot].alone
        if least < limit:
            call = _moved_call(schedule, draft, spot)
            first, second = (call, meeting) if fetches else (meeting, call)
            driven, start, then, one, two = two_calls(schedule, floor, first, second)
            done, met = (start, then) if fetches else (then, start)
            owner = push_after(schedule, floor, own, met)
            least = base + driven + _least_fees(schedule, draft, done, one, two, owner)
        schedule.notes[spot].least, lowest = least, min(lowest, least)
        stop, spot = (
            actions[spot],
            np.int64(actions[spot].before if fetches else actions[spot].after),
        )
        room += stop.load_change if fetches else -actions[spot].load_change
    return lowest


@kernel
def _least_wait(schedule: Schedule, floor: Floor, draft: Record, leg: Leg, other: int) -> float:
    """Bound from below what a bid adds if the robot on `other` leg waits for the one on `leg`."""
    call = Call(other, leg.start, 0, schedule.header.transfer_ticks)
    push = push_after(schedule, floor, call, leg.leaves)
    late = least_lateness(schedule.limits, push, push, push, push)
    return float(draft.base + schedule.header.late_fee * late - ROUNDING)


@kernel
def _try_legs(
    schedule: Schedule, floor: Floor, draft: Record, length: int, anywhere: bool, bid: Record
) -> None:
    """Pair one leg of the owner, whose path is traced, with each leg of the helper."""
    actions, header = schedule.actions, schedule.header
    moved, own = actions[draft.moved], _leg(actions, draft.owner_after)
    base, fee = draft.base, header.late_fee
    own_late = own.leaves + distance(floor, own.start, draft.destination) - draft.due
    following, draft.room = draft.helper, schedule.room[draft.helper]
    while actions[following].kind != END:
        draft.helper_after, leg = following, _leg(actions, following)
        draft.room -= actions[following].load_change
        following = actions[following].after
        late = max(own_late, leg.leaves + distance(floor, leg.start, draft.destination) - draft.due)
        if base + fee * max(0, late) >= bid.cost:
            return
        if (
            draft.room == 0
            or _least_wait(schedule, floor, draft, own, draft.helper_after) >= bid.cost
        ):
            continue
        if _least_wait(schedule, floor, draft, leg, draft.owner_after) >= bid.cost:
            return
        goal = leg.start if leg.goal == NONE else leg.goal  # no path leads to "anywhere"
        if header.planned_paths:
            crossing = first_shared_cell(floor, schedule.path, length, leg.start, goal)
        else:
            crossing = first_crossing(floor, schedule.path, length, leg.start, goal)
        for choice in range(1 + anywhere):
            cell = crossing
            if (
                choice
                and base + cost_of_call(schedule, floor, draft.helper_after, moved.cell) < bid.cost
            ):
                errand = _errand(floor, leg, moved)
                cell = best_meeting(floor, own, errand, draft.destination, draft.due, fee)
            if cell == NONE or cell == draft.destination or (choice and cell == crossing):
                continue
            draft.cell = cell
            if (
                _bound_meeting(schedule, floor, draft, bid.cost) < bid.cost
                and base + _least_cost(schedule, floor, draft, cell) < bid.cost
            ):
                _try_meeting(schedule, floor, draft, bid)


@kernel
def _is_near(schedule: Schedule, floor: Floor, robot: int, cell: int) -> bool:
    """Tell whether a cell is within the budget of a robot's planned way."""
    actions, index, budget = schedule.actions, robot, schedule.header.budget
    if distance(floor, actions[robot].cell, cell) == FAR:
        return False
    while actions[index].kind != END:
        start, index = actions[index].cell, actions[index].after
        goal = start if actions[index].cell == NONE else actions[index].cell
        if detour(floor, start, cell, goal) <= 2 * budget and (
            not schedule.header.planned_paths
            or distance_to_path(floor, start, goal, cell) <= budget
        ):
            return True
    return False


@kernel
def _prepare(schedule: Schedule, floor: Floor, moved: int, draft: Record, helpers: Flags) -> int:
    """Narrow down the helpers. Return the action at the far end of the owner's part, or NONE."""
    actions, action = schedule.actions, schedule.actions[moved]
    first, far = retrieval_of(schedule, action.item), np.int64(action.robot)
    draft.owner, draft.moved, draft.send = action.robot, moved, NONE
    for index in range(first, first + PER_ITEM):
        robot = actions[index].robot
        if robot != NONE:
            helpers[robot] = False
            if robot == action.robot and index != moved:
                far = np.int64(index)
        elif index > first + 1 and (index - first) % 2 == 0:
            draft.send = index
    draft.destination = actions[first + 1].cell
    anyone = False
    for robot in range(len(helpers)):
        if helpers[robot]:
            near = _is_near(schedule, floor, robot, action.cell)
            helpers[robot] = near or _is_near(schedule, floor, robot, actions[far].cell)
            anyone |= helpers[robot]
    is_message = actions[first].cell == draft.destination
    return int(far) if anyone and draft.send != NONE and not is_message else NONE


@kernel
def _owner_legs(schedule: Schedule, gap: int, far: int, fetches: bool) -> tuple[int, int]:
    """Return the first and last action after which the owner has room for its half of a handover.

    The moved action has been taken out from behind `gap`.
    """
    actions, edge = schedule.actions, gap
    if fetches:
        while actions[edge].kind != START and room_after(schedule, actions[edge].before) > 0:
            edge = actions[edge].before
        return edge, int(np.int64(actions[far].before))
    while (
        actions[actions[edge].after].kind != END and room_after(schedule, actions[edge].after) >= 0
    ):
        edge = actions[edge].after
    return far, edge


@kernel
def _narrow(schedule: Schedule, floor: Floor, draft: Record, helpers: Flags, bids: Records) -> bool:
    """Unflag the helpers that cannot beat their bid. Tell whether any is left."""
    forget_surveys(schedule)
    survey(schedule, draft.owner)
    if schedule.actions[draft.moved].partner != NONE:
        survey(schedule, schedule.actions[draft.moved].partner)
    anyone = False
    for helper in range(len(helpers)):
        if helpers[helper]:
            draft.helper, limit = helper, bids[min(helper, len(bids) - 1)].cost
            helpers[helper] = _bound_helper(schedule, floor, draft) < limit
            anyone |= helpers[helper]
    return anyone


@kernel
def bid_to_transfer(
    schedule: Schedule,
    floor: Floor,
    moved: int,
    helpers: Flags,
    anywhere: bool,
    draft: Record,
    bids: Records,
) -> None:
    """Let the flagged robots bid for an action. The flags are overwritten.

    `bids` has a row for each robot, or one for all. Robots meet where their paths first cross or,
    with `anywhere`, also on the best cell that a descent finds.
    """
    far = _prepare(schedule, floor, moved, draft, helpers)
    if far == NONE:
        return
    actions, action = schedule.actions, schedule.actions[moved]
    gap, draft.trial = action.before, begin(schedule)
    unlink(schedule, floor, moved)
    settle(schedule)
    delivery = actions[retrieval_of(schedule, action.item) + 1]
    draft.due = max(delivery.deadline, delivery.time)
    index, last = _owner_legs(schedule, gap, far, action.load_change > 0)
    draft.far, draft.base = far, added_cost(schedule, draft.trial) + schedule.header.transfer_cost
    promising = draft.base < SAVING and _narrow(schedule, floor, draft, helpers, bids)
    while promising:
        draft.owner_after, leg = index, _leg(actions, index)
        for part in range(1 + (index == gap)):  # the moved action split this leg in two
            start = action.cell if part else leg.start
            goal = action.cell if index == gap and not part else leg.goal
            length = 0 if goal == NONE else trace_path(floor, start, goal, schedule.path)
            for helper in range(len(helpers)):
                if helpers[helper]:
                    draft.helper, bid = helper, bids[min(helper, len(bids) - 1)]
                    _try_legs(schedule, floor, draft, length, anywhere and not part, bid)
        promising, index = index != last, actions[index].after
    undo(schedule)
