"""What Stable-Baselines3 asks of a `VecEnv` that is one batch, and not a list of envs."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from mapd_env.arrays import Array, Bytes, Flags


class BatchVecEnv(VecEnv):
    """Answers for all its samples at once."""

    render_mode = None
    masks: Bytes  # (samples, candidates)

    def step_async(self, actions: Array) -> None:
        self._actions = np.asarray(actions, np.int64)

    def action_masks(self) -> Flags:
        """Return (samples, candidates)."""
        return self.masks.astype(bool)

    def has_attr(self, attr_name: str) -> bool:
        return hasattr(self, attr_name)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        """Call a method that answers for all samples at once, as `action_masks` does."""
        answers = getattr(self, method_name)(*args, **kwargs)
        return answers if indices is None else [answers[i] for i in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """There is nothing to release."""
