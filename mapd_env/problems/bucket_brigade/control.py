"""Rails at control="move" and "full". There are seven moves: the last two handle a place.

A robot sees itself, the two cells along its rail, and the shared list of parcels. It does not
get the other problems' local view, which shows robots that are further off.
"""

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array, Bytes, Floats, Ints, Record, Records
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.full import CARRY_ON, CLAIM, may_take, take_jobs
from mapd_env.jit import copy_of, kernel
from mapd_env.problems.bucket_brigade.parcel_list import nearest_place
from mapd_env.problems.bucket_brigade.routes import travel_ticks
from mapd_env.sim.items import claim, is_free
from mapd_env.sim.rails import HANDLE_LEFT, NUM_RAIL_MOVES, Rails, may_handle
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import CARRIED, OPEN, RUNNING, Board, World
from mapd_env.sim.tick import Mechanics, tick
from mapd_env.world.distances import Floor
from mapd_env.world.grid import NUM_MOVES, WAIT

WAYS = ("north", "east", "south", "west")
NUMBERS = (
    "row", "column", "vertical", "loaded", "busy", "blocked", "has_job", "goal_rows",
    "goal_columns", *(f"{way}_ticks" for way in WAYS), *(f"{way}_taken" for way in WAYS),
    "left_parcel", "right_parcel",
)  # fmt: skip
WAY_TICKS, WAY_TAKEN, LEFT_PARCEL, RIGHT_PARCEL, NUM_NUMBERS = 9, 13, 17, 18, len(NUMBERS)
PARCEL_NUMBERS = ("lying", "carried", "reserved", "mine", "row", "column", "destination_row")
NUM_PARCEL_NUMBERS = len(PARCEL_NUMBERS)


@kernel
def _may_move(board: Board, rails: Rails, floor: Floor, number: int, move: int) -> bool:
    robot = board.robots[number]
    if move == WAIT or robot.busy:
        return move == WAIT
    if move >= HANDLE_LEFT:
        return may_handle(board, rails, floor, number, move)
    return bool(floor.neighbours[robot.cell, move] != NONE)


@kernel
def _may_take(world: World, number: int, job: int) -> bool:
    return job == CARRY_ON or (not world.board.robots[number].busy and may_take(world, number, job))


@kernel
def _dispatch(board: Board, rails: Rails, track: Record) -> None:
    """Give each free robot the nearest unreserved parcel."""
    for number in range(len(board.robots)):
        robot, best = board.robots[number], (NEVER, NONE)
        if is_free(robot) and not robot.busy and board.clock.num_open:
            for alley in range(1, track.alleys + 1):
                found = nearest_place(
                    board, track, alley, robot, rails.carts[number].vertical, NONE
                )
                if found[0] < best[0]:
                    best = found
            if best[1] != NONE:
                claim(board.robots, board.items, number, board.lying[best[1]])


@kernel
def _advance(
    tracks: Records,
    worlds: World,
    batch: Mechanics,
    floor: Floor,
    actions: Array,
    moves: Bytes,
    jobs: Ints,
    dispatched: bool,
    first: int,
    last: int,
) -> None:
    """Play a tick, unless `actions` is empty, and perhaps dispatch for the next."""
    for copy in range(first, last):
        world, mechanics = copy_of(worlds, copy), copy_of(batch, copy)
        if len(actions) and world.board.clock.outcome == RUNNING:
            for number in range(moves.shape[1]):
                job, move = divmod(actions[copy, number], NUM_RAIL_MOVES)
                legal = _may_move(world.board, mechanics.rails, floor, number, move)
                if not (legal and _may_take(world, number, job)):
                    job, move = CARRY_ON, WAIT
                    world.board.clock.masked_actions += 1
                jobs[copy, number], moves[copy, number] = job, move
            take_jobs(world, jobs[copy])
            tick(world, mechanics, floor, moves[copy])
        if dispatched:
            _dispatch(world.board, mechanics.rails, tracks[copy])


@kernel
def _write_own(
    board: Board, track: Record, floor: Floor, robot: Record, vertical: bool, seen: Floats
) -> None:
    cell, width = robot.cell, track.width
    goal = track.bottom * width
    if robot.load:
        goal = board.items[robot.cargo].destination - 1
    elif robot.job != NONE:
        goal = board.items[robot.job].cell + 1
    seen[0], seen[1], seen[2], seen[3] = cell // width, cell % width, vertical, robot.load
    seen[4], seen[5], seen[6] = robot.busy, robot.blocked, robot.job != NONE
    seen[7], seen[8] = goal // width - cell // width, goal % width - cell % width
    for move in range(1, NUM_MOVES):
        near, upright = floor.neighbours[cell, move], move % 2 == 1
        seen[WAY_TICKS + move - 1] = NONE
        if near != NONE:
            step = 1 + track.turn_ticks * (upright != vertical)
            seen[WAY_TICKS + move - 1] = step + travel_ticks(track, near, upright, goal)
            seen[WAY_TAKEN + move - 1] = upright == vertical and board.occupant[near] != NONE
    seen[LEFT_PARCEL], seen[RIGHT_PARCEL] = board.lying[cell - 1] >= 0, board.lying[cell + 1] >= 0


@kernel
def _write_list(board: Board, width: int, number: int, seen: Floats) -> None:
    """List the live parcels. A carried one has no position: that would give its robot away."""
    for slot in range(len(seen) // NUM_PARCEL_NUMBERS):
        item, entry = board.items[slot], seen[slot * NUM_PARCEL_NUMBERS :]
        if item.status == OPEN or item.status == CARRIED:
            entry[0], entry[1] = item.status == OPEN, item.status == CARRIED
            entry[2], entry[3] = item.robot != NONE, item.robot == number
            entry[6] = item.destination // width
        if item.status == OPEN:
            entry[4], entry[5] = item.cell // width, item.cell % width


@kernel
def _observe(
    tracks: Records,
    worlds: World,
    batch: Rails,
    floor: Floor,
    observations: Floats,
    masks: Bytes,
    first: int,
    last: int,
) -> None:
    for copy in range(first, last):
        world, rails = copy_of(worlds, copy), copy_of(batch, copy)
        board = world.board
        for number in range(len(board.robots)):
            seen, mask = observations[copy, number], masks[copy, number]
            seen[:] = 0
            vertical = rails.carts[number].vertical
            _write_own(board, tracks[copy], floor, board.robots[number], vertical, seen)
            _write_list(board, floor.width, number, seen[NUM_NUMBERS:])
            for move in range(NUM_RAIL_MOVES):
                mask[move] = _may_move(board, rails, floor, number, move)
            for job in range(1, len(mask) // NUM_RAIL_MOVES):
                legal = _may_take(world, number, job)
                for move in range(NUM_RAIL_MOVES):
                    mask[job * NUM_RAIL_MOVES + move] = mask[move] * legal


class RailControl(Control):
    """With `dispatched` it is "move"; without, it is "full", which adds jobs and the list."""

    num_moves = NUM_RAIL_MOVES
    dtype = np.float32
    bounds = (-(2.0**31), 2.0**31)

    def __init__(self, sim: Simulator, tracks: Records, *, dispatched: bool) -> None:
        self.sim, self.tracks, self.dispatched = sim, tracks, dispatched
        slots = range(0 if dispatched else sim.num_slots)
        self.feature_names = NUMBERS + tuple(f"item{i}_{x}" for i in slots for x in PARCEL_NUMBERS)
        self.num_actions = NUM_RAIL_MOVES * (1 if dispatched else CLAIM + sim.num_slots)
        self.shape = (len(self.feature_names),)
        self._moves = np.zeros((sim.copies, sim.num_robots), np.int8)
        self._jobs = np.zeros((sim.copies, sim.num_robots), np.int32)

    def begin(self, copy: int) -> None:
        self.step(np.empty((0, 0), np.int64), copy, copy + 1)

    def step(self, actions: Array, first: int, last: int) -> None:
        sim, work = self.sim, (self._moves, self._jobs, self.dispatched)
        _advance(self.tracks, sim.world, sim.mechanics, sim.floor, actions, *work, first, last)

    def observe(self, observations: Array, masks: Bytes, first: int, last: int) -> None:
        sim, rails = self.sim, self.sim.mechanics.rails
        _observe(self.tracks, sim.world, rails, sim.floor, observations, masks, first, last)
