"""One tick of an episode as a picture, for `render_mode="rgb_array"`, stills and GIFs."""

import re
from collections import Counter
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw

from mapd_env.arrays import NONE, Array
from mapd_env.render.legend import Entry, ground_entries, mark_entries, tinted
from mapd_env.render.looks import (
    CHARGE_COLOURS,
    GREY,
    GROUND,
    INK,
    LINES,
    LOOKS,
    SLATE,
    WHITE,
    Mark,
)
from mapd_env.render.marks import Row, Trace
from mapd_env.render.scene import HEAT_UNITS, TRAIL_TICKS, Heat, Scene
from mapd_env.render.sprites import (
    font,
    glyph,
    heat_colours,
    heat_ramp,
    legend_strip,
    numeral,
    stamp,
)

__all__ = ["draw_frame"]

MARGIN, HEADER, LEAST_WIDTH = 12, 50, 560  # pixels
NUMBERED = 20  # the least cell, in pixels, that has room for a number
TINY = 5  # under this, the floor is faint, or its pattern would drown the robots
_FINE = 2  # the floor is drawn this much larger and reduced, which smooths its lines


def draw_frame(trace: Trace, tick: int | None = None) -> NDArray[np.uint8]:
    """Draw a tick (by default the last) as (height, width, 3). An episode's frames are one size."""
    scene = Scene(trace, tick)
    return np.array(Painter(scene).paint(scene.since))


@lru_cache(maxsize=4)
def _floor(ground: tuple[str, ...], cell: int, pad: int, faint: bool) -> Image.Image:
    colours = np.zeros((256, 3), np.uint8)
    colours[:] = ImageColor.getrgb(GROUND["."][0])
    for letter, (colour, _) in GROUND.items():
        colours[ord(letter)] = ImageColor.getrgb(colour)
    letters = np.frombuffer("".join(ground).encode(), np.uint8).reshape(len(ground), -1)
    pixels = colours[letters].repeat(cell, axis=0).repeat(cell, axis=1)
    if faint:
        pixels = 255 - (255 - pixels) // 3
    elif cell >= 8 * _FINE:
        for lines in (pixels[::cell], pixels[:, ::cell]):
            lines -= lines // 12
    height, width, _ = pixels.shape
    image = Image.new("RGB", (width + 2 * pad, height + 2 * pad), WHITE)
    image.paste(Image.fromarray(pixels), (pad, pad))
    ImageDraw.Draw(image).rectangle(
        (pad - 2, pad - 2, pad + width + 1, pad + height + 1), None, GREY, 2
    )
    return image


class Painter:
    """Paints a scene's ticks. `scale` multiplies the size of the picture."""

    def __init__(self, scene: Scene, scale: int = 1, heat: Heat | None = None) -> None:
        self.scene, self.scale = scene, scale
        fit = min(880 // scene.width, 680 // scene.height, 40)
        longest = max(scene.width, scene.height)
        plain = max(fit, min(4, 2000 // longest), 1)  # a cell in the pixels of scale 1
        bulk = max(plain, min(round(1.5 * plain), 26)) if scene.sparse else plain
        bulk = max(bulk, 7) if scene.sparse else bulk
        self.numbered = bulk >= NUMBERED
        self.fine = _FINE if longest * plain <= 1000 else 1
        self.cell, self.bulk = plain * scale * self.fine, bulk * scale * self.fine
        self.pad = MARGIN * scale * self.fine
        ground = scene.ground
        if heat:  # no other colour may be taken for a count
            ground = tuple(re.sub("[^@xsg]", ".", row) for row in ground)
        self.floor = _floor(ground, self.cell, self.pad, plain < TINY)
        self.width = 2 * ceil(max(self.floor.width / self.fine, LEAST_WIDTH * scale) / 2)
        self.floor_entries, self.ramp = ground_entries("".join(ground)), None
        if heat:
            counts = scene.heat(heat)
            self._shade(counts)
            self.ramp = heat_ramp(HEAT_UNITS[heat], int(counts.max()), scale)

    def _shade(self, counts: Array) -> None:
        counts = counts.reshape(self.scene.height, self.scene.width)
        colours = heat_colours(counts / max(counts.max(), 1))
        layer = Image.fromarray(np.dstack([colours, np.where(counts, 255, 0).astype("u1")]))
        size = layer.width * self.cell, layer.height * self.cell
        layer = layer.resize(size, Image.Resampling.NEAREST)
        self.floor = self.floor.copy()
        self.floor.paste(layer, (self.pad, self.pad), layer)

    def paint(self, tick: int) -> Image.Image:
        """Paint the title, the status line, the floor and the legend."""
        entries = mark_entries(self.scene) + self.floor_entries
        return self._frame(self._paint_floor(tick), self.scene.status(tick), entries)

    def paint_bare(self) -> Image.Image:
        """Paint the floor without robots or items, which would hide its heat map."""
        status = f"{self.scene.ticks:,} ticks · delivered {len(self.scene.deliveries):,}"
        return self._frame(self.floor.reduce(self.fine), status, self.floor_entries)

    def _frame(self, floor: Image.Image, status: str, entries: tuple[Entry, ...]) -> Image.Image:
        scale = self.scale
        top, margin = (HEADER - MARGIN) * scale, MARGIN * scale
        strips = [self.ramp] if self.ramp else []
        strips.append(legend_strip(entries, self.width - 2 * margin, scale))
        bottom = top + floor.height + sum(strip.height for strip in strips)
        image = Image.new("RGB", (self.width, 2 * ceil((bottom + margin / 2) / 2)), WHITE)
        image.paste(floor, ((self.width - floor.width) // 2, top))
        top += floor.height
        for strip in strips:
            image.paste(strip, (margin, top))
            top += strip.height
        pen = ImageDraw.Draw(image)
        pen.text((margin, 7 * scale), self.scene.title[:200], INK, font(14 * scale, bold=True))
        pen.text((margin, 27 * scale), status, SLATE, font(12 * scale))
        return image

    def _centre(self, cell: int) -> tuple[float, float]:
        row, column = divmod(cell, self.scene.width)
        return self.pad + (column + 0.5) * self.cell, self.pad + (row + 0.5) * self.cell

    def _paint_floor(self, tick: int) -> Image.Image:
        scene, image = self.scene, self.floor.copy()
        trails = scene.cells(max(tick - TRAIL_TICKS, 0), tick).tolist()
        robots = [trail[-1] for trail in trails]
        marks: list[Row] = scene.marks_at(tick).tolist()
        self._stamp(image, [m for m in marks if m[0] < LINES.start], robots, self.cell)
        pen = ImageDraw.Draw(image, "RGBA")
        if scene.shows_trails:
            for trail in trails:
                points = [self._centre(cell) for cell in trail]
                pen.line(points, SLATE + "38", round(0.22 * self.bulk))
        if scene.shows_lines:
            for kind, _, _, robot, cell, item in marks:
                if kind in LINES:
                    ends = self._centre(robots[robot]), self._centre(cell)
                    pen.line(
                        ends, scene.tint(kind, item) + "90", round(1.4 * self.scale * self.fine)
                    )
        self._stamp(image, [m for m in marks if m[0] >= LINES.stop], robots, self.bulk)
        if scene.has_energy:
            self._paint_charge(image, robots, scene.charge[:, tick].tolist())
        if self.numbered:
            self._write_numbers(image, marks, robots)
        return image.reduce(self.fine)

    def _stamp(self, image: Image.Image, marks: list[Row], robots: list[int], size: int) -> None:
        sprites = {}
        for kind, _, _, robot, cell, item in marks:
            key = kind, self.scene.tint(kind, item)
            if key not in sprites:
                sprites[key] = glyph(tinted(*key), size)
            stamp(image, sprites[key], *self._centre(robots[robot] if cell == NONE else cell))

    def _paint_charge(self, image: Image.Image, robots: list[int], levels: list[int]) -> None:
        pen, size = ImageDraw.Draw(image), self.bulk
        for cell, level in zip(robots, levels, strict=True):
            x, y = self._centre(cell)
            left, top = x - 0.42 * size, y + self.scene.charge_drop * size
            bottom = top + 0.17 * size
            colour = next(colour for limit, colour in CHARGE_COLOURS if level <= limit)
            pen.rectangle((left, top, left + 0.84 * size, bottom), WHITE)
            pen.rectangle((left, top, left + 0.84 * size * level / 100, bottom), colour)
            pen.rectangle((left, top, left + 0.84 * size, bottom), None, INK, max(1, size // 40))

    def _write_numbers(self, image: Image.Image, marks: list[Row], robots: list[int]) -> None:
        """Write each robot's number, and the height of each pile."""
        size = self.bulk
        shown = {robots[mark[3]]: mark[3] for mark in marks if mark[0] >= Mark.ROBOT}  # the topmost
        down = {robots[mark[3]] for mark in marks if mark[0] == Mark.DOWN}
        for cell in shown.keys() - down:
            stamp(image, numeral(shown[cell], round(0.38 * size), WHITE), *self._centre(cell))
        piles = Counter(
            (kind, robots[robot] if cell == NONE else cell)
            for kind, _, _, robot, cell, _ in marks
            if (shown[robots[robot]] == robot if cell == NONE else cell not in shown)
        )
        for (kind, cell), height in piles.items():
            if height > 1 and (offset := LOOKS[Mark(kind)].counter):
                x, y = self._centre(cell)
                sprite = numeral(height, round(0.32 * size), INK)
                stamp(image, sprite, x + offset[0] * size, y + offset[1] * size)
