"""The plots of a comparison: each policy's score, and its paired difference from the baseline."""

import io
import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mapd_env.evaluation.report.standings import point_text, words
from mapd_env.evaluation.report.summary import Standing, Summary
from mapd_env.evaluation.statistics import Estimate
from mapd_env.evaluation.sweeps.outline import value_text

# Grey for the baseline, then Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#59636e", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "osD^vPX*"
_MOST_DOTS = 200  # episodes drawn for one policy
_MOST_ROWS = 8  # of panels, one for each combination of a sweep's further settings
_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8c959f",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9.5,
    "grid.color": "#eaeef2",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "mapd-env",
    "text.parse_math": False,  # a name may hold dollar signs
}


def draw_plots(summary: Summary) -> dict[str, bytes]:
    """Draw a comparison, and return it as "svg" and as "pdf"."""
    with mpl.rc_context(_STYLE):
        figure = _sweep_figure(summary) if len(summary.plan.cases) > 1 else _point_figure(summary)
        files = {}
        for suffix, undated in (("svg", {"Date": None}), ("pdf", {"CreationDate": None})):
            file = io.BytesIO()
            figure.savefig(file, format=suffix, metadata=undated)
            files[suffix] = file.getvalue()
    return files


def _panels(summary: Summary, rows: int, height: float, **sharing: bool) -> tuple[Figure, Any]:
    figure = Figure(figsize=(11, rows * height), layout="constrained")
    columns = min(len(summary.plan.entrants), 2)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)  # type: ignore[call-overload]


def _labels(summary: Summary) -> tuple[str, str]:
    plan = summary.plan
    better = "higher" if plan.higher_is_better else "lower"
    baseline = summary.standings[0].label
    return f"{words(plan.metric)} ({better} is better)", f"difference from {baseline}"


def _look(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _point_figure(summary: Summary) -> Figure:
    """Draw a row for each policy: its episodes as dots, and their mean with its interval."""
    standings, metric = summary.standings, summary.plan.metric
    figure, (panels,) = _panels(summary, 1, 0.8 + 0.42 * len(standings), sharey=True)
    baseline = standings[0].scores.metrics[metric]
    for row, standing in enumerate(standings):
        values = standing.scores.metrics[metric]
        _draw_row(panels[0], row, values, standing.means[metric])
        if standing.versus:
            _draw_row(panels[1], row, values - baseline, standing.versus.difference)
    panels[0].set_yticks(range(len(standings)), [_name([standing]) for standing in standings])
    panels[0].set_ylim(len(standings) - 0.4, -0.6)
    for panel, label in zip(panels, _labels(summary), strict=False):
        panel.set_xlabel(label)
        panel.grid(visible=False, axis="y")
        panel.tick_params(axis="y", length=0)
    for panel in panels[1:]:
        panel.axvline(0, color=_COLOURS[0], linewidth=1)
    return figure


def _draw_row(panel: Axes, row: int, values: Any, mean: Estimate) -> None:
    dots = values[:_MOST_DOTS]
    spread = np.linspace(0.14, 0.34, len(dots))
    colour = _look(row)["color"]
    panel.plot(dots, row + spread, ".", color=colour, alpha=0.4, markeredgewidth=0)
    panel.plot([mean.low, mean.high], [row, row], color=colour, linewidth=2.2)
    panel.plot(mean.value, row, **_look(row), markeredgecolor="white", markersize=7)


def _name(standings: Sequence[Standing]) -> str:
    """Name a policy with its marks, and say if its means hide failed or cut episodes."""
    marks = list(dict.fromkeys(mark for standing in standings for mark in standing.marks))
    marks += ["some failed or cut"] * any(standing.scores.flawed for standing in standings)
    return f"{standings[0].policy:.40}" + (f" ({', '.join(marks)})" if marks else "")


def _sweep_figure(summary: Summary) -> Figure:
    """Draw a line for each policy, along the first setting that varies."""
    plan = summary.plan
    first, last = plan.cases[0].point, plan.cases[-1].point
    along = next((key for key in first if repr(first[key]) != repr(last[key])), next(iter(first)))
    groups: dict[str, list[Standing]] = {}
    for standing in summary.standings:
        others = {key: value for key, value in standing.point.items() if key != along}
        groups.setdefault(point_text(others), []).append(standing)
    figure, grid = _panels(summary, min(len(groups), _MOST_ROWS), 3.1)
    if len(groups) > _MOST_ROWS:
        figure.suptitle(f"The first {_MOST_ROWS} of {len(groups)} combinations")

    for (title, standings), panels in zip(groups.items(), grid, strict=False):
        for index, entrant in enumerate(plan.entrants):
            line = [standing for standing in standings if standing.policy == entrant.name]
            places = [standing.point[along] for standing in line]
            _draw_line(panels[0], index, places, [s.means[plan.metric] for s in line])
            if differences := [s.versus.difference for s in line if s.versus]:
                _draw_line(panels[1], index, places, differences)
        panels[0].set_title(title)
        for panel, label in zip(panels, _labels(summary), strict=False):
            panel.set(xlabel=along, ylabel=label)
        for panel in panels[1:]:
            panel.axhline(0, color=_COLOURS[0], linewidth=1)
    width = len(plan.entrants)
    names = [_name(summary.standings[index::width]) for index in range(width)]
    figure.legend(grid[0][0].lines, names, loc="outside right upper")
    return figure


def _draw_line(panel: Axes, index: int, places: list[Any], estimates: list[Estimate]) -> None:
    """Join the estimates if the setting is a number; otherwise set them side by side."""
    value, low, high = np.array(estimates).T
    look = _look(index)
    if all(type(place) in (int, float) for place in places):
        order, x = np.argsort(places), np.sort(places)
        panel.plot(x, value[order], **look, markersize=4.5)
        panel.fill_between(x, low[order], high[order], color=look["color"], alpha=0.18, linewidth=0)
        gaps = [b - a for a, b in itertools.pairwise(x)]
        if min(gaps) > sum(gaps) / 20:  # room to label every value
            panel.set_xticks(x)
    else:
        x = np.arange(len(places)) + 0.05 * index
        panel.plot(x, value, **look, linestyle="none", markersize=4.5)
        panel.vlines(x, low, high, color=look["color"])
        panel.set_xticks(range(len(places)), map(value_text, places))
        panel.set_xlim(-0.5, len(places) - 0.4)
