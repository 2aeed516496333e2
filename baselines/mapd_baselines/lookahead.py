"""`lookahead`: a rollout algorithm, with `rule` as its base policy.

It knows the law of the demand, since a fork draws its future from that, but not the future itself.
"""

from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from mapd_baselines.appraisal import WORST
from mapd_baselines.rules import Rule
from mapd_env.arrays import NONE, Array, Bytes
from mapd_env.envs.batch import ALL
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.settings import parse_settings
from mapd_env.envs.vector import Warehouses
from mapd_env.errors import InputError
from mapd_env.policies import Chooser, make_policy
from mapd_env.world.instance import stream

__all__ = ["Lookahead"]


class Effort(BaseModel):
    """How much is tried before a choice."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    width: int = Field(2, ge=2, le=32, description="candidates, the rule's choice among them")
    futures: int = Field(8, ge=2, le=1024, description="that each of them meets")
    ticks: int = Field(30, ge=1, description="of a rollout")
    doubt: float = Field(0.02, ge=0, description="the most merit that one may lack and be tried")
    caution: float = Field(
        1.5, ge=0, description="standard errors by which it must beat the rule's"
    )


EFFORTS: dict[str, dict[str, Any]] = {
    "battery": {"ticks": 40},
    "dynamic_orders": {"ticks": 60, "doubt": 0.05},
    "bucket_brigade": {"width": 4, "futures": 2, "ticks": 2000, "doubt": 100, "caution": 1},
    "fulfilment": {"ticks": 100, "doubt": 0.1},
    "transfer": {"width": 3, "futures": 12, "ticks": 80, "doubt": 2, "caution": 0.5},
}


class Lookahead(Chooser):
    """Try the rule's best few candidates on the same futures, with the rule playing on, and take
    one that is clearly better. `effort` changes fields of `Effort`, from the problem's own.
    """

    version = 1
    rolls_out = central = True

    def __init__(self, **effort: Any) -> None:
        parse_settings(Effort, effort, "lookahead")
        self._changes = effort

    def plays_at(self, control: str) -> bool:
        return control == "assign"

    def start(self, env: Warehouse) -> None:
        rule = make_policy("rule", env.setup.problem)
        if not isinstance(rule, Rule):
            raise InputError(f"lookahead: the `rule` of {env.problem} prices no candidates.")
        rule.reset(env)
        self.effort = Effort(**EFFORTS.get(env.problem, {}) | self._changes)
        self._rule, self._rng = rule, stream(env.episode_seed, "lookahead")
        self._forks: dict[int, Warehouses] = {}  # by their number

    def _outcomes(self, rows: Array) -> Array:
        """Return (rows, futures): the reward by a rollout's end, less the cost then foreseen."""
        futures = self._rng.integers(2**31, size=self.effort.futures).tolist()
        seeds, problem = futures * len(rows), self.env.setup.problem
        forks = self.env.forks(seeds, self._forks.get(len(seeds)), ticks=self.effort.ticks)
        self._forks[len(seeds)], batch = forks, forks.batch
        control, question = batch.control, batch.control.question
        control.answer(rows.repeat(len(futures)), 0, len(seeds))
        while (question.robot != NONE).any():
            control.answer(self._rule.choose(question.features, question.masks), 0, len(seeds))
        outlook = 0 if problem.has_own_score else problem.outlook(batch.setup, control, ALL, True)
        return np.asarray(batch.team_score() - outlook).reshape(len(rows), -1)

    def choose(self, features: Array, masks: Bytes) -> Array:
        if len(masks) != 1:
            raise InputError("lookahead forks its own env, so it cannot choose for a batch.")
        (merits,), effort = self._rule.appraisal(features).merits(masks), self.effort
        rows = (-merits).argsort(kind="stable")[: effort.width]
        rows = rows[(merits[rows] >= merits.max() - effort.doubt) & (merits[rows] > WORST)]
        if len(rows) < 2:
            return self._rule.choose(features, masks)
        outcomes = self._outcomes(rows)
        gains = outcomes - outcomes[0]
        errors = gains.std(axis=1, ddof=1) / np.sqrt(effort.futures)
        return np.asarray(rows[(gains.mean(axis=1) - effort.caution * errors).argmax(), None])
