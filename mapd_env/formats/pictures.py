"""Floors from pictures: the occupancy maps of ROS, and bare pictures with dark walls."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from mapd_env.arrays import Array, Flags
from mapd_env.errors import InputError, unknown
from mapd_env.formats.text import Text, named, read_bytes
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most

MAX_PIXELS = 80_000_000
MAX_SLOW_PIXELS = 4_000_000  # of the kinds that Pillow decodes in Python, such as a PGM in text
KINDS = ("PNG", "PPM", "BMP", "JPEG", "GIF", "TIFF", "WEBP")
ROS_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
MODES = ("trinary", "scale", "raw")
FREE_THRESHOLD = 0.196  # a pixel is free if it is less dark than this
UNKNOWN_GREY = 205  # as ROS saves what it has not seen: just too dark to be free

_SLACK = 1e-4  # pixels: ROS writes 0.05 m as 0.0500000007


def read_picture(file: Text, raw: bytes, cell_size: object) -> Layout:
    """Read a picture whose light pixels are free. `cell_size` is in pixels."""
    side = 1.0 if cell_size is None else _positive(file, cell_size, "cell_size", "pixels")
    grey, alpha = _pixels(file, raw, upright=True)
    if alpha is not None and alpha.min() < 255:  # as it looks on white paper
        grey = 255 - (255 - grey).astype(np.uint16) * alpha // 255
    return _floor(file, grey > UNKNOWN_GREY, side, f"{side:g} x {side:g} pixels")


def read_occupancy(text: Text, document: dict[str, Any], cell_size: object) -> Layout:
    """Read the YAML of a ROS map, and its picture. `cell_size` is in metres."""
    text.note_unused(document, ROS_KEYS)
    resolution = _positive(text, document.get("resolution"), "resolution", "metres per pixel")
    metres = resolution if cell_size is None else _positive(text, cell_size, "cell_size", "metres")
    origin = document.get("origin")
    if isinstance(origin, list) and len(origin) > 2 and origin[2]:
        text.note("the origin's yaw is not used: rows and columns follow the picture.")
    with named(text, document["image"], "image") as path:
        grey, alpha = _pixels(Text(path, "", notes=text.notes), read_bytes(path), upright=False)
    free = _free_greys(text, document, grey)[grey]
    if alpha is not None:
        free &= alpha == 255  # ROS draws the unknown as transparent
    return _floor(text, free, metres / resolution, f"{metres:g} m")


def _free_greys(text: Text, document: dict[str, Any], grey: Array) -> Flags:
    """(256,): which greys are free. What is occupied and what is unknown are both walls."""
    mode, negate = str(document.get("mode", "trinary"))[:60].lower(), document.get("negate", 0)
    if mode not in MODES:
        raise InputError(f"{text.path}: {unknown('mode', mode, MODES)}")
    if negate not in (0, 1, "0", "1"):
        raise InputError(f"{text.path}: negate is {negate!r:.60}; give 0 or 1.")
    negate = int(negate)
    given = document.get("free_thresh", FREE_THRESHOLD)
    if (threshold := _positive(text, given, "free_thresh", "full darkness")) > 1:
        raise InputError(f"{text.path}: free_thresh is {threshold:g}; give a share, up to 1.")
    greys = np.arange(256)
    if mode == "raw":  # a percentage, and above 100 for the unknown
        return np.asarray(greys / 100 < threshold)
    darkness = (greys if negate else 255 - greys) / 255
    free = np.asarray(darkness < threshold)
    if mode == "trinary" and not negate and free[UNKNOWN_GREY] and (grey == UNKNOWN_GREY).any():
        free[UNKNOWN_GREY] = False  # Nav2 saves maps with a threshold of 0.25
        text.note(
            f"grey {UNKNOWN_GREY}, in which ROS saves the unknown, counts as a wall, though "
            f"free_thresh {threshold:g} would make it free. To keep it free, write mode: scale."
        )
    return free


def _positive(text: Text, value: Any, name: str, unit: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # YAML takes 5e-2 for text
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 1e-9 < number < 1e9:
        found = "missing" if value is None else f"{value!r:.60}"
        raise InputError(f"{text.path}: {name} is {found}; give a number above 0, in {unit}.")
    return number


def _pixels(file: Text, raw: bytes, *, upright: bool) -> tuple[Array, Array | None]:
    """Return the mean of each pixel's colours, and its opacity if it has one, from 0 to 255."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of a size that is refused below
            image: Image.Image = Image.open(io.BytesIO(raw), formats=KINDS)
            _require_modest(file.path, image)
            if getattr(image, "is_animated", False):
                file.note("only the first of its frames is read.")
            if upright:  # as a viewer shows a photo or a scan
                ImageOps.exif_transpose(image, in_place=True)
            return _channels(image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(
            f"{file.path}: it has more than the limit of {MAX_PIXELS:,} pixels."
        ) from None
    except Exception as error:  # each decoder raises its own kinds
        cause = "it is of no known kind" if isinstance(error, UnidentifiedImageError) else error
        raise InputError(
            f"{file.path}: the picture cannot be read ({cause}); save it again as PNG."
        ) from None


def _require_modest(path: Path, image: Any) -> None:
    pixels = image.width * image.height
    require_at_most(pixels, MAX_PIXELS, "pixels", str(path))
    if pixels > MAX_SLOW_PIXELS and any(tile[0] in Image.DECODERS for tile in image.tile):
        raise InputError(
            f"{path}: {pixels:,} pixels are more than the limit of {MAX_SLOW_PIXELS:,} for this "
            "kind of picture; save it as PNG."
        )


def _channels(image: Image.Image) -> tuple[Array, Array | None]:
    if image.mode.startswith("I"):  # 16 bits
        return (np.asarray(image).clip(0, 65535) >> 8).astype(np.uint8), None
    if image.mode == "F":
        raise ValueError("its pixels are fractions")
    if image.mode in ("1", "L") and not image.has_transparency_data:
        return np.asarray(image.convert("L")), None
    *colours, alpha = map(np.asarray, image.convert("RGBA").split())
    total = colours[0].astype(np.uint16) + colours[1] + colours[2]
    return (total // 3).astype(np.uint8), alpha


def _floor(text: Text, free: Flags, side: float, size: str) -> Layout:
    """Lay cells of `side` pixels from the top left. One is free if all that it touches are."""
    pixels = free.shape
    height, width = (int((length + _SLACK * max(1, length / 100)) / side) for length in pixels)
    shape = f"{pixels[0]:,} x {pixels[1]:,} pixels"
    if not height * width or height * width > MAX_CELLS:
        fix = f"more than the limit of {MAX_CELLS:,}. Raise" if height * width else "none. Lower"
        raise InputError(
            f"{text.path}: its {shape} make {height:,} x {width:,} cells of {size}, which is "
            f"{fix} cell_size, with --set cell_size=N."
        )
    grid = Grid(_pooled(_pooled(free, height, side).T, width, side).T)
    if not grid.free.any():
        raise InputError(
            f"{text.path}: every cell of {size} has a dark pixel, and so is a wall. Lower "
            "cell_size, or draw the floor in white."
        )
    walls = grid.size - int(grid.free.sum())
    note = f"{shape} are read as {height:,} x {width:,} cells of {size}, {walls:,} of them walls."
    if max(pixels[0] - height * side, pixels[1] - width * side) > 0.5:
        note += " A strip at the bottom or the right, narrower than a cell, is left out."
    if side == 1:
        note += " To make a cell the size of a robot, use --set cell_size=N."
    text.note(note)
    areas = np.bincount(grid.parts[grid.free.ravel()])
    if len(areas) > 1:
        text.note(
            f"its {areas.sum():,} free cells form {len(areas):,} separate areas, the largest of "
            f"{areas.max():,}. Robots may start in any, unless a scenario file lists their starts."
        )
    return Layout(grid)


def _pooled(free: Flags, count: int, side: float) -> Flags:
    """Make `count` rows of `side` pixels each. A row of pixels may lie in two of them."""
    if side == 1:
        return free
    edges = np.arange(count + 1) * side
    slack = _SLACK * np.maximum(1, edges / 100)
    firsts = np.minimum(edges + slack, len(free) - 1).astype(int)[:-1]
    lasts = np.clip(np.ceil(edges - slack).astype(int)[1:] - 1, firsts, len(free) - 1)
    return np.asarray(np.logical_and.reduceat(free[: lasts[-1] + 1], firsts) & free[lasts])
