"""control="move": each robot picks its move from a local view, and a dispatcher gives out jobs.

A problem supplies the dispatcher: a NamedTuple of arrays with a `dispatch` kernel.
"""

from typing import Any

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.views import NUMBERS, allocate_views, view_size, write_views
from mapd_env.jit import copy_of, generic, kernel
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import RUNNING, World
from mapd_env.sim.tick import Mechanics, tick
from mapd_env.world.distances import Floor
from mapd_env.world.grid import NUM_MOVES


@generic
def dispatch(dispatcher: Any, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Set robots' jobs and targets in one copy, once a tick. Tick 0 begins a new episode."""


@kernel
def _advance(
    dispatchers: Any,
    worlds: World,
    batch: Mechanics,
    floor: Floor,
    actions: Array,
    moves: Bytes,
    first: int,
    last: int,
) -> None:
    """Play a tick, unless `actions` is empty, and dispatch for the next."""
    for copy in range(first, last):
        world, mechanics = copy_of(worlds, copy), copy_of(batch, copy)
        if len(actions) and world.board.clock.outcome == RUNNING:
            for robot in range(moves.shape[1]):
                moves[copy, robot] = actions[copy, robot]
            tick(world, mechanics, floor, moves[copy])
        dispatch(copy_of(dispatchers, copy), world, mechanics, floor)


class MoveControl(Control):
    """Runs a batch of dispatchers."""

    num_actions = NUM_MOVES
    dtype = np.int8
    bounds = (-127, 127)
    feature_names = NUMBERS

    def __init__(self, sim: Simulator, dispatchers: Any, radius: int) -> None:
        self.sim, self.dispatchers, self.shape = sim, dispatchers, (view_size(radius),)
        self._views = allocate_views(sim.grid, sim.copies, radius)
        self._moves = np.zeros((sim.copies, sim.num_robots), np.int8)

    def begin(self, copy: int) -> None:
        self.step(np.empty((0, 0), np.int64), copy, copy + 1)

    def step(self, actions: Array, first: int, last: int) -> None:
        sim, moves = self.sim, self._moves
        _advance(self.dispatchers, sim.world, sim.mechanics, sim.floor, actions, moves, first, last)

    def observe(self, observations: Array, masks: Bytes, first: int, last: int) -> None:
        sim = self.sim
        board, energy = sim.world.board, sim.mechanics.energy
        write_views(self._views, board, energy, sim.floor, observations, masks, first, last)

    def blank(self) -> tuple[Array, Bytes]:
        fleet = self._moves.shape  # every byte gets written, so none need be zeroed
        return np.empty(fleet + self.shape, np.int8), np.empty((*fleet, self.num_actions), np.int8)
