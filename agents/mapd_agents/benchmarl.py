"""Any scenario as a BenchMARL task, and a trained experiment as a policy for the harness."""

import copy
import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from benchmarl.environments import TaskClass
from gymnasium.spaces import flatdim
from tensordict import TensorDict
from torchrl.envs.utils import ExplorationType, set_exploration_type

from mapd_agents.torchrl_env import GROUP, TorchRLWarehouses
from mapd_env.arrays import Array, Bytes
from mapd_env.envs.batch import derived_seed
from mapd_env.envs.factory import make
from mapd_env.envs.loading import Source
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.policies import Chooser

__all__ = ["BenchMARLPolicy", "WarehouseTask"]


def _only(env: Any, key: str | tuple[str, str]) -> Any:
    """Return one env's observation spec, with one leaf left in it."""
    spec = env.full_observation_spec_unbatched.clone()
    for other in {"state", (GROUP, "observation"), (GROUP, "action_mask")} - {key}:
        del spec[other]
    if spec[GROUP].is_empty():
        del spec[GROUP]
    return spec


class WarehouseTask(TaskClass):  # type: ignore[misc]
    """A scenario's `_v1` env, with its masks and its state. `options` are those of `make`.

    With `state=False`, critics and mixers read all robots' observations in place of the state.
    """

    def __init__(self, scenario: Source, *, state: bool = True, **options: Any) -> None:
        env = make(scenario, version=1, **options)
        name = "".join(c if c.isalnum() else "_" for c in env.setup.scenario.name)  # names a folder
        super().__init__(name, {"scenario": scenario, "state": state, **options})
        self.control = env.control
        self._is_for_evaluation = False

    @staticmethod
    def env_name() -> str:
        return "mapd"

    def get_env_fun(
        self, num_envs: int, continuous_actions: bool, seed: int | None, device: Any
    ) -> Callable[[], TorchRLWarehouses]:
        # An experiment asks twice with one seed: for evaluation, then for training. The two must
        # not share episodes.
        self._is_for_evaluation = not self._is_for_evaluation
        if seed is not None and not self._is_for_evaluation:
            seed = derived_seed(seed, "training")
        options = {key: value for key, value in self.config.items() if key != "state"}
        return partial(TorchRLWarehouses, num_envs=num_envs, seed=seed, device=device, **options)

    def supports_continuous_actions(self) -> bool:
        return False

    def supports_discrete_actions(self) -> bool:
        return True

    def has_render(self, env: Any) -> bool:
        return False

    def max_steps(self, env: Any) -> int:
        settings = env.warehouses.setup.settings
        return int(-(-settings.max_ticks // settings.step_ticks))

    def group_map(self, env: Any) -> Any:
        return env.group_map

    def observation_spec(self, env: Any) -> Any:
        return _only(env, (GROUP, "observation"))

    def action_mask_spec(self, env: Any) -> Any:
        return _only(env, (GROUP, "action_mask"))

    def state_spec(self, env: Any) -> Any:
        return _only(env, "state") if self.config["state"] else None

    def action_spec(self, env: Any) -> Any:
        return env.full_action_spec_unbatched

    def info_spec(self, env: Any) -> None:
        return None


class BenchMARLPolicy(Chooser):
    """Each robot takes its best action by an experiment's weights as they are now."""

    reads_flat, version = True, 1

    def __init__(self, experiment: Any) -> None:
        if not isinstance(getattr(experiment, "task", None), WarehouseTask):
            raise InputError(
                f"{experiment!r:.60} is not a BenchMARL Experiment on a WarehouseTask."
            )
        self.control, self.name = experiment.task.control, experiment.algorithm_name.upper()
        self._network = copy.deepcopy(experiment.policy).cpu()
        first = experiment.test_env.fake_tensordict()[:1].exclude("next", "state").cpu()
        self._first, self._shape = first, tuple(first[GROUP, "observation"].shape[1:])
        weights = b"".join(p.detach().numpy().tobytes() for p in self._network.parameters())
        self.weights_hash = hashlib.sha256(weights).hexdigest()[:16]

    def start(self, env: Warehouse) -> None:
        shape = env.num_robots, flatdim(env.observation_space("robot_0")["observation"])
        if shape != self._shape:
            raise InputError(
                f"the experiment's network is built for {self._shape[0]} robots that each read "
                f"{self._shape[1]} numbers, but this env has {shape[0]} and {shape[1]}. Play it "
                "on the problem and the fleet that it was trained on."
            )
        self._inputs = self._first.clone().zero_()  # with the memory of a recurrent network

    def choose(self, features: Array, masks: Bytes) -> Array:
        """Return (robots,) actions. The network takes the whole team at once."""
        self._inputs[GROUP, "observation"] = torch.from_numpy(features[None])
        self._inputs[GROUP, "action_mask"] = torch.from_numpy(masks[None] > 0)
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            outputs: TensorDict = self._network(self._inputs.copy())
        self._inputs.update(outputs.get("next", {}))
        actions: Array = outputs[GROUP, "action"][0].numpy()
        return actions

    def choose_all(self, observations: Array, masks: Bytes) -> Array:
        team = observations.reshape(self._shape), masks.reshape(self._shape[0], -1)
        return self.choose(*team).reshape(masks.shape[:-1])
