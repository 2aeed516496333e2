"""The outlook of the open orders: an estimate of the flowtime to come, for the shaped reward."""

from mapd_env.arrays import Array
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.problems.fulfilment.stock import finish_of, is_covered, work_in
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, span

ROBOT_TICK = 0.45  # what a tick of a robot's work costs the orders that have yet to come


@kernel
def planned_flowtime(
    offices: Office, boards: Board, floor: Floor, first: int, outlooks: Array
) -> None:
    """Sum the ticks that the open orders have yet to take, and price the work that is left.

    Each order is allowed what it was expected to add when it came.
    """
    for index in range(len(outlooks)):
        office, board = copy_of(offices, first + index), copy_of(boards, first + index)
        ticks = work = -office.counts.allowance
        for order in office.live[: office.counts.live * (board.clock.live > 0)]:
            ticks += finish_of(office, order, span(floor))
            if not is_covered(office.files[order]):
                work += work_in(office, order, span(floor))
        for hand in office.hands:
            work += hand.free_in * (hand.ends > 0 and board.clock.live > 0)
        outlooks[index] = ticks + ROBOT_TICK * work
