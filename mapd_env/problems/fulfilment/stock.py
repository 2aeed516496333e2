"""Taking stock: what each order still needs, and when each robot will be done.

The times are estimates for an empty floor. A robot that is picking an order is expected to go on.
"""

from mapd_env.arrays import NEVER, NONE, Record
from mapd_env.jit import kernel
from mapd_env.parts.orders.tours import add_stop, begin_tour, everything, tabulate
from mapd_env.parts.zones import bound_for
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.sim.items import is_free
from mapd_env.sim.state import OPEN, Board
from mapd_env.world.distances import Floor, distance, distance_facing, span

MOST_RUNS = 6  # items whose tours are exact
FIRST_LEG, ADDED_TRIP = (
    0.5,
    0.6,
)  # expected: spans to an order's first item; and of a later one's trip


@kernel
def is_unclaimed(item: Record) -> bool:
    """Tell whether an item waits for a robot to choose it."""
    return bool(item.status == OPEN and item.robot == NONE)


@kernel
def is_covered(file: Record) -> bool:
    """Tell whether an order's pickers have room for all that is left of it."""
    return bool(file.room >= file.unclaimed)


@kernel
def is_available(robot: Record, hand: Record) -> bool:
    """Tell whether a robot could take an order now."""
    return bool(is_free(robot) and hand.recalled == NONE and hand.partner == NONE)


@kernel
def stop_ticks(terms: Record, picks: int, aboard: int) -> int:
    """Return the ticks of picking so many items, and dropping them with those aboard."""
    return int(terms.handling * (2 * picks + aboard) + terms.packing)


@kernel
def ticks_to(office: Office, board: Board, floor: Floor, number: int, cell: int) -> int:
    """Return the ticks until a robot could be on a cell."""
    robot = board.robots[number]
    away = distance_facing(floor, robot.cell, robot.heading, cell)
    return int(robot.busy + office.hands[number].pace * away)


@kernel
def tour_from(office: Office, board: Board, floor: Floor, order: int, cell: int) -> int:
    """Return the shortest way from a cell through an order's unclaimed items to its station."""
    least, slot = NEVER, int(office.files[order].newest)
    while slot != NONE:
        item, pick = board.items[slot], office.picks[slot]
        if is_unclaimed(item):
            least = min(least, distance(floor, cell, item.cell) + pick.onward)
        slot = int(pick.sibling)
    return least


@kernel
def work_in(office: Office, order: int, scale: float) -> float:
    """Return the ticks that some robot would need for an order's unclaimed items."""
    file = office.files[order]
    return float(FIRST_LEG * scale + file.tour + stop_ticks(office.terms, file.unclaimed, 0))


@kernel
def finish_of(office: Office, order: int, scale: float) -> int:
    """Return the ticks until an order is complete. One that lacks a robot waits a span for it."""
    file = office.files[order]
    if file.unclaimed == 0:
        return int(file.direct)
    alone = int(scale) + file.tour + stop_ticks(office.terms, file.unclaimed, 0)
    return int(max(file.direct, file.soonest if is_covered(file) else alone))


@kernel
def _measure_tours(office: Office, board: Board, floor: Floor, order: int) -> None:
    file, tours, station = office.files[order], office.tours, board.orders[order].station
    begin_tour(tours, station)
    slot = int(file.newest)
    while slot != NONE:
        if is_unclaimed(board.items[slot]):
            add_stop(tours, slot, board.items[slot].cell)
        slot = int(office.picks[slot].sibling)
    tabulate(tours, floor, station, MOST_RUNS)
    whole, file.tour = everything(tours), NEVER
    for run in range(tours.extent.runs):
        file.tour = min(file.tour, tours.onward[whole, run])
    for run in range(tours.extent.runs):
        rest, head = whole ^ 1 << run, tours.stops[tours.firsts[run]]
        without = NEVER * (rest > 0)
        for other in range(tours.extent.runs * (rest > 0)):
            without = min(without, tours.onward[rest, other])
        for stop in tours.stops[tours.firsts[run] : tours.firsts[run + 1]]:
            pick = office.picks[stop.slot]
            pick.onward = distance(floor, head.cell, stop.cell) + tours.onward[whole, run]
            pick.saving = (file.tour - without) // (tours.firsts[run + 1] - tours.firsts[run])


@kernel
def _file_new_items(office: Office, board: Board) -> None:
    counts = office.counts
    for slot in range(counts.seen, board.clock.released):
        item = board.items[slot]
        file = office.files[item.order]
        office.picks[slot].sibling, file.newest = file.newest, slot
        if item.release > board.orders[item.order].release:
            counts.allowance += ADDED_TRIP * item.trip + 2 * office.terms.handling
        if not file.listed:
            office.live[counts.live], file.listed = item.order, True
            counts.live += 1
    counts.seen = board.clock.released


@kernel
def _count_orders(office: Office, board: Board, floor: Floor) -> None:
    kept = 0
    office.turns.agenda.unclaimed = 0
    for order in office.live[: office.counts.live]:
        file = office.files[order]
        file.listed = board.orders[order].left > 0
        office.live[kept] = order
        kept += file.listed
        slot, signature = int(file.newest), 0
        file.unclaimed = file.crew = file.room = file.direct = 0
        while slot != NONE:
            if is_unclaimed(board.items[slot]):
                file.unclaimed, signature = file.unclaimed + 1, signature * 1_000_003 + slot + 1
            slot = int(office.picks[slot].sibling)
        if signature != file.signature and file.unclaimed:
            _measure_tours(office, board, floor, order)
            if file.signature == 0 and board.orders[order].release == board.clock.tick:
                office.counts.allowance += work_in(office, order, span(floor))
        file.signature, file.soonest = signature, NEVER
        office.turns.agenda.unclaimed += file.unclaimed
    office.counts.live = kept


@kernel
def _count_on(file: Record, ends: int) -> None:
    file.crew, file.direct = file.crew + 1, max(file.direct, ends)


@kernel
def _count_robot(office: Office, board: Board, floor: Floor, number: int) -> None:
    robot, hand, terms = board.robots[number], office.hands[number], office.terms
    fetches = robot.job != NONE and hand.partner == NONE
    hand.ends, hand.free_in, hand.free_on = 0, robot.busy, robot.cell
    if not fetches and robot.load == 0:
        hand.order = NONE
        return
    item = board.items[robot.job if fetches else robot.cargo]
    here = item.cell if fetches else robot.cell
    there = ticks_to(office, board, floor, number, here) * (here != robot.cell or not fetches)
    stops = stop_ticks(terms, int(fetches), robot.load)
    if robot.cell == item.destination and not fetches:  # it has begun to drop
        stops = terms.handling * (robot.load - 1)
    hand.ends = there + hand.pace * distance(floor, here, item.destination) + stops
    hand.free_in, hand.free_on = hand.ends, item.destination
    office.spots[item.destination].owed += stop_ticks(terms, 0, robot.load + fetches)
    if fetches:
        _count_on(office.files[item.order], hand.ends)
    slot = int(robot.cargo)
    while slot != NONE:
        _count_on(office.files[board.items[slot].order], hand.ends)
        slot = int(board.items[slot].next)
    room = robot.capacity - robot.load - fetches
    if hand.order != NONE and room and office.files[hand.order].unclaimed:
        file = office.files[hand.order]
        tour = hand.pace * tour_from(office, board, floor, hand.order, here)
        hand.free_in = there + tour + stops + 2 * terms.handling * min(file.unclaimed, room)
        file.room, file.soonest = file.room + room, min(file.soonest, hand.free_in)


@kernel
def take_stock(office: Office, board: Board, floor: Floor) -> None:
    """Bring the files up to the board. Call it in each tick, and after each choice of work."""
    counts = office.counts
    _file_new_items(office, board)
    _count_orders(office, board, floor)
    counts.free, counts.waiting, counts.stocktakings = 0, 0, counts.stocktakings + 1
    office.supply[:] = 0
    for hand in office.hands:
        office.spots[hand.free_on].owed = 0
    for number in range(len(office.hands)):
        robot, hand = board.robots[number], office.hands[number]
        _count_robot(office, board, floor, number)
        if is_available(robot, hand):
            counts.free += 1
            office.supply[office.zones.zone_of[bound_for(board, number)]] += hand.charger == NONE
    for order in office.live[: counts.live]:
        counts.waiting += not is_covered(office.files[order])


@kernel
def _enter(best: Record, second: Record, robot: int, ticks: int) -> None:
    if ticks < best.ticks:
        second.robot, second.ticks, best.robot, best.ticks = best.robot, best.ticks, robot, ticks
    elif ticks < second.ticks:
        second.robot, second.ticks = robot, ticks


@kernel
def rival_ticks(
    office: Office, board: Board, floor: Floor, order: int, number: int
) -> tuple[int, int]:
    """Return how soon another free robot could complete an order, and how soon a working one."""
    file, rivals = office.files[order], office.rivals[order]
    if file.rivals_at != office.counts.stocktakings:
        file.rivals_at = office.counts.stocktakings
        for rival in rivals:
            rival.robot, rival.ticks = NONE, NEVER
        stops = stop_ticks(office.terms, file.unclaimed, 0)
        for other in range(len(office.hands)):
            robot, hand = board.robots[other], office.hands[other]
            first = 0 if is_free(robot) else 2
            least = hand.free_in + hand.pace * file.tour + stops
            if hand.recalled == NONE and not robot.down and least < rivals[first + 1].ticks:
                tour = hand.pace * tour_from(office, board, floor, order, hand.free_on)
                _enter(rivals[first], rivals[first + 1], other, hand.free_in + tour + stops)
    free, working = int(rivals[0].robot == number), 2 + (rivals[2].robot == number)
    return int(rivals[free].ticks), int(rivals[working].ticks)
