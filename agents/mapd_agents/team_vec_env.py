"""The `_v1` envs for Stable-Baselines3: every robot of every copy is a sample of one policy."""

import time
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mapd_agents.batch_vec_env import BatchVecEnv
from mapd_env.arrays import Array, Flags, Floats
from mapd_env.envs.batch import derived_seed, fresh_seed
from mapd_env.envs.factory import make_vec
from mapd_env.envs.loading import Source
from mapd_env.envs.setup import checked_seed
from mapd_env.envs.suites import training_scenarios
from mapd_env.errors import InputError


class TeamVecEnv(BatchVecEnv):
    """`copies` warehouses, shared out evenly over one scenario or several of one problem.

    Observations, masks and rewards are those of the `_v1` env, and `settings` go to every scenario.
    Episodes never have a test or validation seed. They follow from the seed of the model, or of
    `seed()`; an env without one has episodes of its own. At an episode's end, a sample's info holds
    its `metrics`. `seconds` is the CPU time spent in steps.
    """

    def __init__(
        self, scenario: Source | Sequence[Source], copies: int = 16, **settings: Any
    ) -> None:
        several = isinstance(scenario, Sequence) and not isinstance(scenario, str)
        scenarios: list[Any] = list(scenario) if several else [scenario]  # type: ignore[arg-type]
        scenarios = [each for given in scenarios for each in training_scenarios(given)]
        if not isinstance(copies, int | np.integer) or not 0 < len(scenarios) <= copies:
            raise InputError(
                f"copies is {copies!r:.60} for {len(scenarios)} scenarios; give at least one "
                "scenario, and at least one copy for each."
            )
        self.batches = [
            make_vec(each, len(range(index, copies, len(scenarios))), version=1, **settings)
            for index, each in enumerate(scenarios)
        ]
        first = self.batches[0]
        self.feature_names, space = first.feature_names, first.single_observation_space
        for batch in self.batches:
            if (batch.feature_names, batch.single_observation_space) != (self.feature_names, space):
                names = (each.batch.setup.scenario.name for each in (first, batch))
                raise InputError(
                    f"{' and '.join(names)} have different observations; one policy can learn "
                    "only scenarios of one problem."
                )
        ends = [0, *accumulate(batch.num_envs * batch.num_robots for batch in self.batches)]
        self._samples = [slice(*pair) for pair in pairwise(ends)]
        self._seed: int | None = fresh_seed()
        self.seconds = 0.0
        super().__init__(ends[-1], space["observation"], first.single_action_space)

    def seed(self, seed: int | None = None) -> list[int | None]:
        """Fix the episodes from the next `reset` on."""
        self._seed = fresh_seed() if seed is None else checked_seed(seed)
        return [self._seed] * self.num_envs

    def _joined(self, parts: Sequence[Array]) -> Array:
        rows = [part.reshape(-1, *part.shape[2:]) for part in parts]
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def _observations(self, seen: Sequence[dict[str, Array]]) -> Floats:
        self.masks = self._joined([each["action_mask"] for each in seen])
        return self._joined([each["observation"] for each in seen])

    def reset(self) -> Floats:
        seed, self._seed = self._seed, None
        return self._observations(
            [
                batch.reset(None if seed is None else derived_seed(seed, f"scenario {index}"))[0]
                for index, batch in enumerate(self.batches)
            ]
        )

    def step_wait(self) -> tuple[Floats, Floats, Flags, list[dict[str, Any]]]:
        begun = time.process_time()
        if self._actions.shape != (self.num_envs,):
            raise InputError(f"the actions are shaped {self._actions.shape}; give {self.num_envs}.")
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        results = []
        for batch, samples in zip(self.batches, self._samples, strict=True):
            actions = self._actions[samples].reshape(batch.num_envs, batch.num_robots)
            seen, rewards, finished, cut, info = batch.step(actions)
            results.append((seen, rewards, ended := finished | cut))
            for copy in np.flatnonzero(ended[:, 0]).tolist():
                for robot, last in enumerate(info["final_observation"][copy]):
                    infos[samples.start + copy * batch.num_robots + robot] = {
                        "terminal_observation": last,
                        "TimeLimit.truncated": bool(cut[copy, robot]),
                        "metrics": batch.final_metrics[copy],
                    }
        observed, earned, done = zip(*results, strict=True)
        observations = self._observations(observed)
        self.seconds += time.process_time() - begun
        return observations, self._joined(earned), self._joined(done), infos
