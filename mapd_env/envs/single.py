"""The Gymnasium view: one policy makes every robot's decisions, one decision per step."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from mapd_env.arrays import Array, Flags
from mapd_env.envs.factory import problem_env
from mapd_env.envs.parallel import RENDER_MODES
from mapd_env.envs.vector import warn_of_options
from mapd_env.errors import InputError

Observation = dict[str, Array]


class Decisions(gymnasium.Env[Observation, Any]):
    """Asks in turn each robot that has a choice, then plays their actions together.

    Observations are flat. The reward is the team's, or the sum of the robots' own.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 10}  # noqa: RUF012

    def __init__(self, problem: str, render_mode: str | None = None, **options: Any) -> None:
        self.warehouse = problem_env(problem, render_mode=render_mode, **options)
        self.render_mode = render_mode
        space = self.warehouse.batch.observation_space()
        self.observation_space: Any = spaces.Dict(
            observation=spaces.flatten_space(space["observation"]), action_mask=space["action_mask"]
        )
        self.action_space = spaces.Discrete(self.warehouse.batch.control.num_actions)
        self._queue: list[int] = []

    def _open_round(self) -> None:
        observations, masks = self.warehouse.batch.observe()
        self._observations, self._masks = observations[0], masks[0]
        self._queue = np.flatnonzero(masks[0, :, 1:].any(axis=1)).tolist()[::-1] or [0]
        self._actions = np.zeros(self.warehouse.num_robots, np.int64)
        if self.render_mode == "human":
            self.render()

    def _ask(self, ticks: int) -> tuple[Observation, dict[str, Any]]:
        robot = self._queue[-1]
        seen = self._observations[robot].flatten()
        info = {"robot": robot, **self.warehouse.info(ticks)}
        return {"observation": seen, "action_mask": self._masks[robot].copy()}, info

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        warn_of_options(options)
        # Vector envs seed their copies s, s + 1, ..., so the next seed here must not be s + 1.
        self.warehouse.begin(int(self.np_random.integers(2**32, 2**62)) if seed is None else seed)
        self._open_round()
        return self._ask(0)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self.warehouse.require_running()
        if not self.action_space.contains(action):
            raise InputError(f"the action is {action!r:.60}; give one in {self.action_space}.")
        self._actions[self._queue.pop()] = action
        reward, ticks = 0.0, 0
        if not self._queue:
            self.warehouse.advance(self._actions)
            rewards, elapsed = self.warehouse.batch.collect()
            reward, ticks = float(rewards.sum()), int(elapsed[0])
            self._open_round()
        observation, info = self._ask(ticks)
        over, finished = not self.warehouse.agents, self.warehouse.outcome == "finished"
        return observation, reward, over and finished, over and not finished, info

    def action_masks(self) -> Flags:
        """Return the deciding robot's mask, as MaskablePPO asks for it."""
        return np.asarray(self._masks[self._queue[-1]], bool)

    def metrics(self) -> dict[str, float]:
        """Return the episode's metrics so far."""
        return self.warehouse.metrics()

    def render(self) -> Any:
        return self.warehouse.render()

    def close(self) -> None:
        self.warehouse.close()
