"""Saves an episode as a page, an animation or a still."""

import io
from math import ceil
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor

from mapd_env.errors import InputError
from mapd_env.formats.text import write_atomically
from mapd_env.render.frames import Painter
from mapd_env.render.looks import CHARGE_COLOURS, ORDER_COLOURS, WHITE
from mapd_env.render.marks import Trace
from mapd_env.render.replay import Replay
from mapd_env.render.scene import Heat, Scene
from mapd_env.render.schedule import draw_schedule

__all__ = ["save_render"]

MOST_FRAMES = 300  # of a GIF; a longer episode skips ticks evenly
MOST_GIF_PIXELS = 200_000_000  # over all frames, which are held in memory until they are written
FRAME_MILLISECONDS = 120
GIF_COLOURS = 40  # of flat areas, and as many again of edges
STILL_SCALE = 2  # sharp in print


def check_render_path(path: str | PathLike[str]) -> str:
    """Return the format that a name asks for. Call it before a long run, to refuse a bad one."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".html", ".gif", ".png"):
        found = f"a {suffix} file" if suffix else "a file without an extension"
        raise InputError(f"{path}: cannot render {found}; end the name in .html, .gif or .png.")
    return suffix


def save_render(
    trace: Trace,
    path: str | PathLike[str],
    *,
    ticks: int | range | None = None,
    heat: Heat | None = None,
) -> None:
    """Write a replay page (.html), an animation (.gif) or a still (.png).

    `ticks` is a still's tick (by default the busiest), or the range that an animation shows (by
    default the whole episode). `heat` shades the floor of either, and without `ticks` a still then
    shows the heat map alone. A page has its own controls.
    """
    suffix = check_render_path(path)
    if suffix == ".html":
        if ticks is not None or heat is not None:
            raise InputError(f"{path}: a page has controls for `ticks` and `heat`; leave them out.")
        data = Replay(trace).html().encode()
    elif suffix == ".png":
        if isinstance(ticks, range):
            raise InputError(f"{path}: a still shows one tick, not {ticks}; give a number.")
        data = _still(Scene(trace), ticks, heat)
    elif ticks is None or (isinstance(ticks, range) and ticks):
        data = _animation(Scene(trace), ticks, heat)
    else:
        raise InputError(f"{path}: ticks={ticks} cannot be animated; give, say, range(0, 100).")
    write_atomically(Path(path), data)


def _still(scene: Scene, tick: int | None, heat: Heat | None) -> bytes:
    painter = Painter(scene, STILL_SCALE, heat)
    if heat and tick is None:
        image = painter.paint_bare()
    else:
        tick = scene.busiest_tick() if tick is None else scene.resolve(tick)
        image = painter.paint(tick)
        if scene.has_windows:
            floor, chart = image, draw_schedule(scene, tick, image.width, STILL_SCALE)
            image = Image.new("RGB", (floor.width, floor.height + chart.height), WHITE)
            image.paste(floor)
            image.paste(chart, (0, floor.height))
    buffer = io.BytesIO()
    image.save(buffer, "PNG", dpi=(100 * STILL_SCALE, 100 * STILL_SCALE))
    return buffer.getvalue()


def _palette(sample: Image.Image) -> Image.Image:
    """Choose one palette for all frames, so that each stores only what has changed."""
    named = [WHITE, *ORDER_COLOURS, *(colour for _, colour in CHARGE_COLOURS)]  # may show later
    channels = [channel for colour in named for channel in ImageColor.getrgb(colour)]
    palette = sample.quantize(GIF_COLOURS, Image.Quantize.MAXCOVERAGE)  # the blends along edges
    colours, counts = np.unique(np.array(sample.convert("RGBX")).view("u4"), return_counts=True)
    commonest = colours[np.argsort(-counts)[:GIF_COLOURS]].view("u1").reshape(-1, 4)[:, :3]
    palette.putpalette([*channels, *commonest.ravel().tolist(), *(palette.getpalette() or ())])
    return palette


def _animation(scene: Scene, span: range | None, heat: Heat | None) -> bytes:
    painter = Painter(scene, heat=heat)
    sample = painter.paint(scene.busiest_tick())
    palette = _palette(sample)
    if span is None:
        most = max(min(MOST_FRAMES, MOST_GIF_PIXELS // (sample.width * sample.height)), 2)
        ticks = [*range(0, scene.ticks, ceil(scene.ticks / (most - 1)) or 1), scene.ticks]
    else:
        ticks = [scene.resolve(tick) for tick in span]
    frames = (
        painter.paint(tick).quantize(palette=palette, dither=Image.Dither.NONE) for tick in ticks
    )
    buffer = io.BytesIO()
    next(frames).save(
        buffer, "GIF", save_all=True, append_images=frames, duration=FRAME_MILLISECONDS, loop=0
    )
    return buffer.getvalue()
