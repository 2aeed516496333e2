"""The myopic rule of lifelong delivery."""

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.policies import Chooser

__all__ = ["Greedy"]


class Greedy(Chooser):
    """The nearest task by true distance, never swapped. With none, the robot stays."""

    def choose(self, features: Array, masks: Bytes) -> Array:
        return self.nearest(features, "is_task")

    def nearest(self, features: Array, kind: str) -> Array:
        """Return each decision's nearest candidate of one kind, or 0 where it has none."""
        wanted, away = features[..., self.column(kind)], features[..., self.column("distance")]
        return np.asarray(np.where(wanted > 0, away, np.inf).argmin(axis=1))
