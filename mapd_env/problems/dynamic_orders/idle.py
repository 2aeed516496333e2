"""The question to an idle robot: carry on, take a waiting order, or go and wait at a post."""

from mapd_env.arrays import NEVER, NONE, Bytes, Floats, Ints, Record, Records
from mapd_env.jit import kernel
from mapd_env.parts.orders.tours import Tours, tabulate, tour_ticks
from mapd_env.problems.dynamic_orders.features import (
    AGE,
    CROWD,
    EXTRA_WORK,
    FIRST_POST,
    FREE_RIVAL,
    IS_CARRY_ON,
    IS_ORDER,
    IS_POST,
    ITEMS,
    NUM_ORDERS,
    NUM_POSTS,
    REMOTENESS,
    SLACK,
    TICKS,
    UPDATES,
    WORKING_RIVAL,
)
from mapd_env.problems.dynamic_orders.memory import MOST_RUNS, WINDOW, Office
from mapd_env.problems.dynamic_orders.rounds import Rounds, load_order
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance, span

ARRIVED = 2  # cells from a post
HORIZON = 4.0  # spans: a longer slack, or a rival's lag, counts as this


@kernel
def describe_order(order: Record, file: Record, now: int, row: Floats, scale: float) -> None:
    """Fill the columns that depend on the order alone."""
    row[ITEMS], row[UPDATES] = order.left / 4, file.updates
    row[AGE] = (now - order.release) / scale
    row[SLACK] = max(-HORIZON, min((order.deadline - now) / scale - row[TICKS], HORIZON))


@kernel
def time_orders(rounds: Rounds, tours: Tours, board: Board, floor: Floor, table: Ints) -> None:
    """Work out when each robot could deliver each waiting order, after the one that it has."""
    now = board.clock.tick
    for index in range(min(rounds.counts.waiting, WINDOW)):
        load_order(rounds, tours, board, rounds.waiting[index], NONE)
        tabulate(tours, floor, tours.extent.end, MOST_RUNS)
        ticks = table[index]
        ticks[-1] = tour_ticks(tours, floor, NONE)
        for number in range(len(board.robots)):
            order, start, delay = rounds.serving[number], board.robots[number].cell, 0
            if order >= 0:
                start, delay = board.orders[order].station, rounds.robots[number].ends - now
            ticks[number] = max(delay, 0) + tour_ticks(tours, floor, start)


@kernel
def next_idle_robot(office: Office, board: Board, floor: Floor) -> int:
    """Return the robot to ask: of those that are due, the one that could deliver soonest."""
    rounds, best, least = office.rounds, NONE, NEVER
    now = board.clock.tick if rounds.counts.waiting else NONE
    for number in range(len(board.robots)):
        if rounds.serving[number] == NONE and office.due[number] <= now:
            if best == NONE:
                best = number
                time_orders(rounds, office.tours, board, floor, office.ticks)
            for index in range(min(rounds.counts.waiting, WINDOW)):
                if office.ticks[index, number] < least:
                    best, least = number, office.ticks[index, number]
    return best


@kernel
def _crowd(serving: Ints, robots: Records, floor: Floor, number: int, cell: int) -> float:
    """Count the other idle robots that wait within half a span, the nearer for more."""
    crowd = 0.0
    for other in range(len(robots)):
        if other != number and serving[other] == NONE:
            robot = robots[other]
            away = distance(floor, robot.cell if robot.target == NONE else robot.target, cell)
            crowd += max(0.0, 1 - 2 * away / span(floor))
    return crowd


@kernel
def _describe_rivals(serving: Ints, ticks: Ints, number: int, row: Floats, scale: float) -> None:
    row[FREE_RIVAL] = row[WORKING_RIVAL] = HORIZON
    for other in range(len(ticks) - 1):
        if other != number and serving[other] >= NONE:
            column = FREE_RIVAL if serving[other] == NONE else WORKING_RIVAL
            row[column] = min(row[column], (ticks[other] - ticks[number]) / scale)


@kernel
def offer_orders_and_posts(
    office: Office, board: Board, floor: Floor, number: int, features: Floats, mask: Bytes
) -> None:
    """Describe the candidates of an idle robot, from a table that `time_orders` has filled."""
    rounds, robot, scale, passed = office.rounds, board.robots[number], span(floor), NONE
    goal = robot.cell if robot.target == NONE else robot.target
    features[0, IS_CARRY_ON] = 1
    features[0, TICKS] = distance(floor, robot.cell, goal) / scale
    for place in range(1, 1 + NUM_ORDERS):
        least = NEVER  # a key is the ticks, then the place in the queue
        for index in range(min(rounds.counts.waiting, WINDOW)):
            ticks = office.ticks[index]
            if ticks[number] - ticks[-1] < FAR // 2 and passed < ticks[number] * WINDOW + index:
                least = min(least, ticks[number] * WINDOW + index)
        if least == NEVER:
            break
        passed, index, row = least, least % WINDOW, features[place]
        order, ticks = rounds.waiting[index], office.ticks[index]
        row[TICKS], row[EXTRA_WORK] = ticks[number] / scale, (ticks[number] - ticks[-1]) / scale
        describe_order(board.orders[order], rounds.files[order], board.clock.tick, row, scale)
        _describe_rivals(rounds.serving, ticks, number, row, scale)
        office.choices[place, 0], row[IS_ORDER], mask[place] = order, 1, 1
    for post in range(NUM_POSTS):
        cell, row = office.posts[post], features[FIRST_POST + post]
        away = distance(floor, robot.cell, cell)
        if cell != goal and ARRIVED < away < FAR:
            row[TICKS], row[IS_POST], mask[FIRST_POST + post] = away / scale, 1, 1
    for place in range(len(mask)):  # where each candidate leaves the robot
        if place == 0 or mask[place]:
            cell = goal if place < FIRST_POST else office.posts[place - FIRST_POST]
            if features[place, IS_ORDER]:
                cell = board.orders[office.choices[place, 0]].station
            features[place, REMOTENESS] = office.remoteness[cell]
            features[place, CROWD] = _crowd(rounds.serving, board.robots, floor, number, cell)
