"""A suite's table: each scenario's gain over the best of its rivals, and one score."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mapd_env.evaluation.report.standings import estimate_text
from mapd_env.evaluation.report.summary import Standing, Summary, plain_numbers, ranked
from mapd_env.evaluation.report.tables import Table, decimals_for, number
from mapd_env.evaluation.statistics import Estimate, direction, mean_percent_gain, percent_gain


class Line(NamedTuple):
    """One policy on one scenario."""

    standing: Standing
    rival: Standing
    gain: Estimate  # in percent; NaN where it would not be fair


def _line(summary: Summary, index: int) -> Line:
    plan, standing = summary.plan, summary.standings[index]
    rival = ranked(summary.standings[: plan.rivals], plan)[0]
    gain = Estimate(math.nan)
    if not (standing.scores.flawed or standing.scores.glimpse or rival.scores.failures):
        ours, theirs = (one.scores.metrics[plan.metric] for one in (standing, rival))
        gain = percent_gain(ours, theirs, plan.metric, plan.higher_is_better)
    return Line(standing, rival, gain)


def _scored(summaries: Sequence[Summary]) -> list[tuple[list[Line], Estimate]]:
    """Return the lines and the score of each policy that is no rival; with none such, of all."""
    plan = summaries[0].plan
    if not plan.suite:
        return []
    signs = np.array([direction(s.plan.metric, s.plan.higher_is_better) for s in summaries])
    results = []
    for index in range(plan.rivals % len(plan.entrants), len(plan.entrants)):
        lines, score = [_line(summary, index) for summary in summaries], Estimate(math.nan)
        if all(math.isfinite(line.gain.value) for line in lines):
            tables = np.array(
                [
                    [one.scores.metrics[summary.plan.metric] for one in line[:2]]
                    for summary, line in zip(summaries, lines, strict=True)
                ]
            )
            score = mean_percent_gain(tables[:, 0], tables[:, 1], signs)
        results.append((lines, score))
    return results


def suite_json(summaries: Sequence[Summary]) -> dict[str, Any]:
    """Return the key `suite` of the JSON, or nothing if these comparisons are no suite."""
    scores = [
        {
            "policy": lines[0].standing.policy,
            "score": plain_numbers(score),
            "scenarios": {
                summary.plan.scenario_name: {
                    "rival": line.rival.policy,
                    "gain": plain_numbers(line.gain),
                }
                for summary, line in zip(summaries, lines, strict=True)
            },
        }
        for lines, score in _scored(summaries)
    ]
    return {"suite": {"name": summaries[0].plan.suite, "scores": scores}} if scores else {}


def suite_tables(summaries: Sequence[Summary]) -> list[Table]:
    """Return a table for each scored policy, or none if these comparisons are no suite."""
    plan, tables = summaries[0].plan, []
    for lines, score in _scored(summaries):
        rows = []
        for summary, (standing, rival, gain) in zip(summaries, lines, strict=True):
            means = [one.means[summary.plan.metric].value for one in (rival, standing)]
            distance = standing.means.get("distance", Estimate(math.nan)).value
            cells = [number(mean, decimals_for(means)) for mean in means]
            name = summary.plan.scenario_name.rpartition("/")[2]
            rows.append(
                [name, rival.label, *cells, estimate_text(gain, 1, "+"), number(distance, 0)]
            )
        rows.append(["score", "", "", "", estimate_text(score, 1, "+"), ""])
        label = max((line.standing.label for line in lines), key=len)  # with every mark
        notes = ["The score is the mean of the gains."]
        if math.isnan(score.value):
            notes = ["There is no score: some episodes failed, stalled or were clairvoyant."]
        title = f"{label} on {plan.suite} (seeds {plan.seeds[0]} to {plan.seeds[-1]})"
        header = "scenario", "best rival", "its mean", "mean", "gain, %", "distance"
        numeric = [False, False, True, True, True, True]
        tables.append(Table(title, header, rows, numeric, notes, frozenset({len(lines)})))
    return tables
