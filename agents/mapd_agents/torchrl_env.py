"""A batch of `_v1` envs as one TorchRL env."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import flatdim
from tensordict import TensorDict
from torchrl.data import Bounded, Categorical, Composite, Unbounded
from torchrl.envs import EnvBase

from mapd_env.envs.batch import derived_seed, following_seed, fresh_seed
from mapd_env.envs.controls.desk import FEATURE_LIMIT
from mapd_env.envs.factory import make_vec
from mapd_env.envs.loading import Source
from mapd_env.envs.setup import checked_seed
from mapd_env.envs.state import global_state
from mapd_env.sim.state import FINISHED

__all__ = ["TorchRLWarehouses"]

GROUP = "robot"


class TorchRLWarehouses(EnvBase):  # type: ignore[misc]
    """`num_envs` warehouses whose robots form the group "robot", stepped as arrays.

    Episodes follow from `seed` or `set_seed`, and never have a test or validation seed. `options`
    are those of `mapd_env.make`.
    """

    def __init__(
        self,
        scenario: Source,
        num_envs: int,
        seed: int | None = None,
        device: Any = "cpu",
        **options: Any,
    ) -> None:
        # TorchRL resets ended envs itself and reads their last state first, so the batch is
        # stepped here, without the automatic reset.
        batch = make_vec(scenario, num_envs, version=1, **options).batch
        super().__init__(device=device, batch_size=(batch.copies,))
        self.warehouses = batch
        self.group_map = {GROUP: [f"robot_{number}" for number in range(batch.num_robots)]}
        self.episode_seeds = [-1] * batch.copies  # before the first reset
        self._set_seed(seed)
        envs, fleet = (batch.copies,), (batch.copies, batch.num_robots)

        def of_robots(**specs: Any) -> Composite:
            return Composite({GROUP: Composite(specs, shape=fleet)}, shape=envs)

        features, actions = (
            flatdim(batch.observation_space()["observation"]),
            batch.control.num_actions,
        )
        seen = of_robots(
            observation=Bounded(-FEATURE_LIMIT, FEATURE_LIMIT, (*fleet, features)),
            action_mask=Categorical(2, (*fleet, actions), dtype=torch.bool),
        )
        seen["state"] = Bounded(-FEATURE_LIMIT, FEATURE_LIMIT, global_state(batch).shape)
        self.observation_spec = seen
        self.action_spec = of_robots(action=Categorical(actions, fleet))
        self.reward_spec = of_robots(reward=Unbounded((*fleet, 1)))
        flag = Categorical(2, (*envs, 1), dtype=torch.bool)
        self.done_spec = Composite(
            done=flag, terminated=flag.clone(), truncated=flag.clone(), shape=envs
        )

    def _set_seed(self, seed: int | None) -> None:
        seed = fresh_seed() if seed is None else checked_seed(seed)
        copies = range(self.warehouses.copies)
        self._next_seeds = [derived_seed(seed, f"env {copy}") for copy in copies]

    def _seen(self, **of_robots: Any) -> TensorDict:
        batch = self.warehouses
        observations, masks = batch.observe()
        outcomes = batch.sim.world.board.clock["outcome"][:, None]
        of_robots |= {"observation": observations, "action_mask": masks.astype(bool)}
        arrays = {
            GROUP: TensorDict(of_robots, masks.shape[:2]),
            "state": global_state(batch),
            "done": outcomes >= FINISHED,
            "terminated": outcomes == FINISHED,
            "truncated": outcomes > FINISHED,
        }
        return TensorDict(arrays, self.batch_size, device=self.device)

    def _reset(self, tensordict: TensorDict | None = None, **_: Any) -> TensorDict:
        chosen = None if tensordict is None else tensordict.get("_reset", None)
        for copy, seed in enumerate(self._next_seeds):
            if chosen is None or chosen[copy]:
                self.warehouses.load(copy, seed)
                self.episode_seeds[copy], self._next_seeds[copy] = seed, following_seed(seed, 1)
        return self._seen()

    def _step(self, tensordict: TensorDict) -> TensorDict:
        batch = self.warehouses
        actions = batch.checked(tensordict[GROUP, "action"].cpu().numpy())
        batch.control.step(actions, 0, batch.copies)
        rewards = np.broadcast_to(batch.collect()[0], actions.shape)
        return self._seen(reward=rewards[..., None].astype(np.float32))
