"""A scorer that corrects a rule. It begins as that rule, and has only to learn where to differ.

A candidate's score is the rule's merit, plus the plain scorer's score, plus a linear term whose
weights depend on the state of the fleet. As in the rule, work is set against the best of the rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from mapd_agents.scorer import Scorers, population, scores, shapes
from mapd_baselines.rules import Rule
from mapd_env.arrays import Array, Bytes, Floats
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.jit import copy_of, kernel
from mapd_env.policies import make_policy

ADVISOR = "rule"  # the only one: stored weights must not be able to name code
ADVICE = ("rule_margin", "is_work", "rule_merit")  # the features that follow the env's
IS_WORK, MERIT = -2, -1


class Corrections(NamedTuple):
    """What a population of advised scorers has besides `Scorers`."""

    gated: Floats  # (features, features): by those of row 0, what is added to `direct`
    centre: Floats  # (1, features): from which the linear terms count
    least: Floats  # (1, features): inputs stop at the range that training met
    most: Floats  # (1, features)
    trust: Floats  # (1, 1): the weight of the rule's merit


def advised_shapes(features: int, hidden: int) -> dict[str, tuple[int, int]]:
    """Return the shape of each of one advised scorer's tensors."""
    row = 1, features
    sizes = (features, features), row, row, row, (1, 1)
    return shapes(features, hidden) | dict(zip(Corrections._fields, sizes, strict=True))


@kernel
def _clip(corrections: Corrections, inputs: Floats, masks: Bytes, clipped: Floats) -> None:
    for decision in range(len(masks)):
        net = copy_of(corrections, decision * len(corrections.trust) // len(masks))
        least, most = net.least[0], net.most[0]
        for row in range(masks.shape[1]):
            for column in range(len(least) * masks[decision, row]):
                value = inputs[decision, row, column]
                clipped[decision, row, column] = max(least[column], min(most[column], value))


@kernel
def _correct(
    scorers: Scorers,
    corrections: Corrections,
    inputs: Floats,
    clipped: Floats,
    masks: Bytes,
    weights: Floats,
    result: Floats,
) -> None:
    """Turn the plain scores in `result` into advised ones."""
    for decision in range(len(masks)):
        member = decision * len(corrections.trust) // len(masks)
        net, seen, scored = copy_of(corrections, member), clipped[decision], result[decision]
        centre, offset, best_rest = net.centre[0], np.float32(0), np.float32(-np.inf)
        weights[:] = 0
        for gate in range(len(centre)):
            opening = seen[0, gate] - centre[gate]
            for column in range(len(centre)):
                weights[column] += opening * net.gated[gate, column]
        for column in range(len(centre)):
            offset += (scorers.direct[member, column, 0] + weights[column]) * centre[column]
        for row in range(len(scored)):
            if masks[decision, row]:
                total = scored[row] + net.trust[0, 0] * inputs[decision, row, MERIT] - offset
                for column in range(len(centre)):
                    total += weights[column] * seen[row, column]
                scored[row] = total
                if not inputs[decision, row, IS_WORK]:
                    best_rest = max(best_rest, total)
        for row in range(len(scored)):
            if masks[decision, row] and not inputs[decision, row, IS_WORK]:
                scored[row] -= best_rest


class AdvisedScorers:
    """One advised scorer, or a population that shares out the decisions in equal runs."""

    def __init__(self, tensors: Mapping[str, Array]) -> None:
        self._scorers = population(tensors)
        members = len(self._scorers.own)
        parts = (np.array(tensors[name], np.float32, ndmin=3) for name in Corrections._fields)
        self._corrections = Corrections(
            *(np.ascontiguousarray(part.repeat(members // len(part), axis=0)) for part in parts)
        )

    def __call__(self, inputs: Floats, masks: Bytes) -> Floats:
        """Score what `Advisor.inputs` returned."""
        if inputs.shape != (*masks.shape, self._scorers.embed.shape[1]):
            raise ValueError(
                f"inputs {inputs.shape} and masks {masks.shape} do not fit the scorer."
            )
        clipped, masks = np.empty_like(inputs), np.require(masks, "b", ["C", "W"])
        _clip(self._corrections, inputs, masks, clipped)
        result, weights = scores(self._scorers, clipped, masks), np.empty(inputs.shape[2], "f")
        _correct(self._scorers, self._corrections, inputs, clipped, masks, weights, result)
        return result


class Advisor:
    """A problem's `rule` for tables with some columns. Its weights may differ from today's."""

    def __init__(
        self, site: Setup, columns: Sequence[str], weights: Mapping[str, float] | None = None
    ) -> None:
        try:
            rule = make_policy(ADVISOR, site.problem, **weights or {})
        except TypeError as error:
            raise InputError(f"the advisor does not take these weights ({error}).") from None
        if not isinstance(rule, Rule):
            raise InputError(
                f"the `rule` of {site.problem.name} cannot advise: it gives no prices."
            )
        rule.read(site.settings, columns)
        self.rule, self.columns = rule, tuple(columns)

    def described(self) -> dict[str, Any]:
        """Return what stored weights keep, so that retuning the rule leaves them as they are."""
        weights = {key: value for key, value in asdict(self.rule).items() if key != "control"}
        return {"name": ADVISOR, "weights": weights}

    def inputs(self, features: Floats, masks: Bytes) -> Floats:
        """Return (decisions, candidates, the features and then ADVICE)."""
        appraisal = self.rule.appraisal(features)
        own = features.shape[2]
        inputs = np.empty((*masks.shape, own + len(ADVICE)), np.float32)
        inputs[..., :own] = features
        inputs[..., own] = np.where(appraisal.is_work, appraisal.margin.clip(-1, 1), 0)
        inputs[..., IS_WORK], inputs[..., MERIT] = (
            appraisal.is_work,
            appraisal.merits(masks) * masks,
        )
        return inputs
