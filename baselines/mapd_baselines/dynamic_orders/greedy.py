"""The myopic rule of dynamic orders."""

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.policies import Chooser


class Greedy(Chooser):
    """The order, or the division of an updated one, that is delivered soonest. Idle robots stay."""

    def choose(self, features: Array, masks: Bytes) -> Array:
        is_work = features[..., self.column("is_order")] + features[..., self.column("is_division")]
        ticks = np.where(is_work > 0, features[..., self.column("ticks")], np.inf)
        return np.asarray(ticks.argmin(axis=1))
