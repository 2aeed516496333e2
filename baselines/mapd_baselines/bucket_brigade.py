"""Rules for robots on rails. Each sees one robot's observation, and all share one router."""

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.envs.parallel import Warehouse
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

    def keeps(self, features: Array) -> Array:
        """Tell, for each row, whether its alley is worth keeping: there is room on the right."""
        return features[..., self.column("right")] < 1

    def choose(self, features: Array, masks: Bytes) -> Array:
        kinds = "is_pick", "is_drop", "is_delivery", "is_park", "is_kept", "is_fullest"
        pick, drop, delivery, park, kept, fullest = (x > 0 for x in self.read(features, *kinds))
        shifting, ticks = self.read(features, "shifting", "ticks")
        leftmost = drop & (shifting == (shifting * drop).max(axis=1, keepdims=True))
        nearest = leftmost & (ticks == np.where(leftmost, ticks, np.inf).min(axis=1, keepdims=True))
        return _first_of(kept & (~pick | self.keeps(features)), nearest, fullest, delivery, park)


class Greedy(_Rule):
    """The choice that costs least for the parcel in hand, or for the next one.

    Costs are in laps. The weights were tuned on validation seeds, with 4 robots.
    """

    crowding = 0.5  # for each other robot that has reserved the alley
    no_room = 0.3  # for a parcel that cannot be dropped across its alley
    way_back = 0.6  # of the way out
    leaving = 0.3  # for delivering, which ends far from the other parcels

    def choose(self, features: Array, masks: Bytes) -> Array:
        pick, drop, delivery = self.read(features, "is_pick", "is_drop", "is_delivery")
        ticks, reserved, right = self.read(features, "ticks", "reserved", "right")
        work_left = np.minimum(*self.read(features, "shifting", "carrying"))
        cost = ticks + self.crowding * reserved + pick * self.no_room * (right == 1)
        cost += (1 - pick) * self.way_back * ticks + drop * work_left + delivery * self.leaving
        return np.asarray(np.where(pick + drop + delivery > 0, cost, np.inf).argmin(axis=1))


class Adaptive(Cooperative):
    """Works an alley as `cooperative` does, but carries a parcel all the way where that is quicker.

    Carrying counts as slower the more robots are at work, and the more this one has been blocked
    of late. The weights were tuned on validation seeds, and serve every yard and fleet.
    """

    per_crew = 0.6  # laps added to a round trip, for each unit of the feature
    per_friction = 1.5

    def start(self, env: Warehouse) -> None:
        settings = env.settings  # a column's shifts share the two turns that lead to its alley
        self._overhead = 1 + settings.turn_ticks / (settings.rows * (settings.handling_ticks + 1))

    def choose(self, features: Array, masks: Bytes) -> Array:
        rows = super().choose(features, masks)
        shift = features[np.arange(len(rows)), rows]
        drop, ticks, shifting = self.read(shift, "is_drop", "ticks", "shifting")
        crew, friction = self.read(shift, "crew", "friction")
        carrying = 1 + self.per_crew * crew + self.per_friction * friction  # alone, about one lap
        return np.where((drop > 0) & (carrying < self._overhead * shifting + 2 * ticks), 0, rows)
