"""The outlook of a stream of tasks: an estimate of the cost to come, for the shaped reward."""

from mapd_env.arrays import NONE, Array
from mapd_env.jit import copy_of, kernel
from mapd_env.parts.task_features import rival_ticks
from mapd_env.sim.state import CARRIED, OPEN, Board
from mapd_env.world.distances import Floor, distance, span

USUAL_WAIT = 0.2  # spans: what every item is allowed besides its trip


@kernel
def _ticks_left(board: Board, floor: Floor, slot: int) -> int:
    """Return the ticks that a claimed or carried item needs on an empty floor."""
    item = board.items[slot]
    ticks = distance(floor, board.robots[item.robot].cell, item.cell)
    if item.status == OPEN:
        return int(ticks + item.trip)
    for stop in range(item.stop + 1, item.num_stops):
        ticks += distance(floor, board.stops[slot, stop - 1], board.stops[slot, stop])
    return ticks


@kernel
def item_outlook(boards: Board, floor: Floor, first: int, outlooks: Array) -> None:
    """Sum the ticks that live items have yet to take, less an allowance for each one released.

    An unclaimed item waits for the robot that could reach it soonest.
    """
    scale = span(floor)
    for index in range(len(outlooks)):
        board, total = copy_of(boards, first + index), 0
        for slot in range(board.clock.released):
            item = board.items[slot]
            total -= item.trip
            if item.status == OPEN and item.robot == NONE:
                total += item.trip + min(rival_ticks(board, floor, NONE, item.cell, int(2 * scale)))
            elif item.status == OPEN or item.status == CARRIED:
                total += _ticks_left(board, floor, slot)
        outlooks[index] = total - USUAL_WAIT * scale * board.clock.released


@kernel
def pool_outlook(boards: Board, floor: Floor, first: int, outlooks: Array) -> None:
    """Count minus the part of a delivery that each working robot has behind it."""
    cycle = 1.5 * span(floor)  # about the ticks from one delivery to the next
    for index in range(len(outlooks)):
        board, outlooks[index] = copy_of(boards, first + index), 0
        for robot in board.robots:
            slot = robot.cargo if robot.job == NONE else robot.job
            if slot != NONE:
                outlooks[index] -= 1 - _ticks_left(board, floor, slot) / cycle
