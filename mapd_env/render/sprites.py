"""Small cached pictures that frames are pasted from: glyphs, numbers and the legend."""

from functools import lru_cache
from importlib.util import find_spec
from math import ceil
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from mapd_env.arrays import Array
from mapd_env.render.legend import Entry
from mapd_env.render.looks import HEAT_COLOURS, INK, SHAPES, WHITE, Layer

_FINE = 3  # Pillow's shapes have hard edges, so a glyph is drawn this much larger and reduced


@lru_cache(maxsize=32)
def font(size: float, *, bold: bool = False) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Load the DejaVu Sans that comes with Matplotlib, without the cost of importing that."""
    spec = find_spec("matplotlib")
    if spec and spec.origin:
        name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
        path = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name
        if path.is_file():
            return ImageFont.truetype(path, size)
    return ImageFont.load_default(size)


@lru_cache(maxsize=1024)
def glyph(layers: tuple[Layer, ...], cell: int) -> Image.Image:
    """Draw layers for cells of so many pixels, centred on a clear square."""
    reach = max(max(abs(a.x), abs(a.y)) + a.size / 2 + a.stroke for a in layers)
    side, unit = 2 * ceil(reach * cell), cell * _FINE
    image = Image.new("RGBA", (side * _FINE, side * _FINE))
    pen = ImageDraw.Draw(image)
    for layer in layers:
        x, y = (side * _FINE / 2 + offset * unit - 0.5 for offset in (layer.x, layer.y))
        radius, stroke = layer.size * unit / 2, max(1, round(layer.stroke * unit))
        corners = SHAPES[layer.shape]
        pairs = zip(corners[::2], corners[1::2], strict=True)
        points = [(x + across * radius, y + down * radius) for across, down in pairs]
        if not points:
            radius += stroke / 2 if layer.edge else 0
            box = x - radius, y - radius, x + radius, y + radius
            pen.ellipse(box, layer.fill or None, layer.edge or None, stroke)
            continue
        if layer.fill:
            pen.polygon(points, layer.fill)
        if layer.edge:
            pen.line(points + points[:2], layer.edge, stroke, joint="curve")
    return image.reduce(_FINE)


@lru_cache(maxsize=1024)
def numeral(number: int, size: int, colour: str) -> Image.Image:
    """Write a number, centred on a clear square."""
    text = str(number)
    image = Image.new("RGBA", (2 * size, 2 * size))
    face = font(size * min(1, 2.2 / len(text)), bold=True)
    ImageDraw.Draw(image).text((size, size), text, colour, face, anchor="mm")
    return image


def heat_colours(shares: Array) -> Array:
    """Turn numbers from 0 to 1 into colours, along a new last axis."""
    stops = np.array([ImageColor.getrgb(colour) for colour in HEAT_COLOURS])
    places = np.linspace(0, 1, len(stops))
    return np.stack([np.interp(shares, places, channel) for channel in stops.T], -1).astype("u1")


def heat_ramp(unit: str, most: int, scale: int) -> Image.Image:
    """Draw a heat map's scale."""
    face, label, length = font(12 * scale), f"Over the episode, {unit}: 0 ", 120 * scale
    left = ceil(face.getlength(label))
    image = Image.new("RGB", (left + length + 80 * scale, 22 * scale), WHITE)
    shares = np.tile(np.linspace(0, 1, length), (12 * scale, 1))
    image.paste(Image.fromarray(heat_colours(shares)), (left, 5 * scale))
    for x, text in ((0, label), (left + length, f" {most:,}")):
        ImageDraw.Draw(image).text((x, 11 * scale), text, INK, face, anchor="lm")
    return image


def stamp(image: Image.Image, sprite: Image.Image, x: float, y: float) -> None:
    """Paste a sprite with its centre on a point."""
    image.paste(sprite, (round(x - sprite.width / 2), round(y - sprite.height / 2)), sprite)


@lru_cache(maxsize=8)
def legend_strip(entries: tuple[Entry, ...], width: int, scale: int) -> Image.Image:
    """Flow a legend into rows. `width` is in pixels, and `scale` multiplies all other lengths."""
    face, line, icon = font(12 * scale), 22 * scale, 24 * scale
    places, x, y = [], 0.0, 0
    for label, _ in entries:
        length = icon + face.getlength(label)
        if x and x + length > width:
            x, y = 0, y + line
        places.append((x, y + line // 2))
        x += length + 12 * scale
    image = Image.new("RGB", (width, y + line), WHITE)
    pen = ImageDraw.Draw(image)
    for (label, layers), (x, y) in zip(entries, places, strict=True):
        cell = round(17 * scale / max(1, *(layer.size for layer in layers)))
        stamp(image, glyph(layers, cell), x + 10 * scale, y)
        pen.text((x + icon, y), label, INK, face, anchor="lm")
    return image
