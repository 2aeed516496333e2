"""The hand-written policies of fulfilment."""

from dataclasses import dataclass

import numpy as np

from mapd_baselines.appraisal import Appraisal
from mapd_baselines.rules import Features, Rule
from mapd_env.arrays import Array, Bytes
from mapd_env.policies import Chooser

__all__ = ["FulfilmentRule", "Greedy"]

LOW = 0.5  # of a battery: an idle `greedy` robot below it goes to charge


class Greedy(Chooser):
    """Finish the order in hand by its shortest tour, and deliver it. Then take the order that is
    done soonest; with none, charge if under half full, and else stay.
    """

    version = 1

    def choose(self, features: Array, masks: Bytes) -> Array:
        def of(name: str) -> Array:
            return features[..., self.column(name)]

        work = (of("is_own") > of("covered")) | (of("is_order") * (of("load") == 0) > 0)
        charges = (of("is_charger") > of("bound_to_charge")) & (of("level") < LOW)
        rest = np.where(charges, of("ticks"), np.where(of("is_carry_on"), 100, np.inf))
        return np.asarray(np.where(work, of("ticks"), 100 + rest).argmin(axis=1))


@dataclass(eq=False)
class FulfilmentRule(Rule):
    """Fetch the item that ends an order soonest, unless a rival is much quicker or the load would
    suffer; help or hand over where that gains more than it costs; else charge early, or wait.
    """

    lateness: float = -0.01  # how much later than a free rival it may be
    working: float = 0.33  # the further lead that a working rival needs
    backlog: float = 3.71  # and any rival, for each waiting order per robot
    age: float = 0.18  # and for the order's age
    thrift: float = 0.27  # in favour of the robot that spends less time on an order
    own: float = 0.13  # in favour of an order that is aboard
    covered: float = 0.53  # against one that another robot is picking
    harm: float = 1.12  # to the orders aboard
    way: float = 1.02  # the price of the way to the item, beside the whole time
    overflow: float = 0.41  # of items that do not fit
    own_price: float = 0.26  # in favour of such work beside other work; and against the next two
    help_price: float = 2.0
    relay_price: float = 4.0
    help_cost: float = 0.18  # of a helper's time
    help_scarcity: float = 0.68  # more of that, as fewer robots are free
    help_queue: float = 0.0  # against a further visit to a busy station
    relay_queue: float = 0.0  # in favour of a handover there
    relay_saving: float = 3.59  # the worth of the time that a handover saves the two robots
    relay_cost: float = -0.06
    relay_recalled: float = 2.97  # in favour of it, for a robot that must charge
    fill: float = 0.59  # against leaving a charger, for what the battery lacks
    drained: float = 0.13  # against work, for the same
    low: float = 2.81  # the level below which an idle robot charges
    charger_way: float = 0.53  # lower for each span to the charger
    charger_queue: float = 0.17  # and of queueing there
    charger_spare: float = 0.37  # higher for the share of free robots
    post_way: float = 0.45
    crowd: float = 0.9

    def appraise(self, of: Features) -> Appraisal:
        lacks, detour, harm = 1 - of("level"), of("detour"), self.harm * of("harm")
        lead = np.minimum(of("free_rival"), of("working_rival") + self.working) + self.lateness
        lead = lead + self.backlog * of("waiting_orders") + self.age * of("age")
        lead = lead + self.thrift * (of("ticks") - detour) + self.own * of("is_own")
        lead = lead - self.covered * of("covered") - self.overflow * of("overflow")
        cost = self.help_cost + self.help_scarcity * (1 - of("free_robots"))
        queue = self.help_queue * of("queue") * (of("load") == 0)
        helps = of("is_help") + of("is_own") * of("covered") > 0
        margin = np.where(helps, of("gain") - cost * detour - queue, lead) - harm
        margin = margin - lacks * (self.fill * of("on_charger") + self.drained)
        relay = of("gain").clip(0) - self.relay_saving * detour - harm - self.relay_cost
        relay = relay + self.relay_recalled * of("recalled") + self.relay_queue * of("queue")
        margin = np.where(of("is_handover"), relay, margin)
        work = of("ticks") + self.way * of("distance") + harm + self.overflow * of("overflow")
        work = work + self.help_price * helps + self.relay_price * of("is_handover")
        work = work - self.own_price * of("is_own")

        low = self.low + self.charger_spare * of("free_robots") - self.charger_way * of("distance")
        charge = 4 * (of("level") - low + self.charger_queue * of("queue"))
        wait = of("remoteness") + self.crowd * of("crowd") + self.post_way * of("distance") - 0.7
        stays = of("is_carry_on") * of("bound_to_charge") > 0
        kept = charge - 0.4 - 4 * of("on_charger")
        rest = np.where(of("is_charger"), charge, np.where(stays, kept, wait))
        is_work = of("is_own") + of("is_order") + of("is_help") + of("is_handover") > 0
        return Appraisal(np.where(is_work, work, rest), is_work, margin)
