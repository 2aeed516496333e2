"""A robot's candidates, and their features. All that it carries is bound for one station."""

from mapd_env.arrays import NEVER, NONE, Bytes, Floats
from mapd_env.envs.controls.desk import Kind, name
from mapd_env.jit import kernel
from mapd_env.parts.zones import NUM_ZONES, bound_for
from mapd_env.problems.fulfilment import features as f
from mapd_env.problems.fulfilment.charging import (
    best_charger,
    can_afford,
    level_after,
    ticks_to_fill,
    wait_at,
)
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.problems.fulfilment.relays import find_receiver
from mapd_env.problems.fulfilment.stock import (
    finish_of,
    is_covered,
    is_unclaimed,
    rival_ticks,
    stop_ticks,
    ticks_to,
)
from mapd_env.routing.nearest import shortlist
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance, distance_facing, span

MOST_SPANS = 4.0  # where leads and slack stop
NEARLY_FULL = 0.9  # of a battery, above which no charger is offered
ARRIVED = 2  # cells from a post
CROWDING, WAY = 3.0, 0.2  # in choosing a post: a span for a third of the free robots; and the way


@kernel
def _harm(office: Office, board: Board, number: int, ticks: int, but: int, scale: float) -> int:
    """Sum the ticks by which the orders aboard would end later, if delivered after so many."""
    harm, first = 0, int(board.robots[number].cargo)
    slot = first
    while slot != NONE:
        order, earlier = board.items[slot].order, first
        while board.items[earlier].order != order:
            earlier = int(board.items[earlier].next)
        if earlier == slot and order != but:
            harm += max(ticks - finish_of(office, order, scale), 0)
        slot = int(board.items[slot].next)
    return harm


@kernel
def _keep(office: Office, first: int, end: int, count: int, slot: int, ticks: int) -> int:
    return shortlist(office.slots[first:end], office.keys[first:end], count, slot, ticks)


@kernel
def _shortlist_work(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int
) -> None:
    """Put the items of the rows of work into `office.slots`, and NONE where there is none."""
    robot, slots, keys = board.robots[number], office.slots, office.keys
    own = orders = helps = 0
    for order in office.live[: office.counts.live]:
        file, station = office.files[order], board.orders[order].station
        aboard = file.stamp == office.counts.stamp
        if not file.unclaimed or (robot.load and station != office.hands[number].free_on):
            continue
        if file.crew and not (aboard or office.terms.helpers):
            continue
        helping = is_covered(file) and not aboard
        best, least, slot = NONE, NEVER, int(file.newest)
        while slot != NONE:
            item, pick = board.items[slot], office.picks[slot]
            if is_unclaimed(item) and can_afford(office, board, energy, floor, number, item):
                ticks = distance_facing(floor, robot.cell, robot.heading, item.cell)
                ticks += item.trip - 2 * pick.saving if helping else pick.onward
                if aboard:
                    own = _keep(office, f.OWN, f.ORDER, own, slot, ticks)
                elif ticks < least:
                    best, least = slot, ticks
            slot = int(pick.sibling)
        if best != NONE and helping:
            helps = _keep(office, f.HELP, f.CHARGER, helps, best, least)
        elif best != NONE:
            least += 2 * office.terms.handling * file.unclaimed
            orders = _keep(office, f.ORDER, f.URGENT, orders, best, least)
            if slots[f.URGENT] == NONE or board.orders[order].deadline < keys[f.URGENT]:
                slots[f.URGENT], keys[f.URGENT] = best, board.orders[order].deadline
    for row in range(f.ORDER, f.URGENT):
        if slots[row] == slots[f.URGENT]:
            slots[f.URGENT] = NONE


@kernel
def _describe_work(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, at: int, row: Floats
) -> None:
    """Describe the item of a row. A helper is taken to fetch it alone, any other to go on."""
    robot, hand, scale = board.robots[number], office.hands[number], span(floor)
    item, pick = board.items[office.slots[at]], office.picks[office.slots[at]]
    file, order = office.files[item.order], board.orders[item.order]
    room, away = robot.capacity - robot.load, ticks_to(office, board, floor, number, item.cell)
    picks, onward = (1, item.trip) if at >= f.HELP else (min(file.unclaimed, room), pick.onward)
    ticks = away + hand.pace * onward + stop_ticks(office.terms, picks, robot.load)
    finish, then = finish_of(office, item.order, scale), max(ticks, file.direct)
    if at >= f.HELP and file.unclaimed > 1:
        then = max(then, file.soonest - pick.saving - 2 * office.terms.handling)
    free, working = rival_ticks(office, board, floor, item.order, number)
    row[f.IS_OWN + (at >= f.ORDER) + (at >= f.HELP)] = 1
    row[f.DISTANCE], row[f.TICKS], row[f.DETOUR] = (
        away / scale,
        ticks / scale,
        (ticks - hand.ends) / scale,
    )
    row[f.HARM] = _harm(office, board, number, ticks, item.order, scale) / scale
    row[f.GAIN], row[f.ITEMS] = (finish - then) / scale, file.unclaimed / 4
    row[f.OVERFLOW] = max(file.unclaimed - room, 0) / 4
    row[f.COVERED] = file.room - room * (hand.order == item.order) >= file.unclaimed
    row[f.FREE_RIVAL] = max(-MOST_SPANS, min((free - ticks) / scale, MOST_SPANS))
    row[f.WORKING_RIVAL] = max(-MOST_SPANS, min((working - ticks) / scale, MOST_SPANS))
    row[f.QUEUE] = office.spots[order.station].owed / scale
    row[f.AGE] = min((board.clock.tick - order.release) / scale, 2 * MOST_SPANS) / 2
    row[f.SLACK] = max(-2, min((order.deadline - board.clock.tick - ticks) / scale / MOST_SPANS, 2))
    row[f.LEVEL_AFTER] = level_after(
        office, energy, number, away // hand.pace + onward, order.station
    )
    name(office.listed[at], Kind.ITEM.value, office.slots[at], item.cell)
    office.listed[at].order = item.order


@kernel
def _remoteness(office: Office, floor: Floor, cell: int) -> float:
    """Return the mean distance, in spans, from a cell to the middles of the zones."""
    total, count = 0, 0
    for anchor in office.zones.anchors:
        if anchor != NONE and distance(floor, cell, anchor) < FAR:
            total, count = total + distance(floor, cell, anchor), count + 1
    return total / max(count, 1) / span(floor)


@kernel
def _describe_place(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, cell: int, row: Floats
) -> None:
    """Describe an empty robot's going to a cell, to wait or to charge."""
    robot, hand, scale = board.robots[number], office.hands[number], span(floor)
    away = 0 if cell == robot.cell else ticks_to(office, board, floor, number, cell)
    zone, now = office.zones.zone_of[cell], bound_for(board, number)
    others = office.supply[zone] - (office.zones.zone_of[now] == zone and hand.charger == NONE)
    row[f.DISTANCE], row[f.REMOTENESS] = away / scale, _remoteness(office, floor, cell)
    row[f.CROWD] = max(others, 0) / max(office.counts.free, NUM_ZONES)
    row[f.LEVEL_AFTER] = level_after(office, energy, number, away // hand.pace, cell)
    if row[f.IS_CHARGER] or cell == hand.charger:
        battery = energy.batteries[number]
        wait = 0 if cell == robot.cell else wait_at(office, battery, number, cell, away)
        row[f.QUEUE], row[f.TICKS] = wait / scale, (away + wait + ticks_to_fill(battery)) / scale


@kernel
def _best_post(office: Office, board: Board, floor: Floor, number: int) -> int:
    """Return a central zone's middle that few robots wait at, or NONE if the robot is there."""
    robot, best, least = board.robots[number], NONE, float(NEVER)
    for zone in range(NUM_ZONES):
        anchor = office.zones.anchors[zone]
        if anchor == NONE or distance(floor, robot.cell, anchor) >= FAR:
            continue
        others = office.supply[zone] - (office.zones.zone_of[bound_for(board, number)] == zone)
        price = _remoteness(office, floor, anchor) + CROWDING * others / max(
            office.counts.free, NUM_ZONES
        )
        price += WAY * distance(floor, robot.cell, anchor) / span(floor)
        if price < least:
            best, least = int(anchor), price
    if best == NONE or best == robot.target or distance(floor, robot.cell, best) <= ARRIVED:
        return NONE
    return best


@kernel
def _offer_places(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, table: Floats
) -> None:
    robot, hand = board.robots[number], office.hands[number]
    post = _best_post(office, board, floor, number)
    if post != NONE:
        table[f.POST, f.IS_POST] = 1
        name(office.listed[f.POST], Kind.WAIT.value, NONE, post)
        _describe_place(office, board, energy, floor, number, post, table[f.POST])
    if table[0, f.LEVEL] >= NEARLY_FULL or robot.cell == hand.charger:
        return
    charger = NONE
    for at in range(f.CHARGER, f.HANDOVER):
        charger = best_charger(office, board, energy, floor, number, hand.charger, charger)
        if charger == NONE:
            return
        table[at, f.IS_CHARGER] = 1
        name(office.listed[at], Kind.CHARGER.value, NONE, charger)
        _describe_place(office, board, energy, floor, number, charger, table[at])


@kernel
def _offer_handover(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, row: Floats
) -> None:
    other, scale = find_receiver(office, board, energy, floor, number), span(floor)
    if other == NONE:
        return
    robot, hand, receiver = board.robots[number], office.hands[number], board.robots[other]
    passing, load = office.terms.transfer * robot.load, robot.load + receiver.load
    ticks = (
        passing
        + ticks_to(office, board, floor, other, hand.free_on)
        + stop_ticks(office.terms, 0, load)
    )
    harm = _harm(office, board, number, ticks, NONE, scale) + _harm(
        office, board, other, ticks, NONE, scale
    )
    row[f.IS_HANDOVER], row[f.TICKS], row[f.HARM] = 1, ticks / scale, harm / scale
    row[f.DETOUR] = (passing - hand.ends + ticks - office.hands[other].ends) / scale
    row[f.GAIN], row[f.ITEMS] = (hand.ends - ticks) / scale, receiver.load / 4
    row[f.QUEUE] = office.spots[hand.free_on].waiting / 4
    row[f.LEVEL_AFTER] = level_after(
        office, energy, other, distance(floor, receiver.cell, hand.free_on), hand.free_on
    )
    name(office.listed[f.HANDOVER], Kind.HANDOVER.value, NONE, receiver.cell)
    office.listed[f.HANDOVER].robot = other


@kernel
def _describe_robot(office: Office, board: Board, energy: Energy, number: int, row: Floats) -> None:
    robot, hand, counts, fleet = (
        board.robots[number],
        office.hands[number],
        office.counts,
        len(office.hands),
    )
    row[f.LEVEL], row[f.FLEET_LEVEL] = 1, counts.level
    if len(energy.batteries):
        row[f.LEVEL] = energy.batteries[number].level / energy.batteries[number].capacity
    row[f.BOUND_TO_CHARGE], row[f.ON_CHARGER] = hand.charger != NONE, hand.charger == robot.cell
    row[f.RECALLED], row[f.PACE] = hand.recalled != NONE, min(hand.pace - 1, MOST_SPANS)
    row[f.LOAD], row[f.ROOM] = (
        min(robot.load / 4, MOST_SPANS),
        min((robot.capacity - robot.load) / 4, MOST_SPANS),
    )
    row[f.FREE_ROBOTS], row[f.CHARGING_ROBOTS] = counts.free / fleet, counts.charging / fleet
    row[f.WAITING_ORDERS] = min(counts.waiting / fleet, MOST_SPANS)


@kernel
def offer_to(
    office: Office,
    board: Board,
    energy: Energy,
    floor: Floor,
    number: int,
    table: Floats,
    mask: Bytes,
) -> None:
    """Describe the candidates of a robot with no job, and name them in `office.listed`."""
    robot, hand, scale = board.robots[number], office.hands[number], span(floor)
    office.slots[:] = NONE
    for who in office.listed:
        name(who, Kind.MASKED.value, NONE, NONE)
    office.counts.stamp += 1
    slot = int(robot.cargo)
    while slot != NONE:
        office.files[board.items[slot].order].stamp = office.counts.stamp
        slot = int(board.items[slot].next)
    _describe_robot(office, board, energy, number, table[0])
    table[0, f.IS_CARRY_ON] = 1
    goal = hand.free_on if robot.target == NONE else robot.target
    name(office.listed[0], Kind.CARRY_ON.value, NONE, goal)
    if robot.load:
        table[0, f.TICKS], table[0, f.QUEUE] = (
            hand.ends / scale,
            office.spots[hand.free_on].owed / scale,
        )
        table[0, f.DISTANCE] = ticks_to(office, board, floor, number, hand.free_on) / scale
        _offer_handover(office, board, energy, floor, number, table[f.HANDOVER])
    elif hand.recalled == NONE:
        _describe_place(office, board, energy, floor, number, goal, table[0])
        _offer_places(office, board, energy, floor, number, table)
    if hand.recalled == NONE and robot.load < robot.capacity:
        _shortlist_work(office, board, energy, floor, number)
    for at in range(1, len(mask)):
        if office.slots[at] != NONE:
            _describe_work(office, board, energy, floor, number, at, table[at])
        mask[at] = office.listed[at].kind != Kind.MASKED
        for column in range(f.LEVEL, table.shape[1] * mask[at]):
            table[at, column] = table[0, column]
