"""Driving: PIBT, with a queue at each booth, which is a station or a charger.

Robots that all make for one cell would hem in the one that is on it. So those that have come near
wait with no goal, and make way for others, until it is their turn.
"""

from mapd_env.arrays import NEVER, NONE, Bytes, Ints, Record
from mapd_env.jit import kernel
from mapd_env.problems.fulfilment.charging import barred_moves
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.routing.pibt import route_to_goals
from mapd_env.sim.energy import Energy
from mapd_env.sim.items import goal_of
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor, distance
from mapd_env.world.grid import NUM_MOVES, WAIT

NEXT_UP, QUEUE, LONGEST_QUEUE = 2, 3, 9  # cells from a booth at which the next waits, and the rest
PRESSED = 0.7  # of its fund: with less, a recalled robot has the right of way
STAY = (1 << NUM_MOVES) - 2  # bars every move


@kernel
def _place(hand: Record) -> int:
    """Rank a robot in its queue: the recalled ones first at a charger, and else as they came."""
    if hand.recalled != NONE and hand.booth == hand.charger:
        return int(hand.recalled)
    return int(NEVER + hand.since)


@kernel
def _reach(spot: Record, floor: Floor) -> int:
    return int(min(QUEUE + spot.waiting // 2, LONGEST_QUEUE) + floor.turn_ticks)


@kernel
def _line_up(office: Office, board: Board, floor: Floor) -> None:
    """Let robots join the queues that they have come near, and find the first in each."""
    hands, spots = office.hands, office.spots
    for number in range(len(hands)):
        robot, hand = board.robots[number], hands[number]
        booth = goal_of(robot, board.items) if robot.load or hand.charger != NONE else NONE
        booth = booth if robot.job == NONE else NONE
        if hand.booth != NONE:
            spots[hand.booth].first = NONE
        if booth != hand.booth and hand.since != NONE:
            spots[hand.booth].waiting, hand.since = spots[hand.booth].waiting - 1, NONE
        hand.booth = booth
    for number in range(len(hands)):
        cell, hand = board.robots[number].cell, hands[number]
        if hand.booth == NONE:
            continue
        spot = spots[hand.booth]
        if hand.since == NONE and distance(floor, cell, hand.booth) <= _reach(spot, floor):
            hand.since, spot.waiting = board.clock.tick, spot.waiting + 1
        queues = hand.since != NONE and cell != hand.booth
        if queues and (spot.first == NONE or _place(hand) < _place(hands[spot.first])):
            spot.first = number


@kernel
def _waits(office: Office, board: Board, floor: Floor, number: int) -> bool:
    """Tell whether a robot is in a queue, and as near as it may come."""
    hand = office.hands[number]
    if hand.since == NONE:
        return False
    spot, user = office.spots[hand.booth], board.occupant[hand.booth]
    away = distance(floor, board.robots[number].cell, hand.booth)
    if spot.first != number:
        return away <= _reach(spot, floor) + 1
    in_use = user != NONE and office.hands[user].booth == hand.booth
    return bool(in_use and away <= NEXT_UP + floor.turn_ticks)


@kernel
def _downhill(office: Office, floor: Floor, cell: int) -> int:
    """Return the next cell on a shortest way to the nearest charger."""
    here = office.spots[cell]
    for near in floor.neighbours[cell, 1:]:
        there = office.spots[cell if near == NONE else near]
        if there.steps < here.steps and there.charger == here.charger:
            return int(near)
    return cell


@kernel
def _put_first(queue: Ints, number: int) -> None:
    carried = number
    for place in range(len(queue)):
        queue[place], carried = carried, int(queue[place])
        if carried == number:
            return


@kernel
def drive_robots(office: Office, board: Board, energy: Energy, floor: Floor, moves: Bytes) -> None:
    """Write every robot's move for this tick."""
    _line_up(office, board, floor)
    for number in range(len(moves)):
        robot, hand = board.robots[number], office.hands[number]
        runner = office.router.runners[number]
        runner.goal = NONE if _waits(office, board, floor, number) else goal_of(robot, board.items)
        if robot.job == NONE and robot.served != hand.served:  # it has yet to choose what is next
            runner.goal = robot.cell
        runner.barred = 0
        if hand.recalled != NONE:
            battery = energy.batteries[number]
            runner.barred = barred_moves(office, battery, floor, number, robot.cell)
            if runner.barred and runner.goal == hand.charger:
                runner.goal = _downhill(office, floor, robot.cell)
            pressed = hand.fund < PRESSED * office.terms.standing * battery.wait_cost
            if (runner.barred or pressed) and runner.goal != NONE:
                _put_first(office.router.queue, number)
        if hand.partner != NONE or robot.cell == hand.charger:
            runner.goal, runner.barred = NONE, STAY
    route_to_goals(office.router, board, floor, moves)
    for number in range(len(moves)):  # the search for a way out of a jam knows no bars
        if office.router.runners[number].barred >> moves[number] & 1:
            moves[number] = WAIT
