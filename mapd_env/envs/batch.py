"""Copies of one scenario under one level of control: what every kind of env is built on."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.metrics import measure
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError, unknown
from mapd_env.sim.simulator import Simulator

CONTROLS = ("assign", "move", "full")
FIRST_VALIDATION_SEED = 1_000_000  # test seeds lie below 10,000
FIRST_TRAINING_SEED = 2_000_000


def fresh_seed() -> int:
    """Return a seed from the system's entropy, far from those of tests and validation."""
    return int(np.random.default_rng().integers(2**32, 2**62))


class Batch:
    """A simulator, its control, and the rewards between them."""

    def __init__(self, setup: Setup, copies: int, control: str, *, recorded: bool = False) -> None:
        if control not in CONTROLS:
            raise unknown("control", str(control), CONTROLS)
        self.setup, self.copies = setup, copies
        settings, grid, sample = setup.settings, setup.layout.grid, setup.draw(0)
        self.sim = Simulator(
            sample,
            copies,
            num_tasks=setup.problem.most_tasks(setup, sample),
            max_ticks=settings.max_ticks,
            stall_ticks=settings.stall_ticks or max(1000, 4 * (grid.height + grid.width)),
            distances=setup.distances,
            recorded=recorded,
        )
        self.control = getattr(setup.problem, f"{control}_control")(setup, self.sim)
        self.num_robots = self.sim.num_robots
        per_robot = settings.reward == "robot"
        self._scores = np.zeros((copies, self.num_robots if per_robot else 1))
        self._ticks = np.zeros(copies, np.int64)

    def observation_space(self) -> spaces.Dict:
        """Make one robot's observation space."""
        control = self.control
        low, high = control.bounds
        return spaces.Dict(
            observation=spaces.Box(low, high, control.shape, control.dtype),
            action_mask=spaces.Box(0, 1, (control.num_actions,), np.int8),
        )

    def load(self, copy: int, seed: int) -> None:
        """Begin a seed's episode in one copy."""
        self.place(copy, seed)
        self.control.begin(copy)

    def place(self, copy: int, seed: int) -> None:
        """Do the part of `load` that threads cannot share. `control.begin` must follow."""
        self.sim.load(copy, self.setup.draw(seed))
        self._scores[copy] = self._ticks[copy] = 0

    def checked(self, actions: Any) -> Array:
        """Return actions as a (copies, robots) int64 array, or refuse them."""
        actions, shape = np.asarray(actions), (self.copies, self.num_robots)
        if actions.shape != shape or actions.dtype.kind not in "iu":
            raise InputError(
                f"the actions are {actions.dtype} and shaped {actions.shape}; give whole numbers "
                f"shaped {shape}, for (envs, robots)."
            )
        actions = actions.astype(np.int64, order="C", copy=not actions.flags.writeable)
        if np.maximum.reduce(actions.view(np.uint64), axis=None) >= self.control.num_actions:
            copy, robot = np.argwhere(actions.view(np.uint64) >= self.control.num_actions)[0]
            raise InputError(
                f"the action of robot_{robot}{f' in env {copy}' * (self.copies > 1)} is "
                f"{actions[copy, robot]}; give one from 0 to {self.control.num_actions - 1}."
            )
        return np.asarray(actions)

    def observe(self) -> tuple[Array, Bytes]:
        """Return new arrays of observations and masks, both (copies, robots, ...)."""
        observations, masks = self.control.blank()
        self.control.observe(observations, masks, 0, self.copies)
        return observations, masks

    def collect(self) -> tuple[Array, Array]:
        """Return the rewards (copies, robots or 1) and the ticks (copies,) since the last call."""
        board = self.sim.world.board
        if self.setup.settings.reward == "robot":
            scores = board.robots["delivered"].astype(np.float64)
        else:
            scores = self.setup.problem.score(self.setup, self.sim).astype(np.float64)[:, None]
        ticks = board.clock["tick"].copy()
        changes = scores - self._scores, ticks - self._ticks
        self._scores, self._ticks = scores, ticks
        return changes

    def metrics(self, copy: int) -> dict[str, float]:
        """Return a copy's metrics so far."""
        return measure(self.sim, copy) | self.setup.problem.metrics(self.setup, self.sim, copy)
