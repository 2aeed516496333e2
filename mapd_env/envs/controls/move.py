"""control="move": each robot picks its move from a local view, and a dispatcher gives out jobs.

A problem supplies the dispatcher: a NamedTuple of arrays with a `dispatch` kernel.
"""

from typing import Any

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.views import NUMBERS, Views, allocate_views, view_size, write_view
from mapd_env.jit import copy_of, generic, inlined_kernel, kernel, prefetch
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import RUNNING, World
from mapd_env.sim.tick import Mechanics, tick
from mapd_env.world.distances import Floor
from mapd_env.world.grid import NUM_MOVES

CACHE_LINE = 64  # bytes
NO_ACTIONS, NO_VIEWS = np.empty((0, 0), np.int64), np.empty((0, 0, 0), np.int8)


@generic
def dispatch(dispatcher: Any, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Set robots' jobs and targets in one copy, once a tick. Tick 0 begins a new episode."""


@inlined_kernel
def _send_for(row: Array, robots: int) -> None:
    """Start fetching an array into the cache, if it is so small that most of it will be read."""
    if row.nbytes <= 2 * CACHE_LINE * robots:
        for index in range(0, len(row), max(1, CACHE_LINE // row.itemsize)):
            prefetch(row, index)


@kernel
def _advance(
    dispatchers: Any,
    worlds: World,
    batch: Mechanics,
    floor: Floor,
    actions: Array,
    moves: Bytes,
    views: Views,
    observations: Bytes,
    masks: Bytes,
    dispatching: bool,
    first: int,
    last: int,
) -> None:
    """Play a tick, dispatch for the next, and observe. An empty array leaves its part out.

    A large batch overflows the processor's cache, so all is done to one copy before the next.
    """
    for copy in range(first, last):
        world, mechanics = copy_of(worlds, copy), copy_of(batch, copy)
        coming, robots = min(copy + 1, last - 1), moves.shape[1]
        prefetch(worlds.rules, coming)
        prefetch(worlds.board.clock, coming + 1)
        _send_for(worlds.board.robots[coming], robots)
        if len(actions) and world.board.clock.outcome == RUNNING:
            for robot in range(robots):
                moves[copy, robot] = actions[copy, robot]
            tick(world, mechanics, floor, moves[copy])
        _send_for(worlds.board.items[coming], robots)
        if dispatching:
            dispatch(copy_of(dispatchers, copy), world, mechanics, floor)
        if len(observations):
            _send_for(worlds.board.occupant[coming], robots)
            board, energy = world.board, mechanics.energy
            write_view(views, first, board, energy, floor, observations[copy], masks[copy])


class MoveControl(Control):
    """Runs a batch of dispatchers."""

    num_actions = NUM_MOVES
    dtype = np.int8
    bounds = (-127, 127)
    feature_names = NUMBERS
    memory = ("dispatchers",)

    def __init__(self, sim: Simulator, dispatchers: Any, radius: int) -> None:
        self.sim, self.dispatchers, self.shape = sim, dispatchers, (view_size(radius),)
        self._views = allocate_views(sim.grid, sim.copies, sim.num_robots, radius)
        self._moves = np.zeros((sim.copies, sim.num_robots), np.int8)

    def begin(self, copy: int) -> None:
        self.begin_all(copy, copy + 1)

    def begin_all(self, first: int, last: int) -> None:
        self.step(NO_ACTIONS, first, last)

    def step(self, actions: Array, first: int, last: int) -> None:
        self.play(actions, NO_VIEWS, NO_VIEWS, first, last)

    def observe(self, observations: Array, masks: Bytes, first: int, last: int) -> None:
        self.play(NO_ACTIONS, observations, masks, first, last, dispatching=False)

    def play(
        self,
        actions: Array,
        observations: Array,
        masks: Bytes,
        first: int,
        last: int,
        dispatching: bool = True,
    ) -> None:
        sim = self.sim
        _advance(
            self.dispatchers, sim.world, sim.mechanics, sim.floor, actions, self._moves,
            self._views, observations, masks, dispatching, first, last,
        )  # fmt: skip

    def blank(self) -> tuple[Array, Bytes]:
        fleet = self._moves.shape  # every byte gets written, so none need be zeroed
        return np.empty(fleet + self.shape, np.int8), np.empty((*fleet, self.num_actions), np.int8)
