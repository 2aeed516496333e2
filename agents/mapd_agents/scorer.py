"""The scorer that rates each candidate, in compiled code. `networks.Scorer` is its twin in PyTorch.

Each legal candidate is embedded alone, then mixed with the maximum over all of them. A linear
term goes round both layers.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mapd_env.arrays import Array, Bytes, Floats
from mapd_env.jit import copy_of, kernel


class Scorers(NamedTuple):
    """The weights of a population of scorers. Each array has that axis in front."""

    embed: Floats  # (features, hidden)
    embed_bias: Floats  # (1, hidden)
    own: Floats  # (hidden, hidden)
    others: Floats  # (hidden, hidden)
    mix_bias: Floats  # (1, hidden)
    score: Floats  # (hidden, 1)
    direct: Floats  # (features, 1)


def shapes(features: int, hidden: int) -> dict[str, tuple[int, int]]:
    """Return the shape of each of one scorer's tensors."""
    square, bias = (hidden, hidden), (1, hidden)
    sizes = (features, hidden), bias, square, square, bias, (hidden, 1), (features, 1)
    return dict(zip(Scorers._fields, sizes, strict=True))


def population(tensors: Mapping[str, Array]) -> Scorers:
    """Gather the tensors of one scorer, or of many."""
    arrays = (tensors[name] for name in Scorers._fields)
    return Scorers(*(np.array(array, np.float32, order="C", ndmin=3) for array in arrays))


@kernel
def _affine(inputs: Floats, weights: Floats, bias: Floats, outputs: Floats) -> None:
    for unit in range(len(outputs)):
        outputs[unit] = bias[unit]
    for index in range(len(inputs)):
        value = inputs[index]
        if value != 0:  # most are, after a rectifier or in a local view
            for unit in range(len(outputs)):
                outputs[unit] += value * weights[index, unit]


@kernel
def _fill_scores(
    scorers: Scorers, features: Floats, masks: Bytes, work: Floats, result: Floats
) -> None:
    pooled, context, mixed, zero = work[-1], work[-2], work[-3], np.float32(0)
    for decision in range(len(masks)):
        net = copy_of(scorers, decision * len(scorers.own) // len(masks))
        pooled[:] = 0
        for row in range(masks.shape[1]):
            if masks[decision, row]:
                _affine(features[decision, row], net.embed, net.embed_bias[0], work[row])
                for unit in range(len(pooled)):
                    work[row, unit] = max(work[row, unit], zero)
                    pooled[unit] = max(pooled[unit], work[row, unit])
        _affine(pooled, net.others, net.mix_bias[0], context)
        for row in range(masks.shape[1]):
            total = np.float32(0 if masks[decision, row] else -np.inf)
            if masks[decision, row]:
                _affine(work[row], net.own, context, mixed)
                for unit in range(len(mixed)):
                    total += max(mixed[unit], zero) * net.score[unit, 0]
                for index in range(features.shape[2]):
                    total += features[decision, row, index] * net.direct[index, 0]
            result[decision, row] = total


def scores(scorers: Scorers, features: Floats, masks: Bytes) -> Floats:
    """Score (decisions, candidates, features). A masked candidate gets minus infinity.

    The decisions are shared out in equal runs among the population.
    """
    if features.shape != (*masks.shape, scorers.embed.shape[1]) or masks.ndim != 2:
        raise ValueError(
            f"features {features.shape} and masks {masks.shape} do not fit the scorer."
        )
    work = np.empty((masks.shape[1] + 3, scorers.own.shape[2]), np.float32)
    result = np.empty(masks.shape, np.float32)
    features, masks = np.require(features, "f4", ["C", "W"]), np.require(masks, "i1", ["C", "W"])
    _fill_scores(scorers, features, masks, work, result)
    return result
