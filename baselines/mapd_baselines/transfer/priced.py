"""The search of `lns-transfer`, with prices on what later requests will need."""

from collections.abc import Callable

import numpy as np

from mapd_baselines.rules import TransferRule
from mapd_baselines.transfer.lns import LnsTransfer
from mapd_env.arrays import Array, Bytes, Floats
from mapd_env.envs.parallel import Warehouse
from mapd_env.errors import InputError
from mapd_env.problems.transfer import desk
from mapd_env.world.distances import span

MOST_SHARE = 2  # of the late fee, or of a window
PROBE, LATE_PROBE = 8, 2  # ticks, which cost about alike
FLEET = desk.FLEET_BACKLOG, desk.IDLE_ROBOTS, desk.LIVE_ITEMS
RULES_OWN = (  # trade-offs of time and of tightness
    TransferRule.fleet_time / desk.FEE_UNITS,
    (TransferRule.delay_to_others + TransferRule.slack) / 2 / desk.FEE_UNITS,
)

Rate = Callable[[Floats, Bytes], Floats]  # from bids and their masks to scores


def _probes(usual: Floats, env: Warehouse) -> Floats:
    """Describe a usual best bid, and then the same with more lateness, time, or tightness."""
    ticks, late, fee = PROBE / span(env.floor), LATE_PROBE / span(env.floor), env.settings.late_fee
    rows = np.tile(usual, (4, 1))
    rows[:, (desk.REGRET, desk.LOG_REGRET, desk.HANDOVER)] = 0
    rows[1, desk.REGRET], rows[1, desk.LOG_REGRET] = desk.FEE_UNITS * late, np.log1p(fee * late)
    rows[1, desk.LATENESS] += late
    rows[2, desk.FLEET_TIME] += ticks
    rows[3, desk.OTHERS] += ticks / 2
    rows[3, desk.SLACK] -= ticks / 2
    return rows[None]


def _trade_offs(scores: Floats) -> Array:
    """Return what a tick of time and of tightness cost, in ticks of lateness, from the probes."""
    late, busy, tight = scores[0, 0] - scores[0, 1:]
    return np.asarray(np.maximum([busy, tight], 0) / PROBE / max(late / LATE_PROBE, 1e-6))


class LnsPriced(LnsTransfer):
    """The same search, which also counts what `rule` does: the robots' time, and the items' slack.

    Both spare later requests. `time` is the price of a tick until a robot is free, and `tightness`
    of one by which a delivery is put off within the last `leeway` of a window, as shares of the
    late fee. Both fall with the share of robots that have work, to the power of `easing`.
    """

    columns = desk.FEATURES  # of the bids that `consult` shows

    def __init__(
        self,
        rounds: int = 20,
        end_weight: float = 0.25,
        time: float = 0.14,
        tightness: float = 0.28,
        leeway: float = 0.75,
        easing: float = 0.6,
    ) -> None:
        super().__init__(rounds, end_weight)
        for name, share in (("time", time), ("tightness", tightness), ("leeway", leeway)):
            if not 0 <= share <= MOST_SHARE:
                raise InputError(f"lns-priced: {name} is {share}; give 0 to {MOST_SHARE}.")
        if not 0 <= easing < np.inf:
            raise InputError(f"lns-priced: easing is {easing}; give a number from 0.")
        self.time, self.tightness, self.leeway, self.easing = time, tightness, leeway, easing

    def start(self, env: Warehouse) -> None:
        super().start(env)
        self.market.schedule.header["leeway"] = round(self.leeway * env.settings.window)
        self._rate: Rate | None = None

    def consult(self, rate: Rate, usual: Floats) -> None:
        """For this episode, scale the prices as far as `rate` departs from `rule` on usual bids."""
        self._rate, self._probes = rate, _probes(usual, self.env)

    def prices(self, env: Warehouse) -> tuple[float, float]:
        """Return the prices of time and of tightness for this revision."""
        fleet = np.zeros(len(self.columns), np.float32)
        desk.describe_fleet(self.market.schedule, env.board, env.floor, 0, fleet)
        prices = np.array([self.time, self.tightness], float)
        prices *= (1 - fleet[desk.IDLE_ROBOTS]) ** self.easing
        if self._rate is not None:
            self._probes[..., FLEET] = fleet[FLEET,]
            prices *= _trade_offs(self._rate(self._probes, np.ones((1, 4), np.int8))) / RULES_OWN
        time, tightness = np.minimum(prices, MOST_SHARE)
        return float(time), float(tightness)

    def revise(self, env: Warehouse) -> None:
        header, (time, tightness) = self.market.schedule.header, self.prices(env)
        header["time_price"] = time * env.settings.late_fee
        header["tightness_price"] = tightness * env.settings.late_fee
        super().revise(env)
