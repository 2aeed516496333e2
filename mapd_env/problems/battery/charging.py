"""Reserved paths that never let a battery run out.

Every robot always holds a path to a resting place, and can pay for that very path.

With a charger for each robot, the resting place is a charger, as in A-TP, and that is enough.
With fewer, it is the robot's home, where waiting costs energy. A path is then accepted only if
this fallback would still work: once all paths have ended, the robots go one at a time, the most
urgent first, to a charger and back. `keep_promises` starts the fallback when it is due.
"""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NEVER, NONE, Cells, Flags, Record, Records, record
from mapd_env.errors import InputError
from mapd_env.jit import kernel
from mapd_env.routing import token as token_router
from mapd_env.routing.reservations import Reservations, hold_all, reinstate, reserve, withdraw
from mapd_env.routing.search import find_path, set_stop
from mapd_env.routing.token import TokenRouter, nearest_vacant, set_item_stops
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import Board
from mapd_env.world.distances import Distances, Floor, distance
from mapd_env.world.layout import Layout

LEEWAY = 60  # ticks of waiting to spare after a path with no charge in it, so others can plan on

PLEDGE = record(
    length="i8",  # visits in the path
    end="i8",  # the tick at which it comes to rest
    level="i8",  # of the battery then
    charged="i8",  # the tick at which its charging is over, or NONE
    arrival="i8",  # the tick at its first stop
)

FALLBACK = record(
    home="i8",
    charger="i8",  # the nearest to home
    outward="i8",  # the energy to get there
    ticks="i8",  # there, a whole charge, and back
    due="i8",  # working memory: the last tick by which it must be back
)

TERMS = record(
    safe="?",  # if not, energy is ignored
    shared="?",  # robots rest at home, not on chargers
    rough="?",  # paths are not searched for, but estimated
    refused="i8",  # a robot that cannot be kept charged, or NONE
)


class Bookings(NamedTuple):
    """The reserved paths, and what each does to its robot's battery."""

    token: TokenRouter
    chargers: Cells  # (chargers,)
    pledges: Records  # (robots + 1,) of PLEDGE; the last describes the path just proposed
    fallbacks: Records  # (robots,) of FALLBACK
    terms: Record  # TERMS


def allocate_bookings(
    copies: int, robots: int, layout: Layout, distances: Distances, *, stops: int, safe: bool
) -> Bookings:
    """Make a batch of bookings, for tasks of up to `stops` stops."""
    terms = np.zeros(copies, TERMS)
    terms["safe"] = safe
    return Bookings(
        token_router.allocate(copies, robots, layout, distances, legs=stops + 3),
        np.tile(layout.chargers, (copies, 1)),
        np.zeros((copies, robots + 1), PLEDGE),
        np.zeros((copies, robots), FALLBACK),
        terms,
    )


def require_guarantee(terms: Record) -> None:
    """Refuse an episode for which `open_bookings` found no safe schedule."""
    if terms["refused"] != NONE:
        raise InputError(
            f"robot {terms['refused']} could run flat while it waits its turn at a charger, so "
            "safety cannot be promised. Add chargers, lower the costs, or set safe=false."
        )


@kernel
def forecast(path: Records, length: int, battery: Record, is_charger: Flags) -> int:
    """Return the battery's level on reaching the path's last cell, or NONE if it runs out."""
    level = battery.level
    for visit in path[: length - 1]:
        waits, to_leave = visit.last - visit.first, battery.move_cost
        if is_charger[visit.cell]:
            level = min(battery.capacity, level + waits * battery.gain)
        else:
            level, to_leave = level - waits * battery.wait_cost, max(to_leave, battery.wait_cost)
        if level < to_leave:
            return NONE
        level -= battery.move_cost
    return int(level)


@kernel
def _ticks_to_fill(battery: Record, level: int) -> int:
    return int((battery.capacity - max(level, 0) + battery.gain - 1) // battery.gain)


@kernel
def _last_return(pledge: Record, fallback: Record, battery: Record) -> int:
    """Return the last tick by which a robot must be back from its fallback."""
    spare = pledge.level - fallback.outward
    if spare < 0:
        return NONE
    waits = NEVER if battery.wait_cost == 0 else spare // battery.wait_cost
    return int(pledge.end + waits + fallback.ticks)


@kernel
def _first_to_fail(bookings: Bookings, batteries: Records, now: int, new: int, leeway: int) -> int:
    """Return the most urgent robot if the fallback could not save them all, or else NONE.

    Robot `new`, unless NONE, is taken to follow the proposed path, with `leeway` ticks to spare.
    """
    count, fallbacks = len(batteries), bookings.fallbacks
    start, total, urgent = now, 0, 0
    for robot in range(count):
        pledge = bookings.pledges[count if robot == new else robot]
        due = _last_return(pledge, fallbacks[robot], batteries[robot]) - leeway * (robot == new)
        fallbacks[robot].due = due
        start, total = max(start, pledge.end), total + fallbacks[robot].ticks
        urgent = robot if due < fallbacks[urgent].due else urgent
    for robot in range(count):
        due, back = fallbacks[robot].due, start
        if due < start + total:
            for other in range(count):
                ahead = fallbacks[other].due < due or (
                    fallbacks[other].due == due and other <= robot
                )
                back += fallbacks[other].ticks * ahead
            if back > due:
                return urgent
    return NONE


@kernel
def _free_from(table: Reservations, cell: int, tick: int, dwell: int) -> int:
    """Return the first tick, from `tick` on, at which a cell has no visitor for so long."""
    index = table.earliest[cell]
    while index != NONE and table.visits[index].first <= tick + dwell:
        tick, index = max(tick, table.visits[index].last + 1), table.visits[index].next
    return int(tick)


@kernel
def _estimate(
    bookings: Bookings, board: Board, energy: Energy, floor: Floor, robot: int, count: int
) -> bool:
    """Do `_search` on a floor where other robots are in the way only on chargers."""
    stops, pledge = bookings.token.search.stops, bookings.pledges[len(board.robots)]
    battery, cell, tick = energy.batteries[robot], board.robots[robot].cell, board.clock.tick
    level, lowest = battery.level, 0
    for stop in stops[:count]:
        away = distance(floor, cell, stop.cell)
        stop.reached = tick + away
        if energy.is_charger[stop.cell] and away:
            stop.reached = _free_from(bookings.token.table, stop.cell, tick + away, stop.dwell)
        level -= away * battery.move_cost + (stop.reached - tick - away) * battery.wait_cost
        lowest, cell, tick = min(lowest, level), stop.cell, stop.reached + stop.dwell
        if energy.is_charger[cell]:
            level = min(battery.capacity, level + stop.dwell * battery.gain)
    pledge.length, pledge.end, pledge.charged = 0, tick, NONE
    pledge.level, pledge.arrival = level if lowest == 0 else NONE, stops[0].reached
    return bool(tick < NEVER and (lowest == 0 or not bookings.terms.safe))


@kernel
def _search(
    bookings: Bookings, board: Board, energy: Energy, floor: Floor, robot: int, count: int
) -> bool:
    """Search through the stops that are set, and describe the path in the last pledge."""
    if bookings.terms.rough:
        return _estimate(bookings, board, energy, floor, robot, count)
    search, pledge = bookings.token.search, bookings.pledges[len(board.robots)]
    cell, now = board.robots[robot].cell, board.clock.tick
    pledge.length = find_path(search, bookings.token.table, floor, cell, now, count)
    if pledge.length == 0:
        return False
    pledge.level = forecast(search.path, pledge.length, energy.batteries[robot], energy.is_charger)
    pledge.end, pledge.charged = search.path[pledge.length - 1].first, NONE
    pledge.arrival = search.stops[0].reached
    return bool(pledge.level != NONE or not bookings.terms.safe)


@kernel
def propose(
    bookings: Bookings,
    board: Board,
    energy: Energy,
    floor: Floor,
    robot: int,
    slot: int,
    charger: int,
    pause: int,
) -> bool:
    """Find a safe path: a pause or an item (or neither), a charger or NONE, and a resting place.

    The robot's own path must be withdrawn. The answer is in `search.path` and the last pledge.
    """
    stops, battery, terms = bookings.token.search.stops, energy.batteries[robot], bookings.terms
    count = set_item_stops(bookings.token.search, board, slot)
    cell, level = board.robots[robot].cell, battery.level
    if pause:
        set_stop(stops[0], cell, pause, 0)
        count = 1
    for stop in stops[:count]:
        level, cell = level - distance(floor, cell, stop.cell) * battery.move_cost, stop.cell
    if charger == NONE and not terms.shared:
        charger = nearest_vacant(bookings.token.table, floor, bookings.chargers, cell)
        if charger == NONE:
            return False
    then = bookings.fallbacks[robot].home if charger == NONE else charger
    level -= distance(floor, cell, then) * battery.move_cost
    if level < 0 and terms.safe:
        return False
    set_stop(stops[count], then, 0, 0)
    on_the_way = terms.shared and charger != NONE
    if on_the_way:
        stops[count].dwell = _ticks_to_fill(battery, level)
        set_stop(stops[count + 1], bookings.fallbacks[robot].home, 0, 0)
    if not _search(bookings, board, energy, floor, robot, count + 1 + on_the_way):
        return False
    pledge = bookings.pledges[len(board.robots)]
    if not terms.shared:
        pledge.charged = pledge.end + _ticks_to_fill(battery, pledge.level)
        return True
    if charger != NONE:
        pledge.charged = stops[count].reached + stops[count].dwell
    leeway = LEEWAY * (charger == NONE)
    safe = _first_to_fail(bookings, energy.batteries, board.clock.tick, robot, leeway) == NONE
    return safe or not terms.safe


@kernel
def propose_task(
    bookings: Bookings, board: Board, energy: Energy, floor: Floor, robot: int, slot: int
) -> bool:
    """Propose an item's trip; if the robot could not then wait at home, with a charge after it."""
    if propose(bookings, board, energy, floor, robot, slot, NONE, 0):
        return True
    if not bookings.terms.shared:
        return False
    table, destination = bookings.token.table, board.items[slot].destination
    charger = nearest_vacant(table, floor, bookings.chargers, destination)
    return charger != NONE and propose(bookings, board, energy, floor, robot, slot, charger, 0)


@kernel
def settle(bookings: Bookings, robot: int, found: bool) -> None:
    """Give a withdrawn robot the path just proposed if one was found, and else its old one."""
    token, pledge = bookings.token, bookings.pledges[len(bookings.fallbacks)]
    if found:
        reserve(token.table, robot, token.search.path, pledge.length)
        bookings.pledges[robot] = pledge
    else:
        reinstate(token.table, robot)


@kernel
def _search_fallback(
    bookings: Bookings, board: Board, energy: Energy, floor: Floor, robot: int
) -> bool:
    stops, fallback = bookings.token.search.stops, bookings.fallbacks[robot]
    set_stop(stops[0], fallback.charger, _ticks_to_fill(energy.batteries[robot], 0), 0)
    set_stop(stops[1], fallback.home, 0, 0)
    found = _search(bookings, board, energy, floor, robot, 2)
    bookings.pledges[len(board.robots)].charged = stops[0].reached + stops[0].dwell
    return found


@kernel
def rest_all(bookings: Bookings, board: Board, energy: Energy) -> None:
    """Void every path."""
    hold_all(bookings.token.table, board.robots, board.clock.tick)
    for robot in range(len(board.robots)):
        pledge = bookings.pledges[robot]
        pledge.end, pledge.charged = board.clock.tick, NONE
        pledge.level = energy.batteries[robot].level


@kernel
def open_bookings(bookings: Bookings, board: Board, energy: Energy, floor: Floor) -> None:
    """Begin an episode: give each robot a charger of its own, or else work out the fallback."""
    table, terms, count = bookings.token.table, bookings.terms, len(board.robots)
    terms.shared, terms.refused, proposal = False, NONE, bookings.pledges[count]
    rest_all(bookings, board, energy)
    enough = len(bookings.chargers) >= count
    for robot in range(count):
        bookings.fallbacks[robot].home = board.robots[robot].cell
        if enough:
            withdraw(table, robot)
            enough = propose(bookings, board, energy, floor, robot, NONE, NONE, 0)
            settle(bookings, robot, enough)
    if enough:
        return
    terms.shared, total = True, 0
    rest_all(bookings, board, energy)
    for robot in range(count):
        fallback, battery = bookings.fallbacks[robot], energy.batteries[robot]
        fallback.charger = nearest_vacant(table, floor, bookings.chargers, fallback.home)
        withdraw(table, robot)
        found = fallback.charger != NONE and _search_fallback(bookings, board, energy, floor, robot)
        reinstate(table, robot)
        if not found:
            terms.refused = robot if terms.safe else NONE
            return
        fallback.ticks = proposal.end
        fallback.outward = proposal.arrival * max(battery.move_cost, battery.wait_cost)
        total += fallback.ticks
    for robot in range(count * terms.safe):  # a full battery must outlast a whole round
        fallback, battery = bookings.fallbacks[robot], energy.batteries[robot]
        if battery.capacity < 2 * fallback.outward + (total + 1) * battery.wait_cost:
            terms.refused = robot


@kernel
def keep_promises(bookings: Bookings, board: Board, energy: Energy, floor: Floor) -> None:
    """Send the most urgent robot to charge if all are at rest, and a tick later is too late."""
    now = board.clock.tick
    if not (bookings.terms.safe and bookings.terms.shared):
        return
    for robot in range(len(board.robots)):
        if bookings.pledges[robot].end > now:
            return
    urgent = _first_to_fail(bookings, energy.batteries, now + 1, NONE, 0)
    if urgent != NONE:
        withdraw(bookings.token.table, urgent)
        settle(bookings, urgent, _search_fallback(bookings, board, energy, floor, urgent))
