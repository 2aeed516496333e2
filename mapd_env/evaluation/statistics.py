"""Means and paired differences, each with a 95% interval."""

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mapd_env.arrays import Array
from mapd_env.errors import InputError, unknown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Estimate", "mean_interval", "paired_difference", "paired_gain"]

CONFIDENCE = 0.95
BETTER_WHEN_HIGHER = frozenset({"throughput", "delivered", "on_time"})
_FEWEST_FOR_PERCENTILES = 10
_FEWEST_ALIKE = 10  # equal differences, before they count as more than chance


class Estimate(NamedTuple):
    """A value and the ends of its 95% interval, which are NaN where episodes are too few."""

    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0

    def __format__(self, spec: str) -> str:
        value, low, high = (format(number, spec or ".4g") for number in self)
        return value if math.isnan(self.low) else f"{value} [{low}, {high}]"

    def __str__(self) -> str:
        return format(self)


def mean_interval(values: ArrayLike) -> Estimate:
    """Estimate the mean of independent values."""
    return _bootstrap(np.mean, np.asarray(values, float))


def paired_difference(values: ArrayLike, baseline: ArrayLike) -> Estimate:
    """Estimate the mean of `values` minus `baseline`, where equal positions share a seed."""
    return _unless_alike(
        mean_interval(np.subtract(values, baseline, dtype=float)), values, baseline
    )


def _unless_alike(estimate: Estimate, values: ArrayLike, baseline: ArrayLike) -> Estimate:
    """Drop the interval of a few equal differences: resampling them would claim certainty."""
    differences = np.subtract(values, baseline, dtype=float)
    if not 0 < len(differences) < _FEWEST_ALIKE or not differences.any():
        return estimate
    alike = np.ptp(differences) <= 1e-9 * np.abs(differences).max()
    return Estimate(estimate.value) if alike else estimate


def percent_gain(
    values: ArrayLike, baseline: ArrayLike, metric: str, higher_is_better: bool | None = None
) -> Estimate:
    """Estimate by how many percent of the baseline's mean the paired `values` are better."""
    sign = direction(metric, higher_is_better)

    def gain(ours: Array, theirs: Array, axis: int) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (ours - theirs).mean(axis) / np.abs(theirs.mean(axis))
        return 100 * sign * share + 0.0  # the sum turns -0.0 into 0.0

    estimate = _bootstrap(gain, np.asarray(values, float), np.asarray(baseline, float))
    return _unless_alike(estimate, values, baseline)


def mean_percent_gain(values: Array, baselines: Array, signs: Array) -> Estimate:
    """Estimate the mean of several scenarios' gains, from (scenarios, seeds) tables.

    A seed's episodes share their chance, so they are resampled together.
    """

    def gain(*rows: Array, axis: int) -> Any:
        ours, theirs = np.split(np.array([row.mean(axis) for row in rows]), 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 100 * np.tensordot(signs, (ours - theirs) / np.abs(theirs), 1) / len(signs) + 0.0

    return _unless_alike(_bootstrap(gain, *values, *baselines), values.sum(0), baselines.sum(0))


def direction(metric: str, higher_is_better: bool | None = None) -> int:
    """Return 1 if more of the metric is better, and -1 if less is. By default its name decides."""
    higher = metric in BETTER_WHEN_HIGHER if higher_is_better is None else higher_is_better
    return 1 if higher else -1


def paired_gain(
    table: "pd.DataFrame",
    policy: str,
    baseline: str,
    metric: str | None = None,
    *,
    higher_is_better: bool | None = None,
) -> Estimate:
    """Return the gain of `policy` over `baseline` in percent; positive is better.

    `table` comes from `evaluate`, and `metric` defaults to the scenario's headline. Episodes are
    paired by seed, so select one point of a sweep first. The table knows the headline's direction.
    Of other metrics only `throughput` and `delivered` count as `higher_is_better` by default.
    """
    metric = metric or str(table["headline"].iloc[0])
    if higher_is_better is None and {"headline", "higher_is_better"} <= set(table):
        higher_is_better = next(iter(table["higher_is_better"][table["headline"] == metric]), None)
    column = f"metric_{metric}" if f"metric_{metric}" in table else metric
    if metric not in table:
        raise unknown("metric", metric, table.select_dtypes("number").columns)
    sides = []
    for name in (policy, baseline):
        rows = table[table["policy"] == name]
        side = rows.set_index("seed")[column]
        if side.empty:
            raise unknown("policy", name, table["policy"])
        if not side.index.is_unique:
            raise InputError(
                f"the table has several episodes of {name!r} on one seed; select one scenario "
                "and one point of the sweep first, such as table[table.num_robots == 20]."
            )
        if side.isna().any():
            raise InputError(
                f"{name!r} has no {metric} on seed {side.index[side.isna()][0]}, so a gain would "
                "flatter it; see the table's `error` column, or drop those rows yourself."
            )
        if "clairvoyant" in rows and rows["clairvoyant"].any():
            message = f"{name!r} is clairvoyant: it could read the future, so this is no fair gain."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        sides.append(side)
    ours, theirs = sides[0].align(sides[1], join="inner")
    return percent_gain(ours, theirs, metric, higher_is_better)


def _bootstrap(statistic: Callable[..., Any], *samples: Array) -> Estimate:
    """Resample the seeds, keeping each seed's values together.

    Plain bootstrap percentiles cover only 90% at ten episodes, so they are moved outwards by
    Student's factor. With fewer, resamples cannot reach far enough into the tails, and the
    interval is Student's, on the bootstrap's standard error.
    """
    count = len(samples[0])
    value = float(statistic(*samples, axis=-1)) if count else math.nan
    if not math.isfinite(value):
        return Estimate(math.nan)
    if count == 1:
        return Estimate(value)
    if not any(np.ptp(sample) for sample in samples):
        return Estimate(value, value, value)

    from scipy import special, stats

    reach = special.stdtrit(count - 1, (1 + CONFIDENCE) / 2) * math.sqrt(count / (count - 1))
    with np.errstate(invalid="ignore"):  # a gain over a baseline that is often zero
        result = stats.bootstrap(
            samples,
            statistic,
            paired=True,
            vectorized=True,
            n_resamples=4000 if count <= 1000 else 1000,
            batch=max(1, 200_000 // count),
            confidence_level=float(2 * special.ndtr(reach) - 1),
            method="percentile",
            rng=np.random.default_rng(0),
        )
    low, high = map(float, result.confidence_interval)
    if count < _FEWEST_FOR_PERCENTILES:
        margin = float(reach * result.standard_error)
        low, high = value - margin, value + margin
    return Estimate(value, low, high) if math.isfinite(high - low) else Estimate(value)
