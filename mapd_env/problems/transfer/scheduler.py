"""The transfer problem's dispatcher at control="move": the auction, with handovers."""

from typing import Any, NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Cells, Ints
from mapd_env.envs.controls.move import MoveControl, dispatch
from mapd_env.jit import kernel
from mapd_env.problems.transfer.schedule.auction import (
    Market,
    allocate_market,
    auction_item,
    auction_transfers,
    next_unplanned,
)
from mapd_env.problems.transfer.schedule.execution import catch_up, clear, give_orders
from mapd_env.sim.handovers import hand_over
from mapd_env.sim.items import claim, serve_stops
from mapd_env.sim.rejections import reject
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import OPEN, RUNNING, Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor


class Scheduler(NamedTuple):
    """A market, and the orders that it last gave."""

    market: Market
    jobs: Ints  # (robots,)
    goals: Cells  # (robots,)


def allocate_scheduler(sim: Simulator, settings: Any) -> Scheduler:
    """Make room for a batch."""
    market = allocate_market(sim.copies, sim.num_robots, sim.num_slots, sim.grid.size, settings)
    return Scheduler(market, *(np.zeros((sim.copies, sim.num_robots), np.int32) for _ in range(2)))


def scheduled_moves(sim: Simulator, settings: Any) -> MoveControl:
    """Build control="move" with this dispatcher."""
    return MoveControl(sim, allocate_scheduler(sim, settings), settings.view_radius)


@kernel
def instruct(scheduler: Scheduler, board: Board) -> None:
    """Set every robot's job and target from the schedule."""
    give_orders(scheduler.market, board, False, scheduler.jobs, scheduler.goals)
    for number in range(len(board.robots)):
        job = scheduler.jobs[number]
        if job != NONE and board.items[job].status == OPEN:
            claim(board.robots, board.items, number, job)
        board.robots[number].job, board.robots[number].target = job, scheduler.goals[number]


@dispatch.register(Scheduler)
@kernel
def _dispatch(scheduler: Scheduler, world: World, mechanics: Mechanics, floor: Floor) -> None:
    market, board = scheduler.market, world.board
    if board.clock.outcome != RUNNING:
        return
    if board.clock.tick == 0:
        clear(market, board, floor)
    catch_up(market, board, floor)
    item = next_unplanned(market, board, NONE)
    while item != NONE:
        auction_item(market, board, floor, item)
        if market.rejected[item]:
            reject(world, item)
        auction_transfers(market, board, floor, False, NONE)
        item = next_unplanned(market, board, item)
    instruct(scheduler, board)
    serve_stops(world)  # as the tick would, but in time for the view to show the next goal
    hand_over(world, mechanics.handovers, floor.width)
