"""Lifelong delivery at control="team": every free robot sees its nearest tasks in every tick."""

from typing import NamedTuple

from mapd_env.arrays import NONE, Floats, Record
from mapd_env.envs.controls.desk import Kind, clear, identify, name
from mapd_env.envs.controls.form import Form, Rows
from mapd_env.envs.controls.team import Ballots, poll, post, prepare, settle
from mapd_env.jit import kernel
from mapd_env.parts.task_features import (
    FREE_RIVAL,
    PROMPT_CLAIM,
    TASK_FEATURES,
    WORKING_RIVAL,
    lead,
)
from mapd_env.parts.turns import take_task
from mapd_env.parts.zones import NUM_ZONES, bound_for
from mapd_env.problems.lifelong.desk import (
    DISTANCE,
    FEATURES,
    FIRST_ZONE,
    TASK,
    LifelongDesk,
    offer_to,
    open_tick,
)
from mapd_env.problems.lifelong.routers import passes_on
from mapd_env.sim.items import is_free
from mapd_env.sim.state import Board, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor, span

NUM_TASKS = 4
PATIENCE = 5  # ticks between two offers of the zones to one robot
LEAD = len(FEATURES)
NEAR_DEMAND = {"distance_to_demand": 0.7}

_PLACE = "distance", "recent_demand", "usual_demand", "supply", "distance_to_demand"
FORM = Form(
    rows=(
        Rows("carry_on", 1, ("is_carry_on", *_PLACE)),
        Rows("task", NUM_TASKS, ("is_task", *_PLACE, *TASK_FEATURES, "lead")),
        Rows("zone", NUM_ZONES, ("is_zone", *_PLACE)),
    ),
    shared=("free_robots", "unclaimed_items", "open_items", "workload"),
    nearness="distance",
    added=("lead",),
    most={"age": 1},
    price_lists=(
        {"carry_on": {}, "task": PROMPT_CLAIM, "zone": {}},
        {"carry_on": NEAR_DEMAND, "zone": NEAR_DEMAND},
    ),
)


class LifelongTeam(NamedTuple):
    """The desk, asked all at once."""

    desk: LifelongDesk


@identify.register(LifelongTeam)
@kernel
def _identify(
    team: LifelongTeam, board: Board, robot: int, row: int, features: Floats, who: Record
) -> None:
    if row == 0:
        name(who, Kind.CARRY_ON.value, NONE, bound_for(board, robot))
    elif row < FIRST_ZONE:
        slot = team.desk.nearest.slots[row - 1]
        name(who, Kind.ITEM.value, slot, board.items[slot].cell)
    else:
        name(who, Kind.WAIT.value, NONE, team.desk.zones.anchors[row - FIRST_ZONE])


@prepare.register(LifelongTeam)
@kernel
def _prepare(
    team: LifelongTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    open_tick(team.desk, world.board, floor)


@poll.register(LifelongTeam)
@kernel
def _poll(
    team: LifelongTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    desk, board, draft = team.desk, world.board, ballots.draft
    for robot in range(len(board.robots)):
        due = desk.turns.due[robot] <= board.clock.tick
        if not (is_free(board.robots[robot]) and (due or desk.turns.agenda.unclaimed)):
            continue
        clear(draft, ballots.draft_mask)
        offer_to(desk, board, floor, robot, draft, ballots.draft_mask, NUM_TASKS, due)
        desk.supply[desk.zones.zone_of[bound_for(board, robot)]] += 1
        for row in range(1 + NUM_TASKS + NUM_ZONES):
            source = row if row <= NUM_TASKS else row - 1 - NUM_TASKS + FIRST_ZONE
            if ballots.draft_mask[source]:
                post(ballots, robot, row, source)
                _identify(team, board, robot, source, draft[source], ballots.who[robot, row])
                if 0 < row <= NUM_TASKS:
                    rival = min(draft[row, TASK + FREE_RIVAL], draft[row, TASK + WORKING_RIVAL])
                    ahead = lead(draft[row, DISTANCE], rival, span(floor))
                    ballots.features[robot, row, LEAD] = ahead


@settle.register(LifelongTeam)
@kernel
def _settle(
    team: LifelongTeam, world: World, mechanics: Mechanics, floor: Floor, ballots: Ballots
) -> None:
    turns, board = team.desk.turns, world.board
    for robot in range(len(board.robots)):
        if ballots.chosen[robot] == NONE:
            continue
        wish = ballots.who[robot, ballots.chosen[robot]]
        if wish.kind == Kind.ITEM:
            ballots.lost[robot] = passes_on(team.desk.router, world, floor, robot, wish.item)
            if not ballots.lost[robot]:
                take_task(turns, board, robot, wish.item)
        elif turns.due[robot] <= board.clock.tick:
            turns.due[robot] = board.clock.tick + PATIENCE
            if wish.kind == Kind.WAIT:
                board.robots[robot].target = wish.cell
