"""How each policy of a comparison did, alone and against the baseline."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mapd_env.arrays import Array, Flags
from mapd_env.errors import unknown
from mapd_env.evaluation.statistics import (
    Estimate,
    direction,
    mean_interval,
    paired_difference,
    percent_gain,
)
from mapd_env.evaluation.sweeps.plan import Case, Entrant, Plan
from mapd_env.evaluation.sweeps.results import saved_episodes
from mapd_env.evaluation.sweeps.store import Store

BETTER, WORSE, UNCLEAR = "better", "worse", "no clear difference"
NOT_COMPARABLE, TOO_FEW = "not comparable", "too few episodes"
_FEWEST_FOR_VERDICT = 3  # two whole-number differences agree by chance too often


class Failure(NamedTuple):
    """An episode without a result."""

    seed: int
    outcome: str
    error: str


@dataclass(frozen=True)
class Scores:
    """One policy's episodes at one point of the sweep. Arrays are (seeds,)."""

    metrics: Mapping[str, Array]  # NaN where the episode failed
    failures: Sequence[Failure]
    cut: Flags  # ended early, in a way that can flatter its score
    timed_out: int  # episodes that met the time limit with items unfinished
    milliseconds_per_tick: Array

    @classmethod
    def of(cls, episodes: Iterable[Mapping[str, Any]], count: int, metric: str) -> "Scores":
        """Gather `count` episodes, to be judged by `metric`."""
        metrics = {metric: np.full(count, np.nan)}
        failures, cut, pace = [], np.zeros(count, bool), np.full(count, np.nan)
        timed_out = 0
        for index, episode in enumerate(episodes):
            if episode["error"]:
                failures.append(Failure(episode["seed"], episode["outcome"], episode["error"]))
                continue
            scored = episode["metrics"]
            if metric not in scored:
                raise unknown("metric", metric, scored)
            for name, value in scored.items():
                if name not in metrics:
                    metrics[name] = np.full(count, np.nan)
                metrics[name][index] = value
            # Giving up early shortens a makespan and a distance, but never raises a throughput.
            gave_up = scored["unfinished"] > 0 and metric in ("makespan", "ticks", "distance")
            cut[index] = episode["outcome"] == "stalled" or gave_up
            timed_out += episode["outcome"] == "time limit" and scored["unfinished"] > 0
            pace[index] = 1000 * episode["timing"]["policy_seconds"] / max(scored["ticks"], 1)
        return cls(metrics, failures, cut, timed_out, pace)

    @property
    def flawed(self) -> bool:
        return bool(self.failures or self.cut.any())


@dataclass(frozen=True)
class Versus:
    """A policy against the baseline, on the seeds that both completed."""

    pairs: int
    wins: int
    ties: int
    difference: Estimate
    gain_percent: Estimate  # positive is better
    verdict: str


@dataclass(frozen=True)
class Standing:
    """One line of the results."""

    point: Mapping[str, Any]
    policy: str
    scores: Scores
    means: Mapping[str, Estimate]
    above_floor_percent: float
    milliseconds_per_tick: float  # of planning: the median over episodes
    versus: Versus | None  # None for the baseline


@dataclass(frozen=True)
class Summary:
    """The standings of a comparison, by point of the sweep and then by policy."""

    plan: Plan
    standings: Sequence[Standing]

    @property
    def timed_out(self) -> int:
        """Count the episodes that the time limit cut short. A throughput is meant to end so."""
        counts = (standing.scores.timed_out for standing in self.standings)
        return 0 if self.plan.metric == "throughput" else sum(counts)

    def as_json(self) -> list[dict[str, Any]]:
        """Return the standings as plain data, with None for what is undefined."""
        plan = self.plan
        return [
            {
                "comparison": plan.title,
                "scenario": plan.scenario.name,
                "sweep": dict(standing.point),
                "policy": standing.policy,
                "baseline": plan.entrants[0].name,
                "metric": plan.metric,
                "episodes": len(plan.seeds),
                "failed": len(standing.scores.failures),
                "cut": int(standing.scores.cut.sum()),
                "mean": _plain(standing.means[plan.metric]),
                "versus": standing.versus and _plain(vars(standing.versus)),
                "above_floor_percent": _plain(standing.above_floor_percent),
                "milliseconds_per_tick": _plain(standing.milliseconds_per_tick),
                "metrics": _plain(standing.means),
            }
            for standing in self.standings
        ]


def _plain(value: Any) -> Any:
    if isinstance(value, Estimate):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summarise(plan: Plan, store: Store) -> Summary:
    """Compare every policy with the first, at every point of the sweep."""

    def scores_of(case: Case, entrant: Entrant) -> Scores:
        return Scores.of(saved_episodes(plan, case, entrant, store), len(plan.seeds), plan.metric)

    standings = []
    for case in plan.cases:
        played = [scores_of(case, entrant) for entrant in plan.entrants]
        for entrant, scores in zip(plan.entrants, played, strict=True):
            means = {name: mean_interval(_known(values)) for name, values in scores.metrics.items()}
            floor = means.get(plan.floor_metric or "", Estimate(math.nan)).value
            gap = 100 * (means[plan.metric].value / floor - 1) if floor > 0 else math.nan
            paces = _known(scores.milliseconds_per_tick)
            pace = float(np.median(paces)) if len(paces) else math.nan
            versus = None if scores is played[0] else compare(scores, played[0], plan.metric)
            standings.append(Standing(case.point, entrant.name, scores, means, gap, pace, versus))
    return Summary(plan, standings)


def _known(values: Array) -> Array:
    return values[~np.isnan(values)]


def compare(scores: Scores, baseline: Scores, metric: str) -> Versus:
    """Judge a policy against the baseline. Failing or giving up can never win or draw."""
    both = ~np.isnan(scores.metrics[metric] + baseline.metrics[metric])
    ours, theirs = scores.metrics[metric][both], baseline.metrics[metric][both]
    difference = paired_difference(ours, theirs)
    lead = direction(metric) * (ours - theirs)
    if len(lead) < _FEWEST_FOR_VERDICT:
        verdict = NOT_COMPARABLE if scores.flawed or baseline.flawed else TOO_FEW
    elif not difference.excludes_zero:
        verdict = NOT_COMPARABLE if scores.flawed or baseline.flawed else UNCLEAR
    elif lead.mean() > 0:
        verdict = NOT_COMPARABLE if scores.flawed else BETTER
    else:
        verdict = NOT_COMPARABLE if baseline.flawed else WORSE
    whole = ~scores.cut[both]
    wins, ties = int(((lead > 0) & whole).sum()), int(((lead == 0) & whole).sum())
    return Versus(len(lead), wins, ties, difference, percent_gain(ours, theirs, metric), verdict)
