"""How each policy of a comparison did, alone and against the baseline."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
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
from mapd_env.evaluation.sweeps.outline import Entrant, Outline
from mapd_env.evaluation.sweeps.results import saved_episodes
from mapd_env.evaluation.sweeps.store import Store

BETTER, WORSE, UNCLEAR = "better", "worse", "no clear difference"
NOT_COMPARABLE, TOO_FEW, NO_VERDICT = "not comparable", "too few episodes", "no verdict"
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
    timed_out: int  # episodes that met the time limit with tasks unfinished or yet to come
    milliseconds_per_tick: Array
    glimpse: str  # how the policy got at the future, if it did in any episode
    own_metrics: Sequence[str]  # those that a user's problem added

    @classmethod
    def of(cls, episodes: Iterable[Mapping[str, Any]], count: int, metric: str) -> "Scores":
        """Gather `count` episodes, to be judged by `metric`."""
        metrics = {metric: np.full(count, np.nan)}
        failures, cut, pace = [], np.zeros(count, bool), np.full(count, np.nan)
        timed_out, glimpse, own = 0, "", dict[str, None]()
        for index, episode in enumerate(episodes):
            glimpse = glimpse or episode.get("glimpse", "")
            own |= dict.fromkeys(episode.get("own_metrics", ()))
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
            undone = scored["unfinished"] + episode.get("unreleased", 0) > 0
            gave_up = undone and metric in ("makespan", "ticks", "distance")
            cut[index] = episode["outcome"] == "stalled" or gave_up
            timed_out += episode["outcome"] == "time limit" and undone
            pace[index] = 1000 * episode["timing"]["policy_seconds"] / max(scored["ticks"], 1)
        return cls(metrics, failures, cut, timed_out, pace, glimpse, list(own))

    @property
    def flawed(self) -> bool:
        return bool(self.failures or self.cut.any())


@dataclass(frozen=True)
class Versus:
    """A policy against another, on the seeds that both completed."""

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
    entrant: Entrant
    marks: Sequence[str]  # what sets it apart from a fair rival
    scores: Scores
    means: Mapping[str, Estimate]
    above_floor_percent: float
    milliseconds_per_tick: float  # of planning: the median over episodes
    versus: Versus | None  # None for the baseline
    rival: "Standing | None" = None  # the best policy that does not learn, if it `needs_rival`
    versus_rival: Versus | None = None

    @property
    def policy(self) -> str:
        return self.entrant.name

    @property
    def label(self) -> str:
        """The policy's name with its marks, as every table shows it."""
        return f"{self.policy} ({', '.join(self.marks)})" if self.marks else self.policy

    @property
    def needs_rival(self) -> bool:
        """Whether its gain over the baseline alone could give learning too much credit."""
        return self.entrant.learns or self.entrant.rolls_out or bool(self.entrant.weights_hash)

    @property
    def may_be_rival(self) -> bool:
        """Whether it can stand for the best that is done without learning."""
        return not (self.entrant.learns or self.entrant.rolls_out or self.scores.glimpse)


@dataclass(frozen=True)
class Summary:
    """The standings of a comparison, by point of the sweep and then by policy."""

    plan: Outline
    standings: Sequence[Standing]

    @property
    def points(self) -> list[Sequence[Standing]]:
        """The standings at each point of the sweep."""
        width = len(self.plan.entrants)
        return [self.standings[at : at + width] for at in range(0, len(self.standings), width)]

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
                "scenario": plan.scenario_name,
                "sweep": dict(standing.point),
                "policy": standing.policy,
                "baseline": plan.entrants[0].name,
                "metric": plan.metric,
                "higher_is_better": plan.higher_is_better,
                "learns": standing.entrant.learns,
                "rolls_out": standing.entrant.rolls_out,
                "central": standing.entrant.central,
                "clairvoyant": bool(standing.scores.glimpse),
                "episodes": len(plan.seeds),
                "failed": len(standing.scores.failures),
                "cut": int(standing.scores.cut.sum()),
                "mean": plain_numbers(standing.means[plan.metric]),
                "versus": standing.versus and plain_numbers(vars(standing.versus)),
                "best_non_learner": standing.rival and standing.rival.policy,
                "versus_non_learner": standing.versus_rival
                and plain_numbers(vars(standing.versus_rival)),
                "above_floor_percent": plain_numbers(standing.above_floor_percent),
                "milliseconds_per_tick": plain_numbers(standing.milliseconds_per_tick),
                "metrics": plain_numbers(standing.means),
            }
            for standing in self.standings
        ]


def plain_numbers(value: Any) -> Any:
    """Turn estimates into dicts, and what is undefined into None."""
    if isinstance(value, Estimate):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {key: plain_numbers(inner) for key, inner in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summarise(plan: Outline, store: Store) -> Summary:
    """Compare every policy with the first, and those that learn with the best that does not."""
    standings = []
    for case in plan.cases:
        point: list[Standing] = []
        for entrant, key in zip(plan.entrants, case.keys, strict=True):
            episodes = saved_episodes(plan, case, entrant, key, store)
            scores = Scores.of(episodes, plan.episodes, plan.metric)
            means = {name: mean_interval(_known(values)) for name, values in scores.metrics.items()}
            floor = means.get(plan.floor_metric or "", Estimate(math.nan)).value
            gap = 100 * (means[plan.metric].value / floor - 1) if floor > 0 else math.nan
            paces = _known(scores.milliseconds_per_tick)
            pace = float(np.median(paces)) if len(paces) else math.nan
            versus = _against(scores, point[0], plan) if point else None
            marks = ["clairvoyant"] * bool(scores.glimpse)
            marks += ["central"] * (entrant.central and not plan.robots_see_each_other)
            point.append(Standing(case.point, entrant, marks, scores, means, gap, pace, versus))
        standings += [_with_rival(standing, point, plan) for standing in point]
    return Summary(plan, standings)


def _against(scores: Scores, other: Standing, plan: Outline) -> Versus:
    return compare(scores, other.scores, plan.metric, plan.higher_is_better)


def _with_rival(standing: Standing, point: Sequence[Standing], plan: Outline) -> Standing:
    rivals = [other for other in point if other.may_be_rival and other is not standing]
    if not standing.needs_rival or not rivals:
        return standing
    rival = ranked(rivals, plan)[0]
    return replace(standing, rival=rival, versus_rival=_against(standing.scores, rival, plan))


def cost_of(standing: Standing, plan: Outline) -> float:
    """Return the mean, signed so that lower is better. With no mean, it is the worst."""
    mean = standing.means[plan.metric].value
    return math.inf if math.isnan(mean) else -mean if plan.higher_is_better else mean


def ranked(standings: Sequence[Standing], plan: Outline) -> list[Standing]:
    """Sort by mean, best first; then those with failed or cut episodes; then the clairvoyant."""
    return sorted(
        standings, key=lambda one: (bool(one.scores.glimpse), one.scores.flawed, cost_of(one, plan))
    )


def _known(values: Array) -> Array:
    return values[~np.isnan(values)]


def compare(
    scores: Scores, baseline: Scores, metric: str, higher_is_better: bool | None = None
) -> Versus:
    """Judge a policy against the baseline. Failing or giving up can never win or draw."""
    both = ~np.isnan(scores.metrics[metric] + baseline.metrics[metric])
    ours, theirs = scores.metrics[metric][both], baseline.metrics[metric][both]
    difference = paired_difference(ours, theirs)
    lead = direction(metric, higher_is_better) * (ours - theirs)
    if scores.glimpse or baseline.glimpse:
        verdict = NO_VERDICT
    elif len(lead) < _FEWEST_FOR_VERDICT or math.isnan(difference.low):
        verdict = NOT_COMPARABLE if scores.flawed or baseline.flawed else TOO_FEW
    elif not difference.excludes_zero:
        verdict = NOT_COMPARABLE if scores.flawed or baseline.flawed else UNCLEAR
    elif lead.mean() > 0:
        verdict = NOT_COMPARABLE if scores.flawed else BETTER
    else:
        verdict = NOT_COMPARABLE if baseline.flawed else WORSE
    whole = ~scores.cut[both]
    wins, ties = int(((lead > 0) & whole).sum()), int(((lead == 0) & whole).sum())
    gain = percent_gain(ours, theirs, metric, higher_is_better)
    return Versus(len(lead), wins, ties, difference, gain, verdict)
