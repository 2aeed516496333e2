"""An interactive replay that works offline: a page, a part of one, or a notebook's output."""

import base64
import html
import json
import zlib
from importlib.resources import files
from typing import Any

import numpy as np

from mapd_env.errors import InputError
from mapd_env.render import looks
from mapd_env.render.legend import ground_entries, mark_entries
from mapd_env.render.looks import LOOKS, Mark
from mapd_env.render.marks import FIELDS, Trace, heading_at
from mapd_env.render.scene import HEAT_UNITS, TRAIL_TICKS, Scene
from mapd_env.render.schedule import KEY, bars_of

__all__ = ["Replay", "replay_assets"]

_SCRIPTS = ("episode.js", "glyphs.js", "stage.js", "charts.js", "player.js")


def _read(name: str) -> str:
    return (files("mapd_env.render") / "page" / name).read_text(encoding="utf-8")


def replay_assets() -> str:
    """Return the HTML, a script with its style, that a page needs once for all its fragments."""
    tables = {
        "MARK": {kind.name: kind for kind in Mark},
        "LOOKS": [LOOKS[kind]._asdict() for kind in Mark],
        "SHAPES": looks.SHAPES,
        "GROUND": looks.GROUND,
        "COLOURS": {name: getattr(looks, name.upper()) for name in ("ink", "slate", "purple")},
        "ORDER_COLOURS": looks.ORDER_COLOURS,
        "CHARGE_COLOURS": looks.CHARGE_COLOURS,
        "HEAT_COLOURS": looks.HEAT_COLOURS,
        "HEAT_UNITS": HEAT_UNITS,
        "SCHEDULE_KEY": KEY,
        "TRAIL_TICKS": TRAIL_TICKS,
        "TEMPLATE": f"<style>{_read('player.css')}</style>{_read('player.html')}",
    }
    constants = "".join(f"const {name} = {json.dumps(value)};\n" for name, value in tables.items())
    code = constants.replace("<", r"\u003c") + "".join(map(_read, _SCRIPTS))
    return f'<script>\n(() => {{\n"use strict";\n{code}}})();\n</script>'


def _describe(scene: Scene) -> dict[str, Any]:
    """Gather what episode.js reads. Columns and differences compress far better than records."""
    trace, marks = scene.trace, np.sort(scene.marks, order=["kind", "start"])
    columns = {name: marks[name] for name in FIELDS}
    columns["end"] = np.minimum(marks["end"], scene.ticks + 1) - marks["start"]
    columns["start"] = np.diff(marks["start"], prepend=0)
    terms = ["order", "deadline"] if scene.has_orders or scene.has_windows else []
    return {
        "title": scene.title,
        "outcome": trace.get("outcome", ""),
        "ticks": scene.ticks,
        "ground": scene.ground,
        "starts": scene.cells(0, 0)[:, 0].tolist(),
        "moves": [robot["moves"] for robot in scene.robots],
        "headings": [heading_at(robot, 0) for robot in scene.robots] if scene.has_turning else None,
        "marks": {name: column.tolist() for name, column in columns.items()},
        "items": {name: [item.get(name) for item in trace["items"]] for name in terms},
        "orderNames": trace.get("order_names") or [],
        "deliveries": np.diff(scene.deliveries, prepend=0).astype(int).tolist(),
        "handovers": scene.handovers if scene.has_handovers else None,
        "charge": np.diff(scene.charge, prepend=0).tolist() if scene.has_energy else None,
        "chargeDrop": scene.charge_drop,
        "heat": {name: scene.heat(name).tolist() for name in HEAT_UNITS},
        "schedule": bars_of(scene) if scene.has_windows else None,
        "legend": mark_entries(scene) + ground_entries("".join(scene.ground)),
        "tints": [scene.tint(kind) for kind in Mark],
        "sparse": scene.sparse,
        "showsTrails": scene.shows_trails,
        "showsLines": scene.shows_lines,
    }


class Replay:
    """One episode, or two side by side under one clock. In Jupyter it shows itself."""

    def __init__(self, *traces: Trace) -> None:
        if len(traces) not in (1, 2):
            raise InputError(f"a replay shows one trace or two, and was given {len(traces)}.")
        for trace in traces:
            if not hasattr(trace, "keys"):
                raise InputError(
                    f"a replay shows traces, and was given a {type(trace).__name__}; pass "
                    "`episode.trace`, or `read_trace(path)`."
                )
        self._scenes = [Scene(trace) for trace in traces]

    def fragment(self) -> str:
        """Return one HTML element, for a page that also holds `replay_assets()`."""
        episodes = json.dumps([_describe(scene) for scene in self._scenes], separators=(",", ":"))
        packed = base64.b64encode(zlib.compress(episodes.encode())).decode()
        fallback = "This replay needs JavaScript. In a notebook, run the cell again."
        return f'<mapd-replay data-episodes="{packed}">{fallback}</mapd-replay>'

    def html(self) -> str:
        """Return a whole page, which loads nothing else."""
        title = html.escape(" | ".join(scene.title for scene in self._scenes))
        return _read("page.html").format(title=title, body=self._repr_html_())

    def _repr_html_(self) -> str:
        return replay_assets() + self.fragment()
