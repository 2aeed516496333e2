"""Wrappers for libraries that expect something other than PettingZoo's conventions."""

from collections.abc import Mapping
from typing import Any

from gymnasium import spaces
from pettingzoo.utils.wrappers import BaseParallelWrapper

__all__ = ["ObservationsKey"]


def _renamed(seen: Mapping[str, Any]) -> dict[str, Any]:
    return {"observations": seen["observation"], "action_mask": seen["action_mask"]}


class ObservationsKey(BaseParallelWrapper):  # type: ignore[misc]
    """Calls the key "observation" "observations", as RLlib's action masking expects."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        shared = env.observation_space(env.possible_agents[0])
        self._space = spaces.Dict(_renamed(shared))

    def observation_space(self, agent: str) -> spaces.Dict:
        self.env.observation_space(agent)  # refuses an unknown agent
        return self._space

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, ...]:
        observations, infos = self.env.reset(seed=seed, options=options)
        return {agent: _renamed(seen) for agent, seen in observations.items()}, infos

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, ...]:
        observations, *rest = self.env.step(actions)
        return {agent: _renamed(seen) for agent, seen in observations.items()}, *rest
