"""What the transfer planners share: a schedule that follows events, and is carried out."""

from abc import abstractmethod

import numpy as np

from mapd_env.arrays import NONE, Array, Ints
from mapd_env.envs.controls.full import CLAIM
from mapd_env.envs.parallel import Warehouse
from mapd_env.jit import copy_of, kernel
from mapd_env.policies import Planner
from mapd_env.problems.transfer.rejecting import rejection
from mapd_env.problems.transfer.schedule.auction import Market, allocate_market, next_unplanned
from mapd_env.problems.transfer.schedule.execution import catch_up, clear, give_orders
from mapd_env.problems.transfer.schedule.meetings import move_towards
from mapd_env.sim.state import OPEN, Board
from mapd_env.world.distances import Floor
from mapd_env.world.grid import NUM_MOVES


@kernel
def _has_news(market: Market, board: Board, floor: Floor) -> bool:
    return catch_up(market, board, floor) or next_unplanned(market, board, NONE) != NONE


@kernel
def _write_actions(
    market: Market, board: Board, floor: Floor, patient: bool, work: Ints, actions: Array
) -> None:
    jobs, goals = work[0], work[1]
    give_orders(market, board, patient, jobs, goals)
    for robot in range(len(actions)):
        actions[robot] = move_towards(floor, board.robots[robot].cell, goals[robot])
        if jobs[robot] != NONE:
            actions[robot] += NUM_MOVES * (CLAIM + jobs[robot])


class Scheduled(Planner):
    """A planner that revises its schedule at each request, cancellation, delay and death."""

    patient = False  # robots set out at the last moment, rather than at once

    def start(self, env: Warehouse) -> None:
        sizes = env.num_robots, len(env.board.items), env.layout.grid.size
        self.market = copy_of(allocate_market(1, *sizes, env.settings), 0)
        self._work = np.empty((2, env.num_robots), np.int32)
        clear(self.market, env.board, env.floor)

    @abstractmethod
    def revise(self, env: Warehouse) -> None:
        """Plan or reject the items that have no place in the schedule, and improve it."""

    def unplanned(self, env: Warehouse) -> list[int]:
        """List those items, oldest first."""
        items = [next_unplanned(self.market, env.board, NONE)]
        while items[-1] != NONE:
            items.append(next_unplanned(self.market, env.board, items[-1]))
        return items[:-1]

    def _accept_overdue(self, board: Board) -> None:
        """A planner that overran its tick has missed the chance to reject that tick's requests."""
        releases = board.items["release"][: board.clock["released"]]
        overdue, header = int((releases < board.clock["tick"]).sum()), self.market.schedule.header
        self.market.rejected[:overdue] = False
        header["answered"] = max(header["answered"], overdue)

    def plan(self, env: Warehouse) -> Array:
        board, actions = env.board, np.zeros(env.num_robots, np.int64)
        if env.settings.hard_windows:
            self._accept_overdue(board)
        if _has_news(self.market, board, env.floor):
            self.revise(env)
        if env.settings.hard_windows:
            slots = np.flatnonzero(self.market.rejected & (board.items["status"] == OPEN))
            if len(slots):
                actions[: len(slots)] = rejection(len(board.items), slots[: len(actions)])
                return actions
        _write_actions(self.market, board, env.floor, self.patient, self._work, actions)
        return actions
