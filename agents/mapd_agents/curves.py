"""The picture of a training run."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from mapd_env.formats.text import write_atomically


def draw_curve(curve: list[dict[str, float]], metric: str, title: str, path: Path) -> None:
    """Plot the headline metric on validation seeds, and ring the weights that were kept."""
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes, best = figure.subplots(), max(curve, key=lambda row: row["reward"])
    axes.plot([row["steps"] / 1e6 for row in curve], [row["headline"] for row in curve], ".-")
    axes.plot(best["steps"] / 1e6, best["headline"], "o", ms=11, mfc="none", label="kept")
    axes.set(xlabel="decisions (millions)", ylabel=f"{metric} on validation seeds")
    axes.set_title(title, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    write_atomically(path, picture.getvalue())
