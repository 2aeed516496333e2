"""A Stable-Baselines3 model as a policy for the harness."""

import copy
import hashlib
import inspect
from typing import Any

import numpy as np
from gymnasium import spaces
from safetensors.numpy import save

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.policies import Chooser
from mapd_env.world.instance import stream


def _scales_of(scaler: Any) -> dict[str, tuple[Array, Array, float]]:
    """Return the mean, spread and limit by which a `VecNormalize` scales each part, if any."""
    if scaler is None or not scaler.norm_obs:
        return {}
    seen = scaler.obs_rms if isinstance(scaler.obs_rms, dict) else {"observation": scaler.obs_rms}
    return {
        key: (part.mean.copy(), np.sqrt(part.var + scaler.epsilon), scaler.clip_obs)
        for key, part in seen.items()
    }


class SB3Policy(Chooser):
    """Each robot plays the model's weights as they are now, with its `VecNormalize` if it has one.

    `control` and `version` name the env that it was trained on.
    """

    reads_flat = True

    def __init__(
        self, model: Any, *, deterministic: bool = True, control: str = "team", version: int = 1
    ) -> None:
        if not hasattr(getattr(model, "policy", None), "predict"):
            raise InputError(
                f"the model is {model!r:.60}; give one of Stable-Baselines3, such as "
                "MaskablePPO.load(path)."
            )
        self.deterministic, self.control, self.version = deterministic, control, version
        self.name = type(model).__name__
        self._blueprint = (
            type(model.policy),
            copy.deepcopy((model.observation_space, model.action_space)),
            dict(model.policy_kwargs),
        )
        tensors = model.policy.state_dict().items()
        self._tensors = {name: tensor.cpu().numpy().copy() for name, tensor in tensors}
        self._scales = _scales_of(model.get_vec_normalize_env())
        self.weights_hash = hashlib.sha256(save(self._tensors)).hexdigest()[:16]

    def start(self, env: Warehouse) -> None:
        import torch

        kind, (space, actions), options = self._blueprint
        with torch.random.fork_rng(devices=[]):  # a new network draws weights
            self._network = kind(space, actions, lambda _: 0.0, **options)
        self._network.load_state_dict({k: torch.tensor(v) for k, v in self._tensors.items()})
        self._network.set_training_mode(False)
        self._masked = "action_masks" in inspect.signature(self._network.predict).parameters
        self._rng = stream(env.episode_seed, "sb3 policy")
        robot = env.possible_agents[0]
        trained = space["observation"] if isinstance(space, spaces.Dict) else space
        then = spaces.flatdim(trained), int(actions.n)
        now = spaces.flatdim(env.observation_space(robot)["observation"]), env.action_space(robot).n
        if then != now:
            raise InputError(
                f"the model reads {then[0]} numbers and has {then[1]} actions, but "
                f"{env.metadata['name']} at control={env.control!r} has {now[0]} and {now[1]}. "
                "Play it on the problem, control and version that it was trained on."
            )

    def choose(self, features: Array, masks: Bytes) -> Array:
        import torch

        parts = {"observation": features.reshape(len(masks), -1), "action_mask": masks}
        for key, (mean, spread, limit) in self._scales.items():
            parts[key] = ((parts[key] - mean) / spread).clip(-limit, limit).astype(np.float32)
        is_dict = isinstance(self._network.observation_space, spaces.Dict)
        seen = parts if is_dict else parts["observation"]
        options = {"action_masks": masks.astype(bool)} if self._masked else {}
        if self.deterministic or not hasattr(self._network, "get_distribution"):
            return np.asarray(self._network.predict(seen, deterministic=True, **options)[0])
        with torch.no_grad():
            chances = self._network.get_distribution(
                self._network.obs_to_tensor(seen)[0], **options
            )
        logits = chances.distribution.logits.numpy()
        return np.asarray((logits + self._rng.gumbel(size=logits.shape)).argmax(axis=1))
