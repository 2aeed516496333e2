"""Safe charging: robots are recalled in time, and never move beyond the reach of a charger.

A robot's `spare` energy is what it holds beyond the moves to the nearest charger and its fund for
standing. Moves may not take that below 0, and standing is paid from the fund. So a robot can run
flat only once it has stood for longer than the fund allows.
"""

from mapd_env.arrays import NEVER, NONE, Record
from mapd_env.jit import kernel
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.problems.fulfilment.reserves import CHANGEOVER, TRAFFIC
from mapd_env.sim.energy import Energy
from mapd_env.sim.items import give_up
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance, distance_facing
from mapd_env.world.grid import NUM_MOVES

FURTHER = 0.5  # of its spare energy: what a robot may spend to reach another than the nearest


@kernel
def spare(office: Office, battery: Record, number: int, cell: int) -> int:
    """Return the energy that a robot would have for detours, if it stood on a cell."""
    way = battery.move_cost * office.spots[cell].steps
    return int(battery.level - way - office.hands[number].fund)


@kernel
def _detours(terms: Record, battery: Record) -> int:
    """Return the spare energy below which a robot is recalled."""
    return int(battery.move_cost * terms.detours + battery.wait_cost)


@kernel
def _per_cell(hand: Record, battery: Record) -> float:
    return float(TRAFFIC * battery.move_cost + hand.pace * battery.wait_cost)


@kernel
def level_after(office: Office, energy: Energy, number: int, cells: int, end: int) -> float:
    """Return the share of a full battery that is left above a recall, after a job to `end`."""
    if not len(energy.batteries):
        return 1.0
    battery = energy.batteries[number]
    left = spare(office, battery, number, end) - _detours(office.terms, battery)
    return float((left - cells * _per_cell(office.hands[number], battery)) / battery.capacity)


@kernel
def can_afford(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, item: Record
) -> bool:
    """Tell whether a robot could fetch and deliver an item before it is recalled."""
    robot = board.robots[number]
    cells = distance_facing(floor, robot.cell, robot.heading, item.cell) + item.trip
    return cells < FAR and level_after(office, energy, number, cells, item.destination) >= 0


@kernel
def _enough(office: Office, battery: Record, number: int) -> float:
    """Return the level at which a recall ends: half way to full, and enough for any one job."""
    terms = office.terms
    kept = terms.standing * battery.wait_cost + _detours(terms, battery)
    job = terms.longest_job * _per_cell(office.hands[number], battery)
    return float(min(battery.capacity, max(kept + job, (kept + battery.capacity) / 2)))


@kernel
def ticks_to_fill(battery: Record) -> int:
    """Return how long a battery would take from its level now."""
    return int((battery.capacity - battery.level) // max(battery.gain, 1))


@kernel
def wait_at(office: Office, battery: Record, number: int, charger: int, away: int) -> int:
    """Return the ticks that a robot would queue, if it came after so many and behind all others."""
    own = (ticks_to_fill(battery) + CHANGEOVER) * (office.hands[number].charger == charger)
    return int(max(office.spots[charger].booked - own - away, 0))


@kernel
def best_charger(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, but: int, nor: int
) -> int:
    """Return the charger, other than two, at which a robot could begin soonest; or NONE."""
    battery, cell = energy.batteries[number], board.robots[number].cell
    best, least, most = NONE, NEVER, FURTHER * spare(office, battery, number, cell)
    for charger in office.chargers:
        cells, occupant = distance(floor, cell, charger), board.occupant[charger]
        further = battery.move_cost * (cells - office.spots[cell].steps)
        if charger in (but, nor) or (further > most and charger != office.spots[cell].charger):
            continue
        away = office.hands[number].pace * cells
        begins = away + wait_at(office, battery, number, charger, away)
        if begins < least and (occupant == NONE or not board.robots[occupant].down):
            best, least = charger, begins
    return int(best)


@kernel
def send_to_charge(office: Office, board: Board, energy: Energy, number: int, cell: int) -> None:
    """Make a charger a robot's goal, in place of any other. NONE ends its charging."""
    hand, ticks = office.hands[number], ticks_to_fill(energy.batteries[number]) + CHANGEOVER
    if hand.charger != NONE:
        office.spots[hand.charger].booked -= ticks
    if cell != NONE:
        office.spots[cell].booked += ticks
    hand.charger = board.robots[number].target = cell


@kernel
def barred_moves(office: Office, battery: Record, floor: Floor, number: int, cell: int) -> int:
    """Return a bit for each move that a robot cannot afford. One towards a charger never has."""
    barred = 0
    for move in range(1, NUM_MOVES):
        near = floor.neighbours[cell, move]
        if near != NONE and office.spots[near].steps >= office.spots[cell].steps:
            barred |= (spare(office, battery, number, near) < battery.move_cost) << move
    return barred


@kernel
def recall(office: Office, board: Board, energy: Energy, floor: Floor, number: int) -> None:
    """Send a robot to charge. It gives up a job that it has not reached, and keeps its load."""
    robot, hand = board.robots[number], office.hands[number]
    hand.recalled, hand.order, office.turns.due[number] = board.clock.tick, NONE, 0
    if robot.job != NONE and hand.partner == NONE and board.items[robot.job].cell != robot.cell:
        give_up(robot, board.items)
    if hand.charger == NONE or hand.since == NONE:  # one that queues keeps its place
        charger = best_charger(office, board, energy, floor, number, NONE, NONE)
        nearest = office.spots[robot.cell].charger
        send_to_charge(office, board, energy, number, nearest if charger == NONE else charger)


@kernel
def _must_leave(office: Office, robot: Record, hand: Record, battery: Record) -> bool:
    """Tell whether a robot that is not recalled is done with its charger, or must yield it."""
    following = office.spots[hand.charger].first
    wanted = following != NONE and office.hands[following].recalled != NONE
    if robot.cell != hand.charger:
        return bool(robot.load > 0)
    return bool(wanted or robot.load > 0 or battery.level == battery.capacity)


@kernel
def watch_batteries(office: Office, board: Board, energy: Energy, floor: Floor) -> None:
    """Recall robots, and let others go. Call it at the start of each tick."""
    counts, fleet = office.counts, len(energy.batteries)
    counts.level, counts.charging = 0.0 if fleet else 1.0, 0
    for charger in office.chargers:
        office.spots[charger].booked = 0
    for number in range(fleet):
        robot, hand, battery = board.robots[number], office.hands[number], energy.batteries[number]
        counts.level += battery.level / battery.capacity / fleet
        if robot.down:
            hand.charger = hand.recalled = NONE
        if hand.charger != NONE:
            office.spots[hand.charger].booked += ticks_to_fill(battery) + CHANGEOVER
    for number in range(fleet):
        robot, hand, battery = board.robots[number], office.hands[number], energy.batteries[number]
        if hand.recalled != NONE and battery.level >= _enough(office, battery, number):
            hand.recalled, office.turns.due[number] = NONE, 0
        if hand.recalled == NONE:
            hand.fund = office.terms.standing * battery.wait_cost
            if spare(office, battery, number, robot.cell) < _detours(office.terms, battery):
                if not robot.down:
                    recall(office, board, energy, floor, number)
            elif hand.charger != NONE and _must_leave(office, robot, hand, battery):
                send_to_charge(office, board, energy, number, NONE)
                office.turns.due[number] = 0
        else:
            hand.fund -= min(hand.fund, battery.wait_cost) * (not robot.moved)
            if barred_moves(office, battery, floor, number, robot.cell):
                send_to_charge(office, board, energy, number, office.spots[robot.cell].charger)
        counts.charging += hand.charger != NONE
