"""The picture of a training run."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mapd_agents.commentary import metric_name
from mapd_agents.recipes import EVOLUTION, PPO
from mapd_agents.validation import Row, Yardstick, headlines, kept
from mapd_env.formats.text import write_atomically

STAGE_COLOURS, OTHER_STAGE = {PPO: "#0072b2", EVOLUTION: "#d55e00"}, "#009e73"
PANELS_ACROSS = 3


def _panel(axes: Axes, curve: Sequence[Row], yardstick: Yardstick, scenario: int) -> None:
    points = np.array([(row["steps"] / 1e6, headlines(row)[scenario]) for row in curve])
    stages = np.array([row["stage"] for row in curve])
    for stage in dict.fromkeys(stages.tolist()):
        own, colour = np.flatnonzero(stages == stage), STAGE_COLOURS.get(stage, OTHER_STAGE)
        start = max(own[0] - 1, 0)  # a stage's line begins where the last one ended
        marked = (own - start).tolist()
        way = points[start : own[-1] + 1].T
        style, size = ("o-", 4) if own[-1] else ("s", 7)  # the first stage is one point
        axes.plot(*way, style, ms=size, c=colour, markevery=marked, label=stage)
    axes.axhline(yardstick["headline"], c="0.35", ls="--", lw=1, label=yardstick["policy"])
    if collapsed := [index for index, row in enumerate(curve) if row.get("collapsed")]:
        axes.plot(*points[collapsed].T, "kx", ms=8, label="an episode collapsed")
    axes.plot(*points[curve.index(kept(curve))], "ko", ms=11, mfc="none", label="kept")
    axes.set_xlabel("decisions (millions)")
    axes.set_ylabel(metric_name(yardstick), parse_math=False)
    axes.set_title(yardstick["scenario"], parse_math=False, fontsize="medium", wrap=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def curve_figure(curve: Sequence[Row], yardsticks: Sequence[Yardstick]) -> Figure:
    """Plot each scenario's headline, stage by stage, beside the baseline's."""
    across = min(len(yardsticks), PANELS_ACROSS)
    down = -(-len(yardsticks) // across)
    figure = Figure(figsize=(3.4 + 3.6 * across, 0.8 + 3.2 * down), layout="constrained")
    for index, yardstick in enumerate(yardsticks):
        _panel(figure.add_subplot(down, across, index + 1), curve, yardstick, index)
    figure.suptitle(f"Means over {yardsticks[0]['episodes']} validation seeds")
    entries = figure.axes[0].get_legend_handles_labels()
    legend = figure.legend(*entries, loc="outside right center", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def draw_curve(curve: Sequence[Row], yardsticks: Sequence[Yardstick], path: Path) -> None:
    """Write the picture as a PNG."""
    picture = io.BytesIO()
    curve_figure(curve, yardsticks).savefig(picture, format="png", dpi=120)
    write_atomically(path, picture.getvalue())
