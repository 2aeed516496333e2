"""Rails at control="team". Each robot still sees only itself and the shared list."""

from typing import NamedTuple

from mapd_env.arrays import NONE, Floats, Record
from mapd_env.envs.controls.desk import Kind, clear, identify, name
from mapd_env.envs.controls.form import Form, Rows
from mapd_env.envs.controls.team import Ballots, poll, post, prepare, settle
from mapd_env.jit import kernel
from mapd_env.problems.bucket_brigade.desk import RailDesk, answer, offer_if_due, open_tick
from mapd_env.problems.bucket_brigade.offers import (
    FEATURES,
    FIRST_ALLEY,
    IS_DELIVERY,
    IS_DROP,
    IS_PICK,
    IS_STAY,
)
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor

NUM_ALLEYS = 3

_ALLEY = FEATURES[FEATURES.index("shifting") : FEATURES.index("crew")]
_PLACE = "is_pick", "is_drop", "ticks", "steps", "askew", "carrying", *_ALLEY
FORM = Form(
    rows=(
        Rows("default", 1, ("is_delivery", "is_park", *_PLACE)),
        Rows("stay", 1, ("is_stay", "ticks", *_ALLEY)),
        Rows("park", 1, ("is_park", "ahead")),
        Rows("keep", 1, ("is_kept", "is_delivery", *_PLACE)),
        Rows("fullest", 1, ("is_fullest", *_PLACE)),
        Rows("aligned", 1, _PLACE),
        Rows("alley", NUM_ALLEYS, _PLACE),
    ),
    shared=("crew", "friction", "jammed"),
    nearness="ticks",
)


class RailTeam(NamedTuple):
    """The desk, asked all at once."""

    desk: RailDesk


@identify.register(RailTeam)
@kernel
def _identify(
    team: RailTeam, board: Board, robot: int, row: int, features: Floats, who: Record
) -> None:
    place, body = team.desk.places[row], board.robots[robot]
    if features[IS_PICK]:
        name(who, Kind.ITEM.value, board.lying[place], place)
    elif features[IS_DROP] or features[IS_DELIVERY]:
        name(who, Kind.DROP.value if features[IS_DROP] else Kind.DELIVERY.value, body.cargo, place)
    elif features[IS_STAY]:
        name(who, Kind.WAIT.value, NONE, body.cell)
    else:
        name(who, Kind.PARK.value, NONE, NONE)


@prepare.register(RailTeam)
@kernel
def _prepare(
    team: RailTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    open_tick(team.desk, world, floor)


@poll.register(RailTeam)
@kernel
def _poll(
    team: RailTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    draft, mask, board = ballots.draft, ballots.draft_mask, world.board
    for robot in range(len(board.robots)):
        if team.desk.minds[robot].due > board.clock.tick:
            continue
        clear(draft, mask)
        if offer_if_due(team.desk, world, mechanics, robot, draft, mask):
            for row in range(FIRST_ALLEY + NUM_ALLEYS):
                if mask[row]:
                    post(ballots, robot, row, row)
                    _identify(team, board, robot, row, draft[row], ballots.who[robot, row])


@settle.register(RailTeam)
@kernel
def _settle(
    team: RailTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    for robot in range(len(ballots.chosen)):
        row = ballots.chosen[robot]
        if row != NONE:
            wish = ballots.who[robot, row]
            team.desk.places[row] = NONE if wish.kind == Kind.WAIT else wish.cell
            answer(team.desk, world, mechanics, floor, robot, row)
        elif ballots.lost[robot]:  # it waits where it is, and is asked again
            team.desk.minds[robot].place = team.desk.drivers[robot].goal = NONE
