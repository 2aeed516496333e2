"""control="assign": one robot at a time picks a candidate, and a router does the driving.

A problem supplies a desk: a NamedTuple of arrays, its router among them, with a kernel for each
of the four generic functions below. They work on one copy, and must not read the future.
"""

from typing import Any, NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Array, Bytes, Floats, Ints, Records
from mapd_env.envs.controls.base import Control
from mapd_env.jit import copy_of, generic, kernel
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import RUNNING, World
from mapd_env.sim.tick import Mechanics, tick
from mapd_env.world.distances import Floor

FEATURE_LIMIT = 16.0  # features are clipped to within this of zero


@generic
def reopen(desk: Any, world: World, mechanics: Mechanics, floor: Floor) -> None:
    """Forget the last episode, at tick 0."""


@generic
def offer(
    desk: Any, world: World, mechanics: Mechanics, floor: Floor, features: Floats, mask: Bytes
) -> int:
    """Return the next robot to decide in this tick, or NONE, and describe its candidates.

    `features` (candidates, features) arrives zeroed, and `mask` with only row 0 legal. Where no
    other row is made legal, row 0 is accepted without asking the policy.
    """
    raise NotImplementedError


@generic
def accept(
    desk: Any, world: World, mechanics: Mechanics, floor: Floor, robot: int, row: int
) -> None:
    """Carry out a legal choice among the candidates last offered."""


@generic
def drive(desk: Any, world: World, mechanics: Mechanics, floor: Floor, moves: Bytes) -> None:
    """Write every robot's move for this tick."""


class Question(NamedTuple):
    """The decision that each copy is waiting for."""

    robot: Ints  # (copies,): NONE once the episode is over
    features: Floats  # (copies, candidates, features)
    masks: Bytes  # (copies, candidates)
    moves: Bytes  # (copies, robots): working memory


@kernel
def _clear(features: Floats, mask: Bytes) -> None:
    features[:] = 0
    mask[:] = 0
    mask[0] = 1


@kernel
def _is_a_choice(mask: Bytes) -> bool:
    legal = 0
    for flag in mask:
        legal += flag
    return legal > 1


@kernel
def _clip(features: Floats, mask: Bytes) -> None:
    """Keep the features within their limit, and zero the masked rows."""
    for row in range(len(mask)):
        limit = np.float32(FEATURE_LIMIT * mask[row])
        for column in range(features.shape[1]):
            features[row, column] = max(-limit, min(limit, features[row, column]))


@kernel
def _advance(
    desks: Any,
    worlds: World,
    batch: Mechanics,
    floor: Floor,
    question: Question,
    rows: Array,
    first: int,
    last: int,
) -> None:
    """Answer each copy's question, and run to its next. A row of NONE begins the episode."""
    for copy in range(first, last):
        desk, world, mechanics = copy_of(desks, copy), copy_of(worlds, copy), copy_of(batch, copy)
        features, mask = question.features[copy], question.masks[copy]
        robot, row = np.int64(question.robot[copy]), rows[copy]
        if row == NONE:
            reopen(desk, world, mechanics, floor)
            robot = np.int64(NONE)
        elif not mask[row]:
            world.board.clock.masked_actions += 1
            row = 0
        while True:
            if robot != NONE:
                accept(desk, world, mechanics, floor, int(robot), row)
            _clear(features, mask)
            robot, row = np.int64(NONE), 0
            while world.board.clock.outcome == RUNNING:
                robot = np.int64(offer(desk, world, mechanics, floor, features, mask))
                if robot != NONE:
                    break
                drive(desk, world, mechanics, floor, question.moves[copy])
                tick(world, mechanics, floor, question.moves[copy])
            if robot == NONE or _is_a_choice(mask):
                break
        _clip(features, mask)
        question.robot[copy] = robot


@kernel
def _pick_rows(
    actions: Array, deciders: Ints, clocks: Records, rows: Array, first: int, last: int
) -> None:
    for copy in range(first, last):
        rows[copy] = 0
        for robot in range(actions.shape[1]):
            if robot == deciders[copy]:
                rows[copy] = actions[copy, robot]
            else:
                clocks[copy].masked_actions += actions[copy, robot] != 0


class AssignControl(Control):
    """Runs a batch of desks."""

    dtype = np.float32
    bounds = (-FEATURE_LIMIT, FEATURE_LIMIT)

    def __init__(
        self, sim: Simulator, desks: Any, num_candidates: int, feature_names: tuple[str, ...]
    ) -> None:
        self.sim, self.desks, self.feature_names = sim, desks, feature_names
        self.num_actions, self.shape = num_candidates, (num_candidates, len(feature_names))
        self.question = Question(
            np.full(sim.copies, NONE, np.int32),
            np.zeros((sim.copies, *self.shape), np.float32),
            np.zeros((sim.copies, num_candidates), np.int8),
            np.zeros((sim.copies, sim.num_robots), np.int8),
        )
        self._rows = np.zeros(sim.copies, np.int64)

    def begin(self, copy: int) -> None:
        self._rows[copy] = NONE
        self.answer(self._rows, copy, copy + 1)

    def answer(self, rows: Array, first: int, last: int) -> None:
        """Play (copies,) int64 choices, one for each copy's deciding robot."""
        sim = self.sim
        _advance(self.desks, sim.world, sim.mechanics, sim.floor, self.question, rows, first, last)

    def step(self, actions: Array, first: int, last: int) -> None:
        clocks = self.sim.world.board.clock
        _pick_rows(actions, self.question.robot, clocks, self._rows, first, last)
        self.answer(self._rows, first, last)

    def observe(self, observations: Array, masks: Bytes, first: int, last: int) -> None:
        copies = np.arange(first, last)
        deciders = self.question.robot[first:last]  # NONE gives the last robot an empty question
        observations[first:last], masks[first:last] = 0, 0
        masks[first:last, :, 0] = 1
        observations[copies, deciders] = self.question.features[first:last]
        masks[copies, deciders] = self.question.masks[first:last]
