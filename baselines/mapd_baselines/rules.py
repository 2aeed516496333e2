"""`rule`: the strongest short hand-written policy of each problem.

A rule prices each candidate from its features, and takes the cheapest. Its weights are its
constructor's arguments. `benchmarks/tune_rules.py` found them, on validation seeds.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mapd_env.arrays import Array, Bytes
from mapd_env.errors import unknown
from mapd_env.policies import Chooser

__all__ = ["BatteryRule", "BucketBrigadeRule", "DynamicOrdersRule", "LifelongRule", "TransferRule"]

CONTROLS = ("assign", "team")
LAST_RESORT = 1e3  # dearer than any sum of features

Features = Callable[[str], Array]  # from a feature's name to its (decisions, candidates) values


@dataclass(eq=False)
class _Rule(Chooser):
    """Takes the legal candidate that costs least."""

    control: str = "assign"

    def __post_init__(self) -> None:
        if self.control not in CONTROLS:
            raise unknown("control for a rule", str(self.control), CONTROLS)

    @abstractmethod
    def cost(self, of: Features) -> Array:
        """Return (decisions, candidates). Infinity rules a candidate out."""

    def choose(self, features: Array, masks: Bytes) -> Array:
        cost = self.cost(lambda name: features[..., self.column(name)])
        return np.asarray(np.where(masks, cost, np.inf).argmin(axis=1))


@dataclass(eq=False)
class LifelongRule(_Rule):
    """The nearest task that no rival reaches sooner; with none, wait near demand and apart."""

    def cost(self, of: Features) -> Array:
        rival = np.minimum(of("free_rival"), of("working_rival"))
        task = np.where(of("distance") <= rival, of("distance"), np.inf)
        wait = of("distance_to_demand") + 0.1 * of("distance")
        wait += 0.3 * (of("supply") - of("recent_demand"))
        return np.where(of("is_task"), task, LAST_RESORT + wait)


@dataclass(eq=False)
class BatteryRule(_Rule):
    """The quickest task that no rival is better placed for; with none, the soonest charger."""

    def cost(self, of: Features) -> Array:
        rival = np.minimum(of("free_rival") + 0.4, of("working_rival"))
        mine = of("distance") <= rival + 0.5 * (of("level") - of("fleet_level"))
        charging = (of("on_charger") * of("bound_to_charge") > 0) & (of("level") < 0.8)
        task = np.where(mine & ~charging, of("distance") + 0.3 * of("trip"), np.inf)
        rest = np.where(of("is_charger"), LAST_RESORT + of("delay"), 2 * LAST_RESORT)
        return np.where(of("is_task"), task, rest)


@dataclass(eq=False)
class DynamicOrdersRule(_Rule):
    """The order or division with least time and extra work; with none, wait centrally."""

    def cost(self, of: Features) -> Array:
        mine = np.minimum(of("free_rival"), of("working_rival")) >= 0
        order = np.where(mine, of("ticks") + 5 * of("extra_work"), np.inf)
        division = of("ticks") + 0.6 * of("extra_work")
        wait = LAST_RESORT + of("remoteness") + 0.05 * of("crowd")
        return np.where(of("is_order"), order, np.where(of("is_division"), division, wait))


@dataclass(eq=False)
class BucketBrigadeRule(_Rule):
    """The quickest pick or drop in an alley that nobody has reserved, counting the work left."""

    def cost(self, of: Features) -> Array:
        pick = of("is_pick") * (of("right") == 1)
        drop = of("is_drop") * (of("shifting") + 0.3 * of("askew"))
        return of("ticks") + of("reserved") + pick + drop + of("is_stay") + 1.1 * of("is_park")


@dataclass(eq=False)
class TransferRule(_Rule):
    """The bid that is cheapest once the fleet's time has a price. It never rejects by choice."""

    def cost(self, of: Features) -> Array:
        bid = of("regret") + 1.5 * (of("fleet_time") + of("delay_to_others"))
        return bid - of("slack") - 0.35 * of("spread") + LAST_RESORT * of("is_rejection")
