"""The schedule chart: what each robot carries when, and where items change robots."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from PIL import Image

from mapd_env.arrays import NEVER, NONE
from mapd_env.render.looks import AMBER, GREY, INK, PURPLE, RED, SLATE, Mark
from mapd_env.render.scene import Scene

KEY = {
    AMBER: "carries an item",
    "#bf94d4": "carries an item that changes robots",
    RED: "past its deadline",
    GREY: "delayed",
    INK: "out of action",
}
_DIRECT, _RELAYED, _LATE, _DELAYED, _DOWN = KEY


class Bar(NamedTuple):
    """A rectangle of the chart. Robot r's row runs from r - 0.5 down to r + 0.5."""

    start: int
    end: int
    top: float
    height: float
    colour: str
    item: int


def bars_of(scene: Scene) -> list[Bar]:
    """Lay out the chart. A robot's row has a lane for each item that it carries at once."""
    relayed = {item for *_, item in scene.handovers}
    free_at: dict[int, list[int]] = defaultdict(list)  # of each robot's lanes
    bars, rides = [], []
    for kind, start, end, robot, _, item in np.sort(scene.marks, order="start").tolist():
        end = min(end, scene.ticks)
        if kind in (Mark.DELAYED, Mark.DOWN):
            colour, height = (_DOWN, 0.2) if kind == Mark.DOWN else (_DELAYED, 0.96)
            bars.append(Bar(start, end, robot - height / 2, height, colour, NONE))
        elif kind == Mark.CARGO:
            lanes = free_at[robot]
            lane = next((n for n, tick in enumerate(lanes) if tick <= start), len(lanes))
            lanes[lane : lane + 1] = [end]
            rides.append((start, end, robot, lane, item))
    most = max(map(len, free_at.values()), default=1)
    for start, end, robot, lane, item in rides:
        height = 0.8 / (most if len(scene.robots) <= 20 else len(free_at[robot]))
        top = robot - 0.4 + lane * height
        bars.append(
            Bar(start, end, top, 0.9 * height, _RELAYED if item in relayed else _DIRECT, item)
        )
        late = max(scene.trace["items"][item].get("deadline", NEVER), start)
        if late < end:
            bars.append(Bar(late, end, top + 0.6 * height, 0.3 * height, _LATE, item))
    return bars


def draw_schedule(scene: Scene, tick: int, width: int, scale: int) -> Image.Image:
    """Draw the chart `width` pixels wide, with a line at `tick`."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    robots, dpi = len(scene.robots), 100 * scale
    inches = width / dpi, 1.1 + min(0.4 * robots, 4.8)
    figure = Figure(inches, dpi=dpi, layout="constrained", facecolor="white")
    axes, bars = figure.subplots(), bars_of(scene)
    for robot in range(0, robots, 2):
        axes.axhspan(robot - 0.5, robot + 0.5, color="#f1f3f5", linewidth=0, zorder=0)
    if bars:
        starts, ends, tops, heights, colours, _ = zip(*bars, strict=True)
        widths = np.subtract(ends, starts) - scene.ticks / 800  # a gap parts one load from the next
        axes.barh(tops, widths.clip(min=0.3), heights, starts, color=colours, align="edge")
    for when, giver, receiver, _ in scene.handovers:
        arrow = {"arrowstyle": "-|>", "color": PURPLE, "shrinkA": 0, "shrinkB": 0, "lw": 0.9}
        axes.annotate("", (when, receiver), (when, giver), arrowprops=arrow, size=7)
    axes.set(xlim=(0, max(scene.ticks, 1)), ylim=(robots - 0.5, -0.5))
    axes.set_xlabel("tick", size=9)
    axes.set_ylabel("robot", size=9)
    axes.yaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    used = {bar.colour for bar in bars}
    key = [
        *(Patch(color=colour, label=label) for colour, label in KEY.items() if colour in used),
        *axes.plot([], [], color=PURPLE, marker=">", markersize=4, label="handover"),
        axes.axvline(tick, color=SLATE, linestyle="--", linewidth=0.8, label="the tick above"),
    ]
    figure.legend(handles=key, loc="outside lower left", ncols=3, frameon=False, fontsize=8)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    return Image.frombytes("RGBA", size, pixels).convert("RGB")
