"""The outlook of a schedule: an estimate of the cost to come, for the shaped reward."""

from mapd_env.arrays import NONE, Array, Record
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.transfer.desk import TransferDesk
from mapd_env.problems.transfer.schedule.actions import DELIVER, END, SEND
from mapd_env.problems.transfer.schedule.auction import is_unplanned
from mapd_env.sim.state import Board

TIME_WORTH = 0.3  # of the late fee: a tick that a robot has promised is lost to later requests
SLACK_WORTH = 0.3  # of the late fee: a tick by which a delivery is put off leaves them less room


@kernel
def _soonest(item: Record) -> int:
    return int(max(item.release, item.earliest) + item.trip)


@kernel
def _floor(item: Record, fee: float) -> float:
    """Return what a request would cost if a robot stood ready at its pickup."""
    late = max(_soonest(item) - item.deadline, 0)
    return float(item.trip + fee * late)


@kernel
def _planned(desk: TransferDesk, board: Board) -> float:
    """Return the cost that the robots' lists still hold."""
    schedule, now, total = desk.scheduler.market.schedule, board.clock.tick, 0.0
    header, actions = schedule.header, schedule.actions
    for number in range(len(board.robots)):
        action, ends = actions[actions[number].after], now
        while action.kind != END:
            total += action.apart + header.transfer_cost * (action.kind == SEND)
            if action.kind == DELIVER:
                total += header.late_fee * max(action.time - max(action.deadline, now), 0)
                item = board.items[action.item]
                total += SLACK_WORTH * header.late_fee * (action.time - _soonest(item))
            action, ends = actions[action.after], action.time
        total += action.apart + TIME_WORTH * header.late_fee * (ends - now)
    return total


@kernel
def schedule_outlook(desks: TransferDesk, boards: Board, first: int, outlooks: Array) -> None:
    """Sum the schedule's cost and the best bid for a request in question, less every floor."""
    for index in range(len(outlooks)):
        desk, board = copy_of(desks, first + index), copy_of(boards, first + index)
        market, total = desk.scheduler.market, 0.0
        for slot in range(board.clock.released):
            if board.clock.outcome or not is_unplanned(market, board, slot):
                total -= _floor(board.items[slot], market.schedule.header.late_fee)
            elif slot == desk.agenda.item and desk.choices[0].bid != NONE:
                total += desk.choices[0].cost
                total -= _floor(board.items[slot], market.schedule.header.late_fee)
        finished = board.clock.outcome and not board.clock.live
        outlooks[index] = total + (0.0 if finished else _planned(desk, board))
