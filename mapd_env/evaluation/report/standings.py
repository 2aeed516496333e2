"""The tables and the sentences that present a comparison."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mapd_env.evaluation.report.summary import NOT_COMPARABLE, Standing, Summary, cost_of, ranked
from mapd_env.evaluation.report.tables import BLANK, Table, decimals_for, number
from mapd_env.evaluation.statistics import Estimate
from mapd_env.evaluation.sweeps.outline import value_text

Column = tuple[str, list[str]]  # a heading, and a cell for each standing

# Shown beside the headline where they are not zero, trouble first.
_NOTABLE = (
    "unfinished",
    "depleted",
    "blocked_moves",
    "handovers",
    "recharges",
    "delivered",
    "service_time",
    "makespan",
    "distance",
)
_MOST_NOTABLE = 4
_WITH_DEADLINES = {"on_time": 3, "energy_used": 0}  # shown first, with so many decimals
_MOST_FAILURES = 5  # that are described one by one
_RIVAL, _GAIN_OVER_RIVAL = "best non-learner", "gain over it, %"
_TEXT = ("comparison", "metric", "baseline", "best other", "verdict", "control", "learner", _RIVAL)


def words(name: str) -> str:
    """Turn a metric's or a problem's name into words."""
    return name.replace("_", " ")


def point_text(point: Mapping[str, Any]) -> str:
    """Write settings as they are typed."""
    return ", ".join(f"{key}={value_text(value)}" for key, value in point.items())


def conditions(summary: Summary) -> str:
    """Say in a line what was played."""
    plan, seeds = summary.plan, summary.plan.seeds
    settings = {k: v for k, v in plan.changes.items() if k not in plan.cases[0].point}
    played = f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
    scenario = plan.scenario_name if plan.heading else ""
    better = "higher" if plan.higher_is_better else "lower"
    parts = ", ".join(part for part in (scenario, point_text(settings), played) if part)
    return f"{parts}; {better} {words(plan.metric)} is better"


def headline_table(summary: Summary) -> Table:
    """Tabulate the headline metric, and each policy against the baseline."""
    plan, standings = summary.plan, summary.standings
    means = [standing.means[plan.metric] for standing in standings]
    decimals = decimals_for([end for mean in means for end in mean])
    columns = [(words(plan.metric), [estimate_text(mean, decimals) for mean in means])]

    def against(heading: str, text: Callable[[Any], str], baseline: str = "") -> None:
        columns.append((heading, [text(s.versus) if s.versus else baseline for s in standings]))

    if any(standing.scores.failures for standing in standings):
        columns.append(("failed", [str(len(s.scores.failures)) for s in standings]))
    if any(standing.scores.cut.any() for standing in standings):
        columns.append(("cut", [str(s.scores.cut.sum()) for s in standings]))
    if len(plan.entrants) > 1:
        against("difference", lambda versus: estimate_text(versus.difference, decimals, "+"))
        against("gain", lambda versus: _percent(versus.gain_percent.value, 1, "+"))
        against("wins", lambda versus: f"{versus.wins}/{versus.pairs}")
        against("verdict", lambda versus: versus.verdict, baseline="baseline")
    if any(standing.needs_rival for standing in standings):
        columns += _rival_columns(standings)
        columns += [_means_column(standings, "distance")] * (plan.metric != "distance")
    return _table(summary, f"{plan.title} ({conditions(summary)})", columns, caveats(summary))


def _rival_columns(standings: Sequence[Standing]) -> list[Column]:
    rivals, gains = zip(*map(_rival_cells, standings), strict=True)
    return [(_RIVAL, list(rivals)), (_GAIN_OVER_RIVAL, list(gains))]


def _rival_cells(standing: Standing) -> tuple[str, str]:
    """Name the best policy that does not learn, and give the gain over it."""
    if standing.rival is None or standing.versus_rival is None:
        return ("none played", BLANK) if standing.needs_rival else ("", "")
    versus = standing.versus_rival
    unfair = versus.verdict == NOT_COMPARABLE
    return standing.rival.label, NOT_COMPARABLE if unfair else estimate_text(
        versus.gain_percent, 1, "+"
    )


def _means_column(standings: Sequence[Standing], metric: str, most_decimals: int = 2) -> Column:
    values = [_mean(standing, metric).value for standing in standings]
    decimals = min(decimals_for(values), most_decimals)
    return words(metric), [number(value, decimals) for value in values]


def details_table(summary: Summary) -> Table:
    """Tabulate the gap to the floor, the planning time, and the means of a few other metrics."""
    plan, standings = summary.plan, summary.standings
    columns: list[Column] = [("control", [standing.entrant.control for standing in standings])]
    if any(math.isfinite(standing.above_floor_percent) for standing in standings):
        columns.append(("above floor", [_gap(s.above_floor_percent) for s in standings]))
    columns.append(("planning ms/tick", [_pace(s.milliseconds_per_tick) for s in standings]))
    notable = [
        name
        for name in _NOTABLE
        if name != plan.metric and any(_mean(standing, name).value > 0 for standing in standings)
    ]
    shown, learning = notable[:_MOST_NOTABLE], any(standing.needs_rival for standing in standings)
    if learning and "distance" not in shown:
        shown.append("distance")
    own = dict.fromkeys(name for standing in standings for name in standing.scores.own_metrics)
    measured = {name for standing in standings for name in standing.means} - own.keys()
    for name, decimals in _WITH_DEADLINES.items():
        if {name, "on_time"} <= measured and name != plan.metric:
            columns.append(_means_column(standings, name, decimals))
    columns += [_means_column(standings, name) for name in shown]
    columns += [_means_column(standings, name, 5) for name in own if name != plan.metric]
    columns += _rival_columns(standings) if learning else []
    return _table(summary, f"{plan.title}: other measures", columns)


def metric_tables(summary: Summary) -> list[Table]:
    """Tabulate every metric with its interval: a table for each point, a column for each policy."""
    tables, width = [], len(summary.plan.entrants)
    for group in summary.points:
        rows = []
        for name in dict.fromkeys(name for standing in group for name in standing.means):
            means = [_mean(standing, name) for standing in group]
            decimals = decimals_for([end for mean in means for end in mean])
            rows.append([words(name), *(estimate_text(mean, decimals) for mean in means)])
        if any(standing.needs_rival for standing in group):
            rows += [[heading, *cells] for heading, cells in _rival_columns(group)]
        header = [point_text(group[0].point) or "metric", *(s.label for s in group)]
        tables.append(Table(header[0], header, rows, [False] + [True] * width))
    return tables


def settings_table(summary: Summary) -> Table:
    """Tabulate every setting, with all its values where it is swept."""
    cases = summary.plan.cases
    rows = [
        (key, ", ".join(dict.fromkeys(value_text(case.settings.get(key)) for case in cases)))
        for key in cases[0].settings
    ]
    return Table("Settings", ("setting", "value"), rows, (False, False))


def overview_table(summaries: Sequence[Summary]) -> Table:
    """Tabulate each comparison's best rival to its baseline, and its best policy that learns.

    A sweep has a row for each point.
    """
    rows = []
    learning = any(one.needs_rival for summary in summaries for one in summary.standings)
    for summary in summaries:
        plan = summary.plan
        for point in summary.points:
            baseline, *others = point
            best = next(iter(ranked(others, plan)), None)
            against = [BLANK, BLANK, ""]
            if best and best.versus:
                gain = estimate_text(best.versus.gain_percent, 1, "+")
                against = [best.label, gain, best.versus.verdict]
            title = ", ".join(filter(None, (plan.title, point_text(baseline.point))))
            rows.append([title, words(plan.metric), baseline.label, *against])
            if learners := ranked([one for one in point if one.needs_rival], plan):
                _, (distance,) = _means_column(learners[:1], "distance", 0)
                rows[-1] += [learners[0].label, *_rival_cells(learners[0]), distance]
            elif learning:
                rows[-1] += [""] * 4
    header = ["comparison", "metric", "baseline", "best other", "gain, %", "verdict"]
    header += ["learner", _RIVAL, _GAIN_OVER_RIVAL, "distance"] * learning
    return Table("Overview", header, rows, [name not in _TEXT for name in header])


def caveats(summary: Summary) -> list[str]:
    """Say what a reader must know before quoting the numbers."""
    plan = summary.plan
    notes = list(plan.notes)
    if plan.fixed_tasks and len(plan.seeds) > 1:
        means = [standing.means[plan.metric] for standing in summary.standings]
        notes.append(
            "The tasks are fixed and every seed gave the same result: this is one instance."
            if all(mean.low == mean.high for mean in means)
            else "The tasks are fixed, so the intervals say nothing about other task lists."
        )
    if summary.timed_out:
        notes.append(f"{summary.timed_out} episodes met the time limit with tasks undone.")
    if any(standing.scores.cut.any() for standing in summary.standings):
        notes.append("A cut episode stalled or left items undone, which can flatter its score.")
    notes += _fairness_notes(summary)
    failing = [standing for standing in summary.standings if standing.scores.failures]
    for standing in failing[:_MOST_FAILURES]:
        failures = standing.scores.failures
        where = f" at {point_text(standing.point)}" if standing.point else ""
        seed, outcome, error = failures[0]
        notes.append(
            f"{standing.policy}{where} failed in {len(failures)} of {len(plan.seeds)} episodes, "
            f"which its means leave out. Seed {seed} ({outcome}): {error}"
        )
    return notes


def _fairness_notes(summary: Summary) -> list[str]:
    plan, notes = summary.plan, []
    for point in summary.points:
        for one in point:
            if one.scores.glimpse:
                notes.append(
                    f"{one.policy} is clairvoyant, and gets no verdict: {one.scores.glimpse}."
                )
            if "central" in one.marks:
                notes.append("A central policy knows what this problem's robots may not see.")
            if plan.metric in one.scores.own_metrics:
                notes.append(
                    f"The checker cannot recompute {plan.metric}, the problem's own metric."
                )
            if one.needs_rival and one.rival is None:
                notes.append("To see what learning adds, also play a policy that does not learn.")
            notes += [
                f"{other.policy} has a better mean than the best non-learner, but failed or cut "
                "episodes."
                for other in point
                if one.rival and other.may_be_rival and other.policy != one.policy
                if cost_of(other, plan) < cost_of(one.rival, plan)
            ]
    return list(dict.fromkeys(notes))


def _table(summary: Summary, title: str, columns: list[Column], notes: Sequence[str] = ()) -> Table:
    """Put the sweep's settings and the policy before the columns."""
    standings, width = summary.standings, len(summary.plan.entrants)
    labels = [
        (key, [value_text(standing.point[key]) for standing in standings])
        for key in standings[0].point
    ]
    labels.append(("policy", [standing.label for standing in standings]))
    header, cells = zip(*labels, *columns, strict=True)
    numeric = [False] * len(labels) + [heading not in _TEXT for heading, _ in columns]
    breaks = frozenset(range(width, len(standings), width) if width > 1 else ())
    fold = header.index(_RIVAL) if _RIVAL in header else 0
    rows = list(zip(*cells, strict=True))
    return Table(title, header, rows, numeric, notes, breaks, len(labels), fold)


def _mean(standing: Standing, metric: str) -> Estimate:
    return standing.means.get(metric, Estimate(math.nan))


def estimate_text(estimate: Estimate, decimals: int, sign: str = "") -> str:
    """Write a value with its interval, if it has one."""
    value, low, high = (number(end, decimals, sign) for end in estimate)
    return value if low == BLANK else f"{value} [{low}, {high}]"


def _percent(value: float, decimals: int, sign: str = "") -> str:
    return f"{number(value, decimals, sign)}%" if math.isfinite(value) else BLANK


def _gap(percent: float) -> str:
    return f"{percent / 100:.0f} times" if percent >= 1000 else _percent(percent, 1)


def _pace(milliseconds: float) -> str:
    return number(milliseconds, 3 if milliseconds < 1 else 1)
