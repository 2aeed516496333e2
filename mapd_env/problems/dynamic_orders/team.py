"""Dynamic orders at control="team". Orders are given out first, and then updates by deadline."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Array, Floats, Ints, Record
from mapd_env.envs.controls.desk import Kind, clear, identify, name
from mapd_env.envs.controls.form import Form, Rows
from mapd_env.envs.controls.team import Ballots, poll, post, prepare, settle
from mapd_env.jit import kernel
from mapd_env.parts.orders.tours import tabulate
from mapd_env.parts.task_features import PROMPT_CLAIM, lead
from mapd_env.problems.dynamic_orders.desk import (
    PATIENCE,
    OrderDesk,
    describe_fleet,
    open_tick,
    plan_rounds,
)
from mapd_env.problems.dynamic_orders.features import (
    FEATURES,
    FIRST_POST,
    FREE_RIVAL,
    IS_DIVISION,
    NUM_POSTS,
    TICKS,
    WORKING_RIVAL,
)
from mapd_env.problems.dynamic_orders.idle import offer_orders_and_posts, time_orders
from mapd_env.problems.dynamic_orders.memory import MOST_RUNS
from mapd_env.problems.dynamic_orders.rounds import (
    hand_out_items,
    load_order,
    next_update,
    take_order,
)
from mapd_env.problems.dynamic_orders.updates import offer_divisions
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor, span

NUM_ORDERS, NUM_DIVISIONS = 4, 4  # besides row 0, which keeps an update to its team
POSTS, DIVISIONS = 1 + NUM_ORDERS, 1 + NUM_ORDERS + NUM_POSTS  # their first rows
LEAD = len(FEATURES)
CENTRAL = {"remoteness": 1}

_ORDER, _PLACE = ("items", "age", "slack", "updates"), ("crowd", "remoteness")
_RIVALS = "free_rival", "working_rival", "lead"
FORM = Form(
    rows=(
        Rows("carry_on", 1, ("is_carry_on", "is_division", "ticks", *_ORDER, *_PLACE)),
        Rows("order", NUM_ORDERS, ("is_order", "ticks", "extra_work", *_ORDER, *_RIVALS, *_PLACE)),
        Rows("post", NUM_POSTS, ("is_post", "ticks", *_PLACE)),
        Rows(
            "division",
            NUM_DIVISIONS,
            ("is_division", "ticks", "gain", "extra_work", "helpers", *_ORDER),
        ),
    ),
    shared=FEATURES[FEATURES.index("free_robots") :],
    nearness="ticks",
    added=("lead",),
    scales={"ticks": 0.5, "slack": 0.5, "gain": 2},
    most={"age": 3},
    price_lists=(
        {"carry_on": {}, "order": PROMPT_CLAIM, "post": {}},
        {"carry_on": CENTRAL, "post": CENTRAL},
        {"carry_on": {}, "division": {"extra_work": 0.6}},
    ),
)


class OrderTeam(NamedTuple):
    """The desk, and the divisions that are on offer."""

    desk: OrderDesk
    takers: Ints  # (robots, 1 + NUM_DIVISIONS, MOST_RUNS): the robot for each run of items
    dividers: Ints  # (robots + 1,): those that are asked about an update, in turn, and then NONE
    alone: Ints  # (robots,): the ticks that a divider's team would need with no help, or 0
    allowance: Array  # (2,): the items that the outlook has seen, and the ticks allowed for them


def allocate_team(desks: OrderDesk, sim: Simulator) -> OrderTeam:
    """Make a batch."""
    fleet = sim.copies, sim.num_robots
    return OrderTeam(
        desks,
        np.zeros((*fleet, 1 + NUM_DIVISIONS, MOST_RUNS), np.int32),
        np.zeros((sim.copies, sim.num_robots + 1), np.int32),
        np.zeros(fleet, np.int32),
        np.zeros((sim.copies, 2), np.int64),
    )


@identify.register(OrderTeam)
@kernel
def _identify(
    team: OrderTeam, board: Board, robot: int, row: int, features: Floats, who: Record
) -> None:
    office = team.desk.office
    if features[IS_DIVISION] or 0 < row < FIRST_POST:
        order = office.rounds.serving[robot] if features[IS_DIVISION] else office.choices[row, 0]
        kind = Kind.DIVISION.value if features[IS_DIVISION] else Kind.ORDER.value
        name(who, kind, NONE, board.orders[order].station)
        who.order = order
    elif row:
        name(who, Kind.WAIT.value, NONE, office.posts[row - FIRST_POST])
    else:
        name(who, Kind.CARRY_ON.value, NONE, board.robots[robot].target)


@prepare.register(OrderTeam)
@kernel
def _prepare(
    team: OrderTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    open_tick(team.desk.office, world.board, mechanics.energy.batteries, floor)


@kernel
def _poll_updates(team: OrderTeam, board: Board, floor: Floor, ballots: Ballots) -> None:
    office, draft, mask, count = team.desk.office, ballots.draft, ballots.draft_mask, 0
    team.alone[:] = 0
    order = next_update(office.rounds, board.orders)
    while order != NONE:
        clear(draft, mask)
        robot = offer_divisions(office, board, floor, order, draft, mask[: 1 + NUM_DIVISIONS])
        describe_fleet(office.rounds, board.clock.tick, span(floor), draft)
        for source in range(1 + NUM_DIVISIONS):
            row = source and DIVISIONS + source - 1
            if mask[source]:
                post(ballots, robot, row, source)
                _identify(team, board, robot, source, draft[source], ballots.who[robot, row])
                for run in range(MOST_RUNS):
                    team.takers[robot, source, run] = office.choices[source, run]
        team.dividers[count], team.alone[robot] = robot, round(draft[0, TICKS] * span(floor))
        count, order = count + 1, next_update(office.rounds, board.orders)
    team.dividers[count] = NONE


@poll.register(OrderTeam)
@kernel
def _poll(
    team: OrderTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    office, board, draft, mask = team.desk.office, world.board, ballots.draft, ballots.draft_mask
    rounds, timed = office.rounds, False
    _poll_updates(team, board, floor, ballots)
    for robot in range(len(board.robots)):
        due = office.due[robot] <= board.clock.tick
        if rounds.serving[robot] != NONE or not (due or rounds.counts.waiting):
            continue
        if not timed:
            time_orders(rounds, office.tours, board, floor, office.ticks)
            timed = True
        clear(draft, mask)
        offer_orders_and_posts(office, board, floor, robot, draft, mask)
        describe_fleet(rounds, board.clock.tick, span(floor), draft)
        for row in range(DIVISIONS if due else POSTS):
            source = row if row < POSTS else row - POSTS + FIRST_POST
            if mask[source]:
                post(ballots, robot, row, source)
                _identify(team, board, robot, source, draft[source], ballots.who[robot, row])
                if 0 < row < POSTS:
                    ahead = min(draft[row, FREE_RIVAL], draft[row, WORKING_RIVAL])
                    ballots.features[robot, row, LEAD] = lead(0.0, ahead, span(floor))


@kernel
def _divide(team: OrderTeam, board: Board, floor: Floor, ballots: Ballots, robot: int) -> None:
    """Carry out a division. If one of its helpers has other work by now, the team goes it alone."""
    rounds, tours = team.desk.office.rounds, team.desk.office.tours
    order, takers = rounds.serving[robot], team.takers[robot]
    load_order(rounds, tours, board, order, NONE)
    tabulate(tours, floor, tours.extent.end, MOST_RUNS)
    source = ballots.source[robot, ballots.chosen[robot]]
    for taker in takers[source, : tours.extent.runs]:
        ballots.lost[robot] |= rounds.serving[taker] != NONE and rounds.serving[taker] != order
    hand_out_items(rounds, tours, board.robots, order, takers[0 if ballots.lost[robot] else source])
    plan_rounds(team.desk.office, board, floor, order)


@settle.register(OrderTeam)
@kernel
def _settle(
    team: OrderTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    office, board = team.desk.office, world.board
    for robot in range(len(board.robots)):
        if ballots.chosen[robot] == NONE:
            continue
        wish = ballots.who[robot, ballots.chosen[robot]]
        if wish.kind == Kind.ORDER:
            take_order(office.rounds, board.robots, robot, wish.order)
            plan_rounds(office, board, floor, wish.order)
        elif wish.kind != Kind.DIVISION and office.due[robot] <= board.clock.tick:
            office.due[robot] = board.clock.tick + PATIENCE
            if wish.kind == Kind.WAIT:
                board.robots[robot].target = wish.cell
    for robot in team.dividers:
        if robot == NONE:
            return
        _divide(team, board, floor, ballots, robot)
