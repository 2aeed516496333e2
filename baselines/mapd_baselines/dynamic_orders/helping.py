"""The planners that let idle robots help with an updated order."""

import numpy as np

from mapd_baselines.dynamic_orders.binding import DynamicTp
from mapd_baselines.dynamic_orders.passing import OrderPassing
from mapd_env.arrays import NEVER, NONE, Cells, Ints, Records
from mapd_env.envs.parallel import Warehouse
from mapd_env.jit import copy_of, kernel
from mapd_env.parts.orders.tours import EXACT, Tours, load_items, tabulate, tour_ticks
from mapd_env.problems.dynamic_orders.division import (
    ALL_HELPERS,
    MOST_NEAREST,
    Division,
    allocate_division,
    divide,
    gather_hands,
)
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor


@kernel
def _tour_lengths(
    tours: Tours, floor: Floor, items: Records, slots: Ints, end: int, starts: Cells, ticks: Ints
) -> None:
    load_items(tours, items, slots, end)
    tabulate(tours, floor, end, EXACT)
    for index in range(len(starts)):
        ticks[index] = tour_ticks(tours, floor, starts[index])


class CooperativeTp(DynamicTp):
    """An idle robot takes all the new items if and only if max(own rest, helper) < all alone.

    All three times are those of collision-free paths.
    """

    def on_update(self, order: int, robot: int, items: list[int]) -> None:
        token, rest = self.token, self.token.rounds[robot]
        alone = self.done_by(robot, token.in_best_sequence(robot, rest + items, order), order)
        helper = NONE
        if self.done_by(robot, rest, order) < alone:
            helper = self.fastest_helper(order, items, before=alone)
        if helper == NONE:
            super().on_update(order, robot, items)
        else:
            self.give(helper, order, items)

    def done_by(self, robot: int, items: list[int], order: int) -> int:
        """Return the tick at which a robot would deliver these items, or NEVER."""
        trip = self.token.plan_trip(robot, items, order)
        return NEVER if trip is None else trip.done

    def fastest_helper(self, order: int, items: list[int], before: int) -> int:
        """Return the idle robot that would deliver the items first, if before a tick, or NONE.

        No path beats the tour on an empty floor, so most robots need no search.
        """
        token, idle, helper = self.token, self.token.idle_robots(), NONE
        slots, starts = np.array(items, np.int32), token.board.robots["cell"][idle]
        bounds, end = np.empty(len(idle), np.int32), token.station_of(order)
        _tour_lengths(token.tours, self.env.floor, token.board.items, slots, end, starts, bounds)
        for bound, robot in sorted(zip(bounds.tolist(), idle.tolist(), strict=True)):
            if token.now + bound >= before or bound >= FAR:
                break
            done = self.done_by(robot, token.in_best_sequence(robot, items, order), order)
            if done < before:
                helper, before = robot, done
        return helper


@kernel
def _share_out(
    division: Division,
    tours: Tours,
    board: Board,
    floor: Floor,
    serving: Ints,
    slots: Ints,
    takers: Ints,
    thrift: float,
) -> None:
    """Write the robot for each of an order's unpicked items. `slots` may be rearranged."""
    item = board.items[slots[0]]
    load_items(tours, board.items, slots, item.destination)
    tabulate(tours, floor, item.destination, EXACT)
    gather_hands(division, tours, floor, board.robots, serving, item.order, MOST_NEAREST)
    divide(division, tours, ALL_HELPERS, thrift)
    for run in range(tours.extent.runs):
        for index in range(tours.firsts[run], tours.firsts[run + 1]):
            slots[index], takers[index] = tours.stops[index].slot, division.takers[run]


class SplitTp(OrderPassing):
    """Divide all the unpicked items among the order's robots and any number of idle ones.

    The division is by distances, so only the robots that get a new share search for a path. It
    weighs the order's finish against the robots' ticks, since a helper is missed elsewhere.
    """

    thrift = 0.4  # ticks of flowtime that a tick of a robot is worth; chosen on validation seeds

    def start(self, env: Warehouse) -> None:
        super().start(env)
        self.division = copy_of(allocate_division(1, EXACT), 0)

    def on_update(self, order: int, robot: int, items: list[int]) -> None:
        token, team = self.token, self.token.team_of(order)
        unpicked = [slot for member in team for slot in token.rounds[member]]
        slots = np.array(unpicked + items, np.int32)
        takers, floor, thrift = np.empty_like(slots), self.env.floor, self.thrift

        _share_out(
            self.division, token.tours, token.board, floor, token.serving, slots, takers, thrift
        )
        for member in {*team, *takers.tolist()}:
            share = slots[takers == member].tolist()
            if set(share) != set(token.rounds[member]):
                self.give(member, order, share)
