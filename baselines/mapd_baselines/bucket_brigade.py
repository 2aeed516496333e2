"""Rules for robots on rails. Each sees one robot's observation, and all share one router."""

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.policies import Chooser

__all__ = ["Adaptive", "Cooperative", "Greedy", "Individual"]


def _first_of(*preferences: Array) -> Array:
    """Return each decision's first row in the first (decisions, rows) mask that has any, else 0."""
    chosen = np.zeros(len(preferences[0]), np.int64)
    for wanted in reversed(preferences):
        chosen = np.where(wanted.any(axis=1), wanted.argmax(axis=1), chosen)
    return chosen


class _Rule(Chooser):
    def read(self, features: Array, *names: str) -> list[Array]:
        """Return the named features, each (decisions, rows)."""
        return [features[..., self.column(name)] for name in names]


class Individual(_Rule):
    """The paper's Algorithm 1: fetch the nearest parcel, and carry it to its destination."""

    def choose(self, features: Array, masks: Bytes) -> Array:
        return np.zeros(len(masks), np.int64)  # that is what row 0 holds


class Cooperative(_Rule):
    """The paper's Algorithm 2: reserve an alley, and shift its parcels from left to right."""

    def choose(self, features: Array, masks: Bytes) -> Array:
        kinds = "is_pick", "is_drop", "is_delivery", "is_park", "is_kept", "is_fullest"
        pick, drop, delivery, park, kept, fullest = (x > 0 for x in self.read(features, *kinds))
        room = features[..., self.column("right")] < 1
        return _first_of(kept & (room | ~pick), drop, delivery, fullest, park)


class Greedy(_Rule):
    """The choice that costs least for the parcel in hand, or for the next one."""

    crowding = 0.5

    def choose(self, features: Array, masks: Bytes) -> Array:
        names = "is_pick", "is_drop", "is_delivery", "ticks", "work_left", "reserved", "right"
        pick, drop, delivery, ticks, work_left, reserved, right = self.read(features, *names)
        cost = np.where(pick > 0, ticks + 0.5 * (right == 1), 2 * ticks + work_left)
        cost += self.crowding * reserved
        return np.asarray(np.where(pick + drop + delivery > 0, cost, np.inf).argmin(axis=1))


class Adaptive(Cooperative):
    """Chooses for each parcel between the paper's two rules."""
