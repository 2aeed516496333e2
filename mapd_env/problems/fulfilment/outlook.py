"""The outlook of the open orders: an estimate of the flowtime to come, for the shaped reward."""

from mapd_env.arrays import Array
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.problems.fulfilment.stock import finish_of
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, span


@kernel
def planned_flowtime(
    offices: Office, boards: Board, floor: Floor, first: int, outlooks: Array
) -> None:
    """Sum the ticks that the open orders have yet to take, less an allowance for each item."""
    for index in range(len(outlooks)):
        office, board = copy_of(offices, first + index), copy_of(boards, first + index)
        outlooks[index] = -office.counts.allowance
        for order in office.live[: office.counts.live]:
            if board.orders[order].left:
                outlooks[index] += finish_of(office, order, span(floor))
