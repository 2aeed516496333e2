"""Fulfilment at control="team": all the robots that the desk would ask in a tick choose at once."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Floats, Record
from mapd_env.envs.controls.desk import Kind, clear, identify, is_a_choice, name
from mapd_env.envs.controls.form import Form, Rows
from mapd_env.envs.controls.team import Ballots, poll, post, prepare, settle
from mapd_env.jit import kernel
from mapd_env.problems.fulfilment import features as f
from mapd_env.problems.fulfilment.agenda import open_tick
from mapd_env.problems.fulfilment.desk import FulfilmentDesk, carry_out
from mapd_env.problems.fulfilment.memory import Office
from mapd_env.problems.fulfilment.offers import offer_to
from mapd_env.problems.fulfilment.relays import can_receive
from mapd_env.problems.fulfilment.stock import is_covered, is_unclaimed
from mapd_env.sim.energy import Energy
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor

_PLACE = "distance", "level_after", "remoteness", "crowd"
_WORK = f.COLUMNS[: f.COLUMNS.index("remoteness")]
_RELAY = "ticks", "detour", "harm", "gain", "items", "queue", "level_after"
FORM = Form(
    rows=(
        Rows("carry_on", 1, ("is_carry_on", *_PLACE, "ticks", "queue")),
        Rows("own", f.ORDER - f.OWN, ("is_own", *_WORK)),
        Rows("order", f.HELP - f.ORDER, ("is_order", *_WORK)),
        Rows("help", f.CHARGER - f.HELP, ("is_help", *_WORK)),
        Rows("charger", f.HANDOVER - f.CHARGER, ("is_charger", *_PLACE, "ticks", "queue")),
        Rows("handover", 1, ("is_handover", *_RELAY)),
        Rows("post", 1, ("is_post", *_PLACE)),
    ),
    shared=f.SHARED,
    nearness="ticks",
    scales=dict.fromkeys(("ticks", "detour", "harm", "free_rival", "working_rival"), 0.5),
)


class FulfilmentTeam(NamedTuple):
    """The desk, asked all at once."""

    desk: FulfilmentDesk


@identify.register(FulfilmentTeam)
@kernel
def _identify(
    team: FulfilmentTeam, board: Board, robot: int, row: int, features: Floats, who: Record
) -> None:
    listed = team.desk.office.listed[row]
    name(who, listed.kind, listed.item, listed.cell)
    who.order, who.robot = listed.order, listed.robot


@prepare.register(FulfilmentTeam)
@kernel
def _prepare(
    team: FulfilmentTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    open_tick(team.desk.office, world.board, mechanics.energy, floor)


@poll.register(FulfilmentTeam)
@kernel
def _poll(
    team: FulfilmentTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    office, board, draft = team.desk.office, world.board, ballots.draft
    for number in office.turns.waiting[: office.turns.agenda.size]:
        clear(draft, ballots.draft_mask)
        offer_to(office, board, mechanics.energy, floor, number, draft, ballots.draft_mask)
        if not is_a_choice(ballots.draft_mask):
            carry_out(office, board, mechanics.energy, floor, number, office.listed[0])
            continue
        for row in range(len(draft)):
            if ballots.draft_mask[row]:
                post(ballots, number, row, row)
                _identify(team, board, number, row, draft[row], ballots.who[number, row])


@kernel
def _stands(
    office: Office, board: Board, energy: Energy, floor: Floor, number: int, row: int, wish: Record
) -> bool:
    """Tell whether a choice can still be carried out, after those of quicker robots."""
    if office.hands[number].partner != NONE:
        return False
    if wish.kind == Kind.HANDOVER:
        return can_receive(office, board, energy, floor, number, wish.robot)
    if wish.kind != Kind.ITEM:
        return True
    file = office.files[wish.order]
    taken = is_covered(file) or (file.crew > 0 and not office.terms.helpers)
    return is_unclaimed(board.items[wish.item]) and not (taken and f.ORDER <= row < f.HELP)


@settle.register(FulfilmentTeam)
@kernel
def _settle(
    team: FulfilmentTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    """Carry out the choices in order of their `ticks`, and handovers after all others."""
    office, board, chosen = team.desk.office, world.board, ballots.chosen
    while True:
        number, least = NONE, np.inf
        for other in range(len(chosen)):
            if chosen[other] != NONE:
                row = ballots.features[other, chosen[other]]
                if row[f.TICKS] + 100 * row[f.IS_HANDOVER] < least:
                    number, least = other, row[f.TICKS] + 100 * row[f.IS_HANDOVER]
        if number == NONE:
            return
        at, chosen[number] = int(chosen[number]), NONE
        wish = ballots.who[number, at]
        ballots.lost[number] = not _stands(office, board, mechanics.energy, floor, number, at, wish)
        if not ballots.lost[number]:
            carry_out(office, board, mechanics.energy, floor, number, wish)
