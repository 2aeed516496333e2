"""Transfers at control="team": each robot may put forward one of its own bids, or hold back.

One request is put to the fleet in a step, the oldest. The cheapest bid that is put forward wins.
If all hold back, the cheapest of all bids wins, unless some robot asks to reject the request.
Holding back is described by the cheapest bid of any other robot, which is what would probably win.
"""

from typing import NamedTuple

from mapd_env.arrays import NEVER, NONE, Bytes, Floats, Ints, Record
from mapd_env.envs.controls.desk import Kind, clear, identify, is_a_choice, name
from mapd_env.envs.controls.form import Form, Rows
from mapd_env.envs.controls.team import Ballots, poll, post, prepare, settle
from mapd_env.jit import kernel
from mapd_env.problems.transfer.desk import FEATURES, REJECTION, TransferDesk, ask, award_choice
from mapd_env.problems.transfer.schedule.auction import (
    auction_transfers,
    is_unplanned,
    next_unplanned,
)
from mapd_env.problems.transfer.schedule.execution import catch_up
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor

NUM_BIDS = 3  # of one robot
MOST_WAITING = 4  # requests; beyond that, the oldest go to the cheapest bid without a question

_BID = tuple(name for name in FEATURES if name not in ("is_rejection", "trip", "live_items"))
FORM = Form(
    rows=(
        Rows("hold_back", 1, _BID),
        Rows("bid", NUM_BIDS, _BID),
        Rows("rejection", 1, ("is_rejection", "fleet_backlog", "idle_robots", "spread")),
    ),
    shared=("trip", "live_items"),
    nearness="regret",
    scales={"backlog": 0.5, "fleet_backlog": 0.5, "live_items": 0.5},
)


class TransferTeam(NamedTuple):
    """The desk, asked all at once."""

    desk: TransferDesk
    step_ticks: Ints  # (1,)


@identify.register(TransferTeam)
@kernel
def _identify(
    team: TransferTeam, board: Board, robot: int, row: int, features: Floats, who: Record
) -> None:
    desk, item = team.desk, team.desk.agenda.item
    kind = Kind.REJECTION.value if row == REJECTION else Kind.BID.value
    name(who, kind, item, board.items[item].cell)
    if row != REJECTION:
        who.robot = desk.bids[desk.choices[row].bid].robot


@kernel
def _award(desk: TransferDesk, world: World, mechanics: Mechanics, floor: Floor, row: int) -> None:
    award_choice(desk, world, mechanics, floor, 0, row)
    if desk.agenda.upset:
        auction_transfers(desk.scheduler.market, world.board, floor, False, desk.agenda.item)
    desk.agenda.upset = False


@prepare.register(TransferTeam)
@kernel
def _prepare(
    team: TransferTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    desk, board, market = team.desk, world.board, team.desk.scheduler.market
    desk.agenda.tick, desk.agenda.item, desk.agenda.upset = board.clock.tick, NONE, False
    if catch_up(market, board, floor):
        auction_transfers(market, board, floor, False, NONE)
    most, waiting = MOST_WAITING, 0
    if market.schedule.header.hard_windows:  # a request must be answered in its own tick
        most = board.clock.tick % team.step_ticks[0] == 0
    for item in board.open[: board.clock.num_open]:
        waiting += is_unplanned(market, board, item)
    for _ in range(waiting - most):
        clear(ballots.draft, ballots.draft_mask)
        if ask(desk, world, mechanics, floor, ballots.draft, ballots.draft_mask) == NONE:
            return
        _award(desk, world, mechanics, floor, 0)


@kernel
def _best_rival(desk: TransferDesk, mask: Bytes, robot: int) -> int:
    """Return the desk's first row that is another robot's bid, or else its first."""
    for source in range(REJECTION):
        if mask[source] and desk.bids[desk.choices[source].bid].robot != robot:
            return source
    return 0


@poll.register(TransferTeam)
@kernel
def _poll(
    team: TransferTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    desk, board, draft, mask = team.desk, world.board, ballots.draft, ballots.draft_mask
    while True:
        if next_unplanned(desk.scheduler.market, board, desk.agenda.item) == NONE:
            desk.agenda.item = NONE
            return
        clear(draft, mask)
        ask(desk, world, mechanics, floor, draft, mask)
        if is_a_choice(mask):
            break
        _award(desk, world, mechanics, floor, 0)
    for source in range(REJECTION):
        if not mask[source]:
            continue
        robot, row = desk.bids[desk.choices[source].bid].robot, 1
        while row <= NUM_BIDS and ballots.masks[robot, row]:
            row += 1
        for place, origin in (
            (0, _best_rival(desk, mask, robot)),
            (row, source),
            (1 + NUM_BIDS, REJECTION),
        ):
            if row <= NUM_BIDS and mask[origin]:
                post(ballots, robot, place, origin)
                _identify(team, board, robot, origin, draft[origin], ballots.who[robot, place])


@settle.register(TransferTeam)
@kernel
def _settle(
    team: TransferTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    if team.desk.agenda.item == NONE:
        return
    winner = NEVER  # the desk lists the cheapest first, and the rejection last
    for robot in range(len(ballots.chosen)):
        if ballots.chosen[robot] > 0:
            winner = min(winner, ballots.source[robot, ballots.chosen[robot]])
    for robot in range(len(ballots.chosen)):
        row = ballots.chosen[robot]
        ballots.lost[robot] = row > 0 and ballots.source[robot, row] != winner
    _award(team.desk, world, mechanics, floor, 0 if winner == NEVER else winner)
