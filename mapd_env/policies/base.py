"""The interface of a policy, and two base classes that fill most of it in."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.controls.desk import DeskControl
from mapd_env.envs.parallel import Observations, Warehouse
from mapd_env.errors import InputError


class Policy(Protocol):
    """Anything with these three members can be evaluated."""

    control: str

    def reset(self, env: Any) -> None:
        """Get ready for the episode that `env.reset` has just begun."""

    def act(self, observations: Observations) -> dict[str, int]:
        """Return an action for each agent."""


class _Bound(ABC):
    """Checks the env in `reset`, and hands it to `start`."""

    control: str
    env: Warehouse
    can_turn = True  # False for a policy whose paths take no account of headings
    can_be_held = True  # False for one whose paths fail if a robot is slow, delayed or handling

    def reset(self, env: Any) -> None:
        self.env = env.unwrapped
        if not self.plays_at(self.env.control):
            raise InputError(
                f"{type(self).__name__} acts at control={self.control!r}, but the env has "
                f"control={self.env.control!r}. Make the env with control=policy.control."
            )
        if self.env.floor.turn_ticks and not self.can_turn:
            raise InputError(
                f"{type(self).__name__} cannot plan for robots that turn, and turn_ticks is "
                f"{self.env.floor.turn_ticks}. Use `windowed`, `hungarian` or `greedy`, which can."
            )
        if not self.can_be_held and (holds := self.env.batch.sim.instances[0].holds()):
            raise InputError(
                f"{type(self).__name__} plans paths to the tick, and cannot play {holds}. "
                "Use `windowed`, `hungarian` or `greedy`, which can."
            )
        if self.env.episode_seed < 0:
            raise InputError("the env has no episode yet; call env.reset() before policy.reset().")
        self.start(self.env)

    def plays_at(self, control: str) -> bool:
        """Tell whether the policy can act at a level of control."""
        return control == self.control

    def start(self, env: Warehouse) -> None:  # noqa: B027 - a policy need not have state
        """Get ready for an episode."""

    def require_started(self) -> None:
        """Refuse to act without an env."""
        if not hasattr(self, "env"):
            raise InputError("the policy has no env yet; call policy.reset(env) before act().")


class Planner(_Bound):
    """A central policy that reads `env.board`, and needs no observations."""

    control = "full"

    @abstractmethod
    def plan(self, env: Warehouse) -> Array:
        """Return this tick's (robots,) actions."""

    def act(self, observations: Observations) -> dict[str, int]:
        self.require_started()
        return dict(zip(self.env.possible_agents, self.plan(self.env).tolist(), strict=True))


class Chooser(_Bound):
    """A policy that each robot applies to its own observation, and to nothing else."""

    control = "assign"
    reads_flat = False  # if so, `choose` gets observations as they are, and not as tables

    @abstractmethod
    def choose(self, features: Array, masks: Bytes) -> Array:
        """Return (decisions,) actions for (decisions, ...) observations and their masks."""

    def column(self, name: str) -> int:
        """Return the index of a feature."""
        control = self.env.batch.control
        tabled = isinstance(control, DeskControl) and not self.reads_flat
        return int((control.columns if tabled else self.env.feature_names).index(name))

    def plays_at(self, control: str) -> bool:
        """A rule over the candidates of "assign" can also choose among those of "team"."""
        tabled = self.control == "assign" and not self.reads_flat
        return control == self.control or (tabled and control == "team")

    def choose_all(self, observations: Array, masks: Bytes) -> Array:
        """Return (...) actions for the (..., observation) and (..., actions) arrays of any env."""
        actions, has_choice = np.zeros(masks.shape[:-1], np.int64), masks[..., 1:].any(axis=-1)
        if has_choice.any():
            features, masks = observations[has_choice], masks[has_choice]
            if isinstance(control := self.env.batch.control, DeskControl) and not self.reads_flat:
                features = control.table_of(features, masks)
            actions[has_choice] = self.choose(features, masks)
        return actions

    def act(self, observations: Observations) -> dict[str, int]:
        self.require_started()
        features, masks = (
            np.array([seen[key] for seen in observations.values()])
            for key in ("observation", "action_mask")
        )
        return dict(zip(observations, self.choose_all(features, masks).tolist(), strict=True))
