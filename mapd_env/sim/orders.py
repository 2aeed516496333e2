"""Orders: groups of items that are complete when the last one arrives."""

from mapd_env.arrays import Record
from mapd_env.jit import kernel


@kernel
def join_order(clock: Record, order: Record, item: Record) -> None:
    """Add a released item to its order, which opens the order or reopens it."""
    if order.size == 0:
        order.release, order.station, order.deadline = clock.tick, item.destination, item.deadline
    elif order.left == 0:
        clock.order_ticks += clock.tick - order.done  # flowtime runs to the final completion
    if order.left == 0:
        clock.open_orders += 1
    order.size += 1
    order.left += 1


@kernel
def leave_order(clock: Record, order: Record) -> None:
    """Count one of the order's items as delivered or cancelled."""
    order.left -= 1
    if order.left == 0:
        order.done = clock.tick
        clock.open_orders -= 1
