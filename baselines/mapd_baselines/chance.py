"""The policy that everything should beat."""

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.parallel import Warehouse
from mapd_env.policies import Chooser
from mapd_env.world.instance import stream

__all__ = ["Random"]


class Random(Chooser):
    """Any legal action, each as likely as the next."""

    def __init__(self, control: str = "assign") -> None:
        self.control = control

    def start(self, env: Warehouse) -> None:
        self._rng = stream(env.episode_seed, "random policy")

    def choose(self, features: Array, masks: Bytes) -> Array:
        return ((1 + self._rng.random(masks.shape)) * masks).argmax(axis=1)  # type: ignore[no-any-return]
