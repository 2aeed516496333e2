"""Keeping a schedule in step with what happens, and turning it into jobs and moves."""

from mapd_env.arrays import NEVER, NONE, Cells, Ints, Record
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.actions import (
    DELIVER,
    END,
    PER_ITEM,
    RECEIVE,
    RETRIEVE,
    SEND,
    START,
    Schedule,
    retrieval_of,
)
from mapd_env.problems.transfer.schedule.auction import Market
from mapd_env.problems.transfer.schedule.insertion import leave_with_holder
from mapd_env.problems.transfer.schedule.network import connect, settle, unlink, withdraw
from mapd_env.sim.state import CANCELLED, CARRIED, OPEN, Board
from mapd_env.world.distances import Floor


@kernel
def _define(action: Record, kind: int, item: int, cell: int) -> None:
    action.kind, action.item, action.cell, action.deadline = kind, item, cell, NEVER
    action.robot = action.before = action.after = action.partner = NONE
    action.load_change = action.lasts = action.takes_turn = action.earliest = 0
    action.time = action.apart = 0


@kernel
def clear(market: Market, board: Board, floor: Floor) -> None:
    """Begin an episode with empty lists."""
    schedule, robots = market.schedule, len(board.robots)
    schedule.header.answered = schedule.header.known = 0
    market.rejected[:] = False
    for number in range(robots):
        start, end = schedule.actions[number], schedule.actions[robots + number]
        _define(start, START, NONE, board.robots[number].cell)
        _define(end, END, NONE, board.robots[number].end)
        start.robot = end.robot = number
        schedule.changed[number], market.free_at[number] = False, 0
        connect(schedule, floor, number, robots + number)
    settle(schedule)


@kernel
def _learn_of(schedule: Schedule, board: Board, slot: int) -> None:
    """Describe the actions that a new request may come to need."""
    actions, first, item = schedule.actions, retrieval_of(schedule, slot), board.items[slot]
    retrieval, delivery = actions[first], actions[first + 1]
    _define(retrieval, RETRIEVE, slot, board.stops[slot, 0])
    retrieval.load_change, retrieval.takes_turn, retrieval.earliest = 1, 1, item.earliest
    _define(delivery, DELIVER, slot, item.destination)
    delivery.load_change, delivery.deadline = -1, item.deadline
    delivery.takes_turn = retrieval.cell == delivery.cell  # a message: both fall in one tick
    for index in range(first + 2, first + PER_ITEM):
        half, receives = actions[index], (index - first) % 2
        _define(half, RECEIVE if receives else SEND, slot, NONE)
        half.load_change, half.partner = 2 * receives - 1, index + 1 - 2 * receives
        half.lasts, half.takes_turn = schedule.header.transfer_ticks, 1


@kernel
def _drop_finished(schedule: Schedule, board: Board, floor: Floor, number: int) -> bool:
    """Remove a robot's actions that are done or void. Tell whether a cancelled one was there."""
    actions, cancelled = schedule.actions, False
    index = actions[number].after
    while actions[index].kind != END:
        action, item = actions[index], board.items[actions[index].item]
        aboard = item.status == CARRIED and item.robot == number and action.load_change > 0
        if aboard and action.kind == RECEIVE:
            unlink(schedule, floor, action.partner)
        if aboard or (item.status != OPEN and item.status != CARRIED):
            unlink(schedule, floor, index)
            cancelled |= item.status == CANCELLED
        index = action.after
    schedule.changed[number] |= cancelled
    return cancelled


@kernel
def _relieve(schedule: Schedule, board: Board, floor: Floor, number: int) -> None:
    """Take from a late or dead robot every item that it does not hold."""
    actions = schedule.actions
    index = actions[number].after
    while actions[index].kind != END:
        action = actions[index]
        if action.load_change < 0:
            index = action.after
            continue
        index, item = action.before, board.items[action.item]
        if item.status == CARRIED:
            leave_with_holder(schedule, floor, action.item, item.robot)
        else:
            withdraw(schedule, floor, action.item)
        index = actions[index].after
    schedule.changed[number] = True


@kernel
def catch_up(market: Market, board: Board, floor: Floor) -> bool:
    """Bring the schedule up to this tick. Tell whether a cancellation, delay or death changed it.

    Open items that lose their place are left for the caller to plan again.
    """
    schedule, tick, upset = market.schedule, board.clock.tick, False
    for slot in range(schedule.header.known, board.clock.released):
        _learn_of(schedule, board, slot)
    schedule.header.known = board.clock.released
    for number in range(len(board.robots)):
        upset |= _drop_finished(schedule, board, floor, number)
    for number in range(len(board.robots)):
        robot, start = board.robots[number], schedule.actions[number]
        start.cell, start.time = robot.cell, tick + robot.busy
        schedule.room[number] = robot.capacity - robot.load
        connect(schedule, floor, number, start.after)
    settle(schedule)
    for number in range(len(board.robots)):
        robot = board.robots[number]
        free_at = NEVER if robot.down else tick + robot.busy
        if free_at > max(market.free_at[number], tick):
            market.free_at[number], upset = free_at, True
            _relieve(schedule, board, floor, number)
    return upset


@kernel
def give_orders(market: Market, board: Board, patient: bool, jobs: Ints, goals: Cells) -> None:
    """Write the item that each robot handles now, and the cell that it then heads for, or NONE.

    Robots set out at once and wait on arrival; `patient` ones set out at the last moment. They go
    to their ends only while no item is live, so that those trips remain free to share.
    """
    actions, tick = market.schedule.actions, board.clock.tick
    for number in range(len(board.robots)):
        robot, action = board.robots[number], actions[actions[number].after]
        jobs[number] = goals[number] = NONE
        if robot.down or robot.busy:
            continue
        if action.takes_turn and action.time == tick:
            jobs[number] = action.item
            if action.lasts:
                market.free_at[number] = tick + action.lasts
                continue
            action = actions[action.after]
            if action.kind == DELIVER and action.cell == robot.cell:  # a message: done at once
                action = actions[action.after]
        early = patient and action.time > actions[action.before].time + action.gap
        if board.clock.live == 0 if action.kind == END else not early:
            goals[number] = action.cell
