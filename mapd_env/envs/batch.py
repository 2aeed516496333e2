"""Copies of one scenario under one level of control: what every kind of env is built on."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.hooks import Hook
from mapd_env.envs.metrics import measure
from mapd_env.envs.setup import Setup
from mapd_env.envs.view import View
from mapd_env.errors import InputError, unknown
from mapd_env.sim.simulator import Simulator

CONTROLS = ("assign", "move", "full")
FIRST_VALIDATION_SEED = 1_000_000  # test seeds lie below 10,000
FIRST_TRAINING_SEED = 2_000_000
ALL = slice(None)


def fresh_seed() -> int:
    """Return a seed from the system's entropy, far from those of tests and validation."""
    return int(np.random.default_rng().integers(2**32, 2**62))


class Batch:
    """A simulator, its control, and the rewards between them."""

    def __init__(self, setup: Setup, copies: int, control: str, *, recorded: bool = False) -> None:
        if control not in CONTROLS:
            raise unknown("control", str(control), CONTROLS)
        self.setup, self.copies = setup, copies
        settings, grid, sample = setup.settings, setup.layout.grid, setup.sample()
        self.sim = Simulator(
            sample,
            copies,
            num_tasks=setup.room,
            max_ticks=settings.max_ticks,
            stall_ticks=settings.stall_ticks or max(1000, 4 * (grid.height + grid.width)),
            distances=setup.distances,
            recorded=recorded,
        )
        self.control = getattr(setup.problem, f"{control}_control")(setup, self.sim)
        self.num_robots = self.sim.num_robots
        self._scores = np.zeros((copies, 1))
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

    def view(self, copies: slice | int = ALL) -> View:
        """Return what hooks see of some copies."""
        return View(self.setup, self.sim, copies)

    def score(self) -> Array:
        """Return the problem's reward so far, as (copies, 1) or (copies, robots)."""
        hook = Hook(self.setup.problem, "score")
        scores = hook(self.view())
        if hook.is_users:
            shapes = {"(envs,)": (self.copies,), "(envs, robots)": (self.copies, self.num_robots)}
            scores = hook.numbers(scores, shapes)
        return np.array(scores, np.float64).reshape(self.copies, -1)

    def team_score(self) -> Array:
        """Return (copies,): the mean of the robots' scores."""
        return np.asarray(self.score().mean(axis=1))

    def collect(self) -> tuple[Array, Array]:
        """Return the rewards (copies, robots or 1) and the ticks (copies,) since the last call."""
        board = self.sim.world.board
        if self.setup.settings.reward == "robot":
            scores = board.robots["delivered"].astype(np.float64)
        else:
            scores = self.score()
        ticks = board.clock["tick"].copy()
        changes = scores - self._scores, ticks - self._ticks
        self._scores, self._ticks = scores, ticks
        return changes

    def metrics(self, copy: int) -> dict[str, float]:
        """Return a copy's metrics so far."""
        setup = self.setup
        metrics = measure(self.sim, copy) | setup.problem.checked_metrics(setup, self.sim, copy)
        if (hook := Hook(setup.problem, "metrics")).is_users:
            for name, value in hook.named(hook(self.view(copy))).items():
                if name in metrics:
                    raise hook.refuse(f"{name!r}, which is a metric already", "new names")
                metrics[name] = float(hook.numbers(value, {"a number": ()}, f" for {name!r}"))
        if setup.headline not in metrics:
            wanted = f"one of {', '.join(metrics)}"
            raise Hook(setup.problem, "headline").refuse(repr(setup.headline), wanted)
        return metrics
