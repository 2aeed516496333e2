"""What `mapd train` says of a run: the stage, the metric and the baseline behind each figure."""

import itertools
import math
from collections.abc import Sequence

from mapd_agents.validation import Row, Yardstick, gain, headlines, kept


def metric_name(yardstick: Yardstick) -> str:
    """Name a scenario's headline metric, and its direction."""
    direction = "higher" if yardstick["higher_is_better"] else "lower"
    return f"{yardstick['metric']} ({direction} is better)"


def heading(yardsticks: Sequence[Yardstick]) -> str:
    """Say what is measured, and what the baseline scores."""
    return "\n".join(
        f"{stick['scenario']}: {metric_name(stick)} on {stick['episodes']} validation seeds; "
        f"{stick['policy']} scores {stick['headline']:.3f}"
        for stick in yardsticks
    )


def _score(row: Row, yardsticks: Sequence[Yardstick]) -> str:
    metrics = "/".join(dict.fromkeys(stick["metric"] for stick in yardsticks))
    figures = ", ".join(f"{headline:.3f}" for headline in headlines(row))
    percent = gain(row, yardsticks)
    if math.isnan(percent):
        return f"{metrics} {figures}"
    side = "worse" if percent < 0 else "better"
    return f"{metrics} {figures}, {abs(percent):.1f}% {side} than {yardsticks[0]['policy']}"


def line(row: Row, yardsticks: Sequence[Yardstick]) -> str:
    """Describe one validation."""
    spent = f"{row['cpu_seconds']:5.0f} s {row['steps']:11,} decisions"
    text = f"{spent}  {row['stage']:19}  {_score(row, yardsticks)}"
    if row.get("collapsed"):
        text += f"; {row['collapsed']} of {row['episodes']} episodes collapsed"
    return text


def summary(curve: Sequence[Row], yardsticks: Sequence[Yardstick]) -> str:
    """Say where each stage ended, and which weights were kept."""
    lines = [
        f"After {stage}: {_score(list(rows)[-1], yardsticks)}."
        for stage, rows in itertools.groupby(curve, lambda row: row["stage"])
    ]
    best = kept(curve)
    lines.append(f"Kept the weights from {best['stage']}: {_score(best, yardsticks)}.")
    if best.get("collapsed"):
        lines.append(
            f"No weights passed validation: these collapsed in {best['collapsed']} of "
            f"{best['episodes']} episodes, by a stall, a depleted robot, or a reward far below "
            f"{yardsticks[0]['policy']}'s worst. Train for longer, or from a better teacher."
        )
    return "\n".join(lines)
