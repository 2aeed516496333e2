"""The question to an idle robot: carry on, take a waiting order, or go and wait at a post."""

from mapd_env.arrays import NEVER, NONE, Bytes, Floats
from mapd_env.envs.desks.dynamic_orders.features import (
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
from mapd_env.envs.desks.dynamic_orders.memory import MOST_RUNS, WINDOW, Office
from mapd_env.envs.desks.dynamic_orders.rounds import load_order, take_order
from mapd_env.jit import kernel
from mapd_env.routing.tours import tabulate, tour_ticks
from mapd_env.sim.state import Board
from mapd_env.world.distances import FAR, Floor, distance, span

ARRIVED = 2  # cells from a post
PATIENCE = 5  # ticks after which a robot that passed over an order is asked again
HORIZON = 4.0  # spans: a longer slack, or a rival's lag, counts as this


@kernel
def describe_order(office: Office, board: Board, order: int, row: Floats, scale: float) -> None:
    """Fill the columns that depend on the order alone."""
    now, terms = board.clock.tick, board.orders[order]
    row[ITEMS], row[UPDATES] = terms.left / 4, office.rounds.files[order].updates
    row[AGE] = (now - terms.release) / scale
    row[SLACK] = max(-HORIZON, min((terms.deadline - now) / scale - row[TICKS], HORIZON))


@kernel
def _time_orders(office: Office, board: Board, floor: Floor) -> None:
    """Work out when each robot could deliver each waiting order, after the one that it has."""
    rounds, tours, now = office.rounds, office.tours, board.clock.tick
    for index in range(min(rounds.counts.waiting, WINDOW)):
        load_order(rounds, tours, board, rounds.waiting[index], NONE)
        tabulate(tours, floor, tours.extent.end, MOST_RUNS)
        ticks = office.ticks[index]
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
    for number in range(len(board.robots)):
        if rounds.serving[number] == NONE and office.due[number] <= board.clock.tick:
            if best == NONE:
                best = number
                _time_orders(office, board, floor)
            for index in range(min(rounds.counts.waiting, WINDOW)):
                if office.ticks[index, number] < least:
                    best, least = number, office.ticks[index, number]
    return best


@kernel
def _describe_place(
    office: Office, board: Board, floor: Floor, number: int, cell: int, row: Floats
) -> None:
    """Describe where a candidate leaves the robot: how central it is, and how many wait there."""
    row[REMOTENESS] = office.remoteness[cell]
    for other in range(len(board.robots)):
        if other != number and office.rounds.serving[other] == NONE:
            robot = board.robots[other]
            away = distance(floor, robot.cell if robot.target == NONE else robot.target, cell)
            row[CROWD] += max(0.0, 1 - 2 * away / span(floor))


@kernel
def _describe_rivals(office: Office, index: int, number: int, row: Floats, scale: float) -> None:
    ticks = office.ticks[index]
    row[FREE_RIVAL] = row[WORKING_RIVAL] = HORIZON
    for other in range(len(ticks) - 1):
        serving = office.rounds.serving[other]
        if other != number and serving >= NONE:
            column = FREE_RIVAL if serving == NONE else WORKING_RIVAL
            row[column] = min(row[column], (ticks[other] - ticks[number]) / scale)


@kernel
def offer_orders_and_posts(
    office: Office, board: Board, floor: Floor, number: int, features: Floats, mask: Bytes
) -> None:
    """Describe the candidates of the robot that `next_idle_robot` has just returned."""
    robot, scale, passed = board.robots[number], span(floor), NONE
    goal = robot.cell if robot.target == NONE else robot.target
    features[0, IS_CARRY_ON] = 1
    features[0, TICKS] = distance(floor, robot.cell, goal) / scale
    _describe_place(office, board, floor, number, goal, features[0])
    for place in range(1, 1 + NUM_ORDERS):
        least = NEVER  # a key is the ticks, then the place in the queue
        for index in range(min(office.rounds.counts.waiting, WINDOW)):
            ticks = office.ticks[index]
            if ticks[number] - ticks[-1] < FAR // 2 and passed < ticks[number] * WINDOW + index:
                least = min(least, ticks[number] * WINDOW + index)
        if least == NEVER:
            break
        passed, index, row = least, least % WINDOW, features[place]
        order, ticks = office.rounds.waiting[index], office.ticks[index]
        row[TICKS], row[EXTRA_WORK] = ticks[number] / scale, (ticks[number] - ticks[-1]) / scale
        describe_order(office, board, order, row, scale)
        _describe_rivals(office, index, number, row, scale)
        _describe_place(office, board, floor, number, board.orders[order].station, row)
        office.choices[place, 0], row[IS_ORDER], mask[place] = order, 1, 1
    for post in range(NUM_POSTS):
        cell, row = office.posts[post], features[FIRST_POST + post]
        away = distance(floor, robot.cell, cell)
        if cell != goal and ARRIVED < away < FAR:
            row[TICKS], row[IS_POST], mask[FIRST_POST + post] = away / scale, 1, 1
            _describe_place(office, board, floor, number, cell, row)


@kernel
def accept_order_or_post(office: Office, board: Board, floor: Floor, number: int, row: int) -> None:
    """Carry out an idle robot's choice."""
    rounds = office.rounds
    office.due[number] = board.clock.tick + PATIENCE if rounds.counts.waiting else NEVER
    if row >= FIRST_POST:
        board.robots[number].target = office.posts[row - FIRST_POST]
    elif row:
        take_order(rounds, office.tours, board, floor, number, office.choices[row, 0])
