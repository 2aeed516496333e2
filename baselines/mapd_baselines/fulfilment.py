"""The hand-written policies of fulfilment."""

from dataclasses import dataclass

import numpy as np

from mapd_baselines.appraisal import Appraisal
from mapd_baselines.rules import Features, Rule
from mapd_env.arrays import Array, Bytes
from mapd_env.policies import Chooser

__all__ = ["FulfilmentRule", "Greedy"]

LOW = 0.5  # of a battery: an idle `greedy` robot below it goes to charge
KEEN = 0.03  # in favour of the charger that a robot has chosen
CENTRAL = 0.7  # about the remoteness of a post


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
    """Fetch the item that ends an order soonest, unless a rival is quicker or the load would
    suffer. Help where that gains more than it costs, and hand over where it saves the two robots
    time. With no work, charge if there is room in the battery, and else wait where few others do.
    """

    lateness: float = 0.14  # how much later than a free rival it may be
    working: float = -0.13  # the further lead that a working rival needs
    backlog: float = 3.19  # and any rival, for each waiting order per robot
    age: float = 0.48  # and for the order's age
    thrift: float = 0.42  # and for the time that this robot needs for its load anyway
    own: float = 0.13  # and for an order that is aboard
    harm: float = 4.29  # to the other orders aboard
    overflow: float = 0.51  # of items that do not fit
    way: float = 2.27  # the price of the way to the item, beside the whole time
    own_price: float = -0.2  # of each sort of work, beside a new order
    help_price: float = 2.17
    relay_price: float = 6.53
    help_cost: float = 0.88  # of a helper's time, times the share of robots that are not free
    help_queue: float = 0.25  # against a further visit to a busy station
    help_own: float = 0.52  # in favour of helping with an order that is aboard
    help_quick: float = 0.43  # and by a robot that is not slow
    slow: float = 0.22  # against a slow robot's taking an order
    relay_harm: float = -0.04  # beside the time that a handover saves
    relay_slack: float = -0.02  # the time that it may lose
    relay_recalled: float = 0.28  # and more, for a robot that must charge
    fill: float = 0.71  # against leaving a charger, for what the battery lacks
    drained: float = 0.54  # against any work, for the same
    charging: float = -2.09  # the price of it, beside waiting
    charger_way: float = 0.82
    charger_queue: float = 0.31
    post_way: float = 0.6
    crowd: float = 1.96

    def appraise(self, of: Features) -> Appraisal:
        away, detour, queue = of("distance"), of("detour"), of("queue")
        trouble = self.harm * of("harm") + self.overflow * of("overflow")
        lead = np.minimum(of("free_rival"), of("working_rival") + self.working) + self.lateness
        lead = lead + self.backlog * of("waiting_orders") + self.age * of("age")
        lead = lead + self.thrift * (of("ticks") - detour) + self.own * of("is_own")
        worth = of("gain") - self.help_cost * (1 - of("free_robots")) * detour
        worth = worth - self.help_queue * queue * (of("load") == 0)
        worth = worth + self.help_own * of("is_own") + self.help_quick * (1 - of("pace"))
        margin = (
            np.where(of("covered"), worth, lead - self.slow * of("pace") * of("is_order")) - trouble
        )
        margin = margin - (1 - of("level")) * (self.fill * of("on_charger") + self.drained)
        relay = self.relay_slack + self.relay_recalled * of("recalled") - detour
        margin = np.where(of("is_handover"), relay - self.relay_harm * of("harm"), margin)
        work = of("ticks") + self.way * away + trouble + self.own_price * of("is_own")
        work = work + self.help_price * of("covered") + self.relay_price * of("is_handover")

        stays = of("is_carry_on") * of("bound_to_charge")
        charge = self.charging + self.charger_way * away + self.charger_queue * queue - KEEN * stays
        wait = of("remoteness") + self.crowd * of("crowd") + self.post_way * away - CENTRAL
        rest = np.where(of("is_charger") + stays, charge, wait)
        is_work = of("is_own") + of("is_order") + of("is_help") + of("is_handover") > 0
        return Appraisal(np.where(is_work, work, rest), is_work, margin)
