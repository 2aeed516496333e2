"""`rule`: the strongest short hand-written policy of each problem.

A rule prices each candidate from its features, and takes the cheapest. Its weights are its
constructor's arguments, and were tuned on validation seeds: see `benchmarks/tune_rules.py`.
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
LAST_RESORT = np.float64(1e4)  # dearer than any work; in float32 it would round the rest away
FAR_RIVAL = 1.5  # spans; the features stop counting at 2, or just below it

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


def _rival(ticks: Array) -> Array:
    """Return a rival's time to a task, or infinity where the feature says only that it is far."""
    return np.where(ticks < FAR_RIVAL, ticks, np.inf)


@dataclass(eq=False)
class LifelongRule(_Rule):
    """Take the nearest task that no rival reaches sooner; with none, wait near the demand if it
    clusters, and else where few others do.
    """

    backlog: float = 0.3  # how much later than a rival it may be, for each waiting task per robot
    clustered: float = 0.24  # the share of the demand in one zone, from which it clusters
    way: float = 0.1  # to a place near the demand
    shortage: float = 0.3  # of robots there
    way_apart: float = 0.2  # to a place where few others are
    remoteness: float = 0.1  # of that place

    def cost(self, of: Features) -> Array:
        away, to_demand, supply = of("distance"), of("distance_to_demand"), of("supply")
        rival = _rival(np.minimum(of("free_rival"), of("working_rival")))
        task = np.where(away <= rival + self.backlog * of("unclaimed_items"), away, np.inf)
        near = to_demand + self.way * away - self.shortage * (of("recent_demand") - supply)
        apart = supply + self.way_apart * away + self.remoteness * to_demand
        clusters = of("usual_demand").max(axis=1, keepdims=True) > self.clustered
        return np.where(of("is_task"), task, LAST_RESORT + np.where(clusters, near, apart))


@dataclass(eq=False)
class BatteryRule(_Rule):
    """Take the quickest task for which no rival is much better placed; with none, go to the
    charger that is free soonest, and finish charging there.
    """

    free_lead: float = 0.45  # that a free rival needs, since it may be charging
    working_lead: float = -0.07  # that a working rival needs
    charge: float = 0.25  # the lead that a battery above the fleet's mean makes up for
    age: float = 0.35  # the lead that a task's wait makes up for
    delay: float = 0.4  # on the way to the pickup
    trip: float = 0.2
    reserve: float = 0.35  # of the battery that a task must leave, where the mask is not `safe`

    def cost(self, of: Features) -> Array:
        away = of("distance") + self.delay * of("delay")
        free, working = _rival(of("free_rival")), _rival(of("working_rival"))
        allowed = np.minimum(free + self.free_lead, working + self.working_lead)
        allowed = allowed + self.charge * (of("level") - of("fleet_level")) + self.age * of("age")
        charging = of("on_charger") * of("bound_to_charge") > 0
        affordable = self.env.settings.safe | (of("level_after") >= self.reserve)
        is_mine = (away <= allowed) & affordable & ~charging
        task = np.where(is_mine, away + self.trip * of("trip"), np.inf)
        charger = np.where(of("is_charger"), of("delay"), LAST_RESORT + of("is_park"))
        return np.where(of("is_task"), task, LAST_RESORT + charger)


@dataclass(eq=False)
class DynamicOrdersRule(_Rule):
    """Take the order, or the division of one, with the least time and extra work, unless a rival
    delivers it sooner; with none, wait at a central post that few others hold.
    """

    backlog: float = 0.25  # how much later than a rival it may be, as `waiting_orders` grows
    detour: float = 5.0  # the price of the way to an order
    thrift: float = 0.6  # the price of helpers' work
    crowd: float = 0.2

    def cost(self, of: Features) -> Array:
        ticks, extra = of("ticks"), of("extra_work")
        lead = np.minimum(of("free_rival"), of("working_rival"))
        is_mine = lead + self.backlog * of("waiting_orders") >= 0
        order = np.where(is_mine, ticks + self.detour * extra, np.inf)
        post = LAST_RESORT + of("remoteness") + self.crowd * of("crowd")
        division = ticks + self.thrift * extra
        return np.where(of("is_order"), order, np.where(of("is_division"), division, post))


@dataclass(eq=False)
class BucketBrigadeRule(_Rule):
    """Keep out of reserved alleys, and make the quickest pick or drop, counting the work that it
    leaves and starting far from the destinations; with none, stay or park.
    """

    crowding: float = 20.0  # for each other robot that has reserved the alley
    no_room: float = 1.1  # for a parcel that cannot be dropped across its alley
    upstream: float = 0.25  # in favour of a parcel with many shifts ahead of it
    shifting: float = 0.9  # the shifts that a drop leaves to do
    askew: float = 0.45  # a drop that is out of line with the destination
    leaving: float = 0.5  # for delivering, which ends far from the other parcels
    stay: float = 3.4
    park: float = 8.0

    def cost(self, of: Features) -> Array:
        pick = self.no_room * (of("right") == 1) - self.upstream * of("shifting")
        drop = self.shifting * of("shifting") + self.askew * of("askew")
        work = of("is_pick") * pick + of("is_drop") * drop + of("is_delivery") * self.leaving
        rest = of("is_stay") * self.stay + of("is_park") * self.park
        return np.asarray(of("ticks") + self.crowding * of("reserved") + work + rest)


@dataclass(eq=False)
class TransferRule(_Rule):
    """Take the cheapest bid, counting the fleet's time and the delay to other items, and favouring
    slack and a spread-out fleet; never reject a request by choice.
    """

    fleet_time: float = 1.5
    delay_to_others: float = 1.5
    slack: float = 1.0
    spread: float = 0.35

    def cost(self, of: Features) -> Array:
        harm = self.fleet_time * of("fleet_time") + self.delay_to_others * of("delay_to_others")
        room = self.slack * of("slack") + self.spread * of("spread")
        return np.where(of("is_rejection"), np.inf, of("regret") + harm - room)
