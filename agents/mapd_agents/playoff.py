"""Playing whole episodes side by side, at "assign"."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mapd_agents.advice import AdvisedScorers, Advisor
from mapd_agents.scorer import population, scores
from mapd_agents.weights import Tensors
from mapd_env.arrays import NONE, Array, Bytes
from mapd_env.envs.batch import Batch

Choose = Callable[[Array, Bytes], Array]  # as `Chooser.choose`


class BestBy:
    """Chooses what a scorer rates highest. A population of them shares out the copies.

    Weights that leave a task for longer than any that they began with may leave it for ever, so
    while one is on offer, their advisor chooses.
    """

    def __init__(self, tensors: Tensors, advisor: Advisor | None = None) -> None:
        self._advisor = advisor
        self._scores = AdvisedScorers(tensors) if advisor else partial(scores, population(tensors))
        self._age = advisor.columns.index("age") if advisor and "age" in advisor.columns else None
        self._oldest = np.inf if self._age is None else tensors["most"][..., self._age].max()

    def __call__(self, features: Array, masks: Bytes) -> Array:
        inputs = self._advisor.inputs(features, masks) if self._advisor else features
        choices = np.asarray(self._scores(inputs, masks).argmax(axis=1))
        if self._advisor and self._age is not None:
            overdue = (features[..., self._age] > self._oldest).any(axis=1)
            if overdue.any():
                choices[overdue] = self._advisor.rule.choose(features[overdue], masks[overdue])
        return choices


def play_out(batch: Batch, seeds: Sequence[int], choose: Choose) -> int:
    """Play one episode in each copy. Return the number of decisions."""
    for copy, seed in enumerate(seeds):
        batch.load(copy, seed)
    question, decisions = batch.control.question, 0
    while asking := int((question.robot != NONE).sum()):
        batch.control.answer(choose(question.features, question.masks), 0, batch.copies)
        decisions += asking
    return decisions
