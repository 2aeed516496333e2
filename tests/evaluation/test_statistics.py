import math

import numpy as np
import pandas as pd
import pytest

from mapd_env.errors import InputError
from mapd_env.evaluation.statistics import (
    mean_interval,
    paired_difference,
    paired_gain,
    percent_gain,
)

REPEATS = 500  # a true coverage of 95% then shows as 92.5% to 97.5%, 99 times in 100


def covered(estimates, truth):
    return np.mean([estimate.low <= truth <= estimate.high for estimate in estimates])


def simulated_pairs(count):
    """Seeds vary widely in difficulty. On average the policy takes 2 off the baseline's 40."""
    random = np.random.default_rng(count)
    for _ in range(REPEATS):
        difficulty = random.gamma(16, 2.5, count)
        yield difficulty - 2 + random.normal(0, 1, count), difficulty + random.normal(0, 1, count)


@pytest.mark.parametrize("count", [4, 10, 30])
def test_intervals_cover_a_known_difference_95_times_in_100(count):
    estimates = [paired_difference(*pair) for pair in simulated_pairs(count)]
    assert 0.925 <= covered(estimates, -2) <= 0.975


def test_intervals_cover_a_known_gain_95_times_in_100():
    estimates = [percent_gain(*pair, "service_time") for pair in simulated_pairs(12)]
    assert 0.925 <= covered(estimates, 5) <= 0.975


def test_a_small_sample_gets_students_interval():
    # Standard error sqrt(2.5 / 5), and t = 2.776 at four degrees of freedom.
    assert mean_interval([1, 2, 3, 4, 5]) == pytest.approx((3, 1.037, 4.963), abs=0.05)


def test_pairing_cancels_what_a_seed_does_to_both():
    baseline = 10.0 ** np.arange(10)
    assert paired_difference(baseline + 1, baseline) == (1, 1, 1)


def test_a_few_equal_differences_have_no_interval():
    ours, theirs = [9.1, 19.1, 29.1], [10.1, 20.1, 30.1]  # equal, but for rounding
    for estimate in paired_difference(ours, theirs), percent_gain(ours, theirs, "makespan"):
        assert estimate.value and math.isnan(estimate.low) and not estimate.excludes_zero


def test_one_episode_has_a_mean_but_no_interval():
    estimate = mean_interval([7])
    assert (format(estimate, ".1f"), estimate.excludes_zero) == ("7.0", False)
    assert math.isnan(estimate.low)


def test_a_gain_over_zero_is_undefined():
    assert math.isnan(percent_gain([1, 2, 3], [0, 0, 0], "cost").value)


@pytest.fixture
def table():
    return pd.DataFrame(
        {
            "policy": ["old"] * 3 + ["new"] * 3,
            "seed": [0, 1, 2, 2, 1, 0],
            "service_time": [10.0, 20, 40, 30, 15, 7.5],
            "throughput": [1.0, 2, 4, 3, 1.5, 0.75],
            "headline": "service_time",
        }
    )


def test_a_gain_pairs_by_seed_and_is_positive_when_better(table):
    assert paired_gain(table, "new", "old") == pytest.approx((25, 25, 25))
    assert paired_gain(table, "new", "old", "throughput").value == pytest.approx(-25)
    assert f"{paired_gain(table, 'new', 'old'):.1f}" == "25.0 [25.0, 25.0]"


def test_a_gain_refuses_mixed_settings_failures_and_unknown_names(table):
    with pytest.raises(InputError, match="one point of the sweep"):
        paired_gain(pd.concat([table, table]), "new", "old")
    with pytest.raises(InputError, match="Did you mean 'new'"):
        paired_gain(table, "neww", "old")
    table.loc[4, "service_time"] = np.nan
    with pytest.raises(InputError, match="no service_time on seed 1"):
        paired_gain(table, "new", "old")
