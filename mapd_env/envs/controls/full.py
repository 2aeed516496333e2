"""control="full": each robot picks its move and its job. Nothing is built in.

An action is `move + num_moves * job`. A job is CARRY_ON, GIVE_UP, or CLAIM + an item's slot.
"""

from functools import cached_property

import numpy as np

from mapd_env.arrays import NONE, Array, Bytes, Floats, Ints
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.views import NUMBERS, Views, allocate_views, view_size, write_views
from mapd_env.jit import copy_of, kernel
from mapd_env.routing.nearest import Nearest, allocate_nearest, find_nearest
from mapd_env.sim.handovers import hand_over
from mapd_env.sim.items import claim, give_up, may_claim
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import CARRIED, OPEN, RUNNING, World
from mapd_env.sim.tick import Mechanics, serve, tick
from mapd_env.world.distances import Floor
from mapd_env.world.grid import NUM_MOVES, WAIT

CARRY_ON, GIVE_UP, CLAIM = range(3)
LISTED = 8  # items in an observation
ITEM_NUMBERS = ("job", "distance", "trip", "age", "rows", "columns")
NUM_ITEM_NUMBERS = len(ITEM_NUMBERS)


def job_codes(held: Ints, wanted: Ints) -> Array:
    """Return the job part of the actions at "full" that change the held slots to the wanted."""
    changed = np.where(wanted == NONE, GIVE_UP, CLAIM + wanted.astype(np.int64))
    return np.where(wanted == held, CARRY_ON, changed)


@kernel
def may_take(world: World, number: int, job: int) -> bool:
    """Tell whether a job is legal. With handovers, a carried item is one that both can claim."""
    robot = world.board.robots[number]
    if job < CLAIM:
        return bool(job == CARRY_ON or robot.job != NONE)
    item = world.board.items[job - CLAIM]
    if item.status == CARRIED and world.rules.handovers and not robot.down:
        return bool(item.robot == number or robot.load < robot.capacity)
    return may_claim(robot, number, item)


@kernel
def take_jobs(world: World, jobs: Ints) -> None:
    """Apply legal jobs. Of the robots that claim one open item, the lowest-numbered gets it."""
    robots, items = world.board.robots, world.board.items
    for number in range(len(jobs) - 1, -1, -1):
        slot = jobs[number] - CLAIM
        if slot >= 0 and items[slot].status == OPEN:
            claim(robots, items, number, slot)
        elif jobs[number] != CARRY_ON:
            give_up(robots[number], items)
            robots[number].job = max(slot, NONE)


@kernel
def _begin_holds(world: World, mechanics: Mechanics, floor: Floor, moves: Bytes) -> None:
    """Drop the moves of robots whose new jobs hold them at once. No mask could have shown that."""
    serve(world, mechanics)
    if world.rules.handovers:
        hand_over(world, mechanics.handovers, floor.width)
    for number in range(len(moves)):
        moves[number] *= world.board.robots[number].busy == 0


@kernel
def _advance(
    worlds: World,
    batch: Mechanics,
    floor: Floor,
    actions: Array,
    num_moves: int,
    moves: Bytes,
    jobs: Ints,
    first: int,
    last: int,
) -> None:
    for copy in range(first, last):
        world = copy_of(worlds, copy)
        if world.board.clock.outcome != RUNNING:
            continue
        for number in range(moves.shape[1]):
            robot = world.board.robots[number]
            job, move = divmod(actions[copy, number], num_moves)
            stuck = move != WAIT and (robot.busy > 0 or robot.down)
            drives = move < NUM_MOVES and (robot.heading == WAIT or robot.heading == move)
            wall = drives and floor.neighbours[robot.cell, move] == NONE
            if stuck or wall or not may_take(world, number, job):
                job, move = CARRY_ON, WAIT
                world.board.clock.masked_actions += 1
            jobs[copy, number], moves[copy, number] = job, move
        take_jobs(world, jobs[copy])
        mechanics = copy_of(batch, copy)
        if world.rules.handling or (world.rules.handovers and world.rules.collide):
            _begin_holds(world, mechanics, floor, moves[copy])
        tick(world, mechanics, floor, moves[copy])


@kernel
def _write_jobs(
    lists: Nearest,
    worlds: World,
    floor: Floor,
    tables: Floats,
    legal: Bytes,
    first: int,
    last: int,
) -> None:
    """List each robot's nearest unclaimed items, and mark its legal jobs."""
    for copy in range(first, last):
        world, nearest = copy_of(worlds, copy), copy_of(lists, copy)
        for number in range(legal.shape[1]):
            for job in range(legal.shape[2]):
                legal[copy, number, job] = may_take(world, number, job)
            cell = world.board.robots[number].cell
            for index in range(find_nearest(nearest, world.board, floor, number)):
                item, row = world.board.items[nearest.slots[index]], tables[copy, number, index]
                row[0], row[1] = CLAIM + nearest.slots[index], nearest.distances[index]
                row[2], row[3] = item.trip, world.board.clock.tick - item.release
                row[4] = item.cell // floor.width - cell // floor.width
                row[5] = item.cell % floor.width - cell % floor.width


class FullControl(Control):
    """An observation is the local view, then the nearest unclaimed items."""

    num_moves = NUM_MOVES
    dtype = np.float32
    bounds = (-(2.0**24), 2.0**24)
    feature_names = NUMBERS + tuple(f"item{i}_{x}" for i in range(LISTED) for x in ITEM_NUMBERS)

    def __init__(self, sim: Simulator, radius: int) -> None:
        self.sim, self.radius = sim, radius
        self.num_actions = self.num_moves * (CLAIM + sim.num_slots)
        self.shape = (view_size(radius) + LISTED * NUM_ITEM_NUMBERS,)
        self._moves = np.zeros((sim.copies, sim.num_robots), np.int8)
        self._jobs = np.zeros((sim.copies, sim.num_robots), np.int32)

    @cached_property
    def _memory(self) -> tuple[Views, Nearest]:  # planners need no observations
        grid, copies = self.sim.grid, self.sim.copies
        views = allocate_views(grid, copies, self.sim.num_robots, self.radius)
        return views, allocate_nearest(copies, LISTED, grid.size)

    def step(self, actions: Array, first: int, last: int) -> None:
        sim, work = self.sim, (self._moves, self._jobs)
        _advance(sim.world, sim.mechanics, sim.floor, actions, self.num_moves, *work, first, last)

    def observe(self, observations: Array, masks: Bytes, first: int, last: int) -> None:
        sim, fleet, rows = self.sim, self._moves.shape, slice(first, last)
        canvases, lists = self._memory
        views = np.empty((*fleet, view_size(self.radius)), np.int8)
        tables = np.zeros((*fleet, LISTED, NUM_ITEM_NUMBERS), np.float32)
        moves = np.empty((*fleet, NUM_MOVES), np.int8)
        jobs = np.empty((*fleet, CLAIM + sim.num_slots), np.int8)
        board, energy = sim.world.board, sim.mechanics.energy
        write_views(canvases, board, energy, sim.floor, views, moves, first, last)
        _write_jobs(lists, sim.world, sim.floor, tables, jobs, first, last)
        observations[rows] = np.concatenate([views[rows], tables.reshape(*fleet, -1)[rows]], axis=2)
        for move in range(NUM_MOVES):
            masks[rows, :, move :: self.num_moves] = jobs[rows] & moves[rows, :, move, None]
