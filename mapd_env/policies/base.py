"""The interface of a policy, and two base classes that fill most of it in."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np

from mapd_env.arrays import Array, Bytes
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

    def reset(self, env: Any) -> None:
        self.env = env.unwrapped
        if self.env.control != self.control:
            raise InputError(
                f"{type(self).__name__} acts at control={self.control!r}, but the env has "
                f"control={self.env.control!r}. Make the env with control=policy.control."
            )
        if self.env.episode_seed < 0:
            raise InputError("the env has no episode yet; call env.reset() before policy.reset().")
        self.start(self.env)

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

    @abstractmethod
    def choose(self, features: Array, masks: Bytes) -> Array:
        """Return (decisions,) actions for (decisions, ...) observations and their masks."""

    def column(self, name: str) -> int:
        """Return the index of a feature."""
        return self.env.feature_names.index(name)

    def act(self, observations: Observations) -> dict[str, int]:
        self.require_started()
        actions = dict.fromkeys(observations, 0)
        masks = np.array([seen["action_mask"] for seen in observations.values()])
        has_choice = np.asarray(masks[:, 1:].any(axis=1))
        deciders = [agent for agent, flag in zip(observations, has_choice, strict=True) if flag]
        if deciders:
            features = np.array([observations[agent]["observation"] for agent in deciders])
            chosen = self.choose(features, masks[has_choice])
            actions.update(zip(deciders, chosen.tolist(), strict=True))
        return actions
