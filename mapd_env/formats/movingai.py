"""The MovingAI benchmarks' maps and scenario files (Stern, Sturtevant and others)."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from mapd_env.arrays import Array
from mapd_env.errors import InputError
from mapd_env.formats.drawings import Drawing, sized_map
from mapd_env.formats.lists import blocks, checked_cells, first_of, next_line, table_of
from mapd_env.formats.text import Text, listing
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, MAX_ITEMS, require_at_most
from mapd_env.world.tasks import Tasks

HEADER = re.compile(r"(type|height|width)\s+\w", re.IGNORECASE)
# G is ground and S swamp; the League of Robot Runners marks its free cells with E and S too.
LETTERS = dict.fromkeys(".GSE", ".") | dict.fromkeys("@OTW", "@")
FIELDS = ("width", "height", "start x", "start y", "goal x", "goal y")
MAP_FOLDERS = ("maps", "map", "mapf-map")  # as the benchmarks' archives and their users name them

_NEXT_HEADER = re.compile(r"(type|height|width)[ \t]+\w")


def read_map(text: Text) -> Layout:
    """Read `type`, `height`, `width`, `map`, and the rows."""
    lines = text.lines()
    size: dict[str, int] = {}
    header = 1
    while (line := next_line(text, lines, "the line 'map'")).text.lower() != "map":
        key, *value = line.text.lower().split(maxsplit=1)
        if key not in ("type", "height", "width") or key in size:
            raise text.error(
                line.number,
                f"found {line.text[:40]!r}; the header is type, height and width, then 'map'.",
            )
        if key == "type" and value not in ([], ["octile"]):
            text.note(
                f"the type {value[0][:40]!r} is not used; robots move four ways.", line.number
            )
        size[key] = 0 if key == "type" else text.whole("".join(value), line.number, key)
        header = line.number if key == "height" else header
    for key in ("height", "width"):
        if key not in size:
            raise text.error(line.number, f"the header has no {key}; add a line '{key} N'.")
    height, width = size["height"], size["width"]
    require_at_most(max(height, 1) * max(width, 1), MAX_CELLS, "cells", text.place(header))
    rest = text.below(line.number)
    if second := _NEXT_HEADER.search(rest.content, height * width):
        text.note("a second map begins here. Only the first is read.", rest.line_at(second.start()))
        rest = replace(rest, content=rest.content[: second.start()])
    return sized_map(text, Drawing.of(rest), header, (height, width), LETTERS)


def _entries(text: Text) -> Iterator[tuple[Array, list[str], list[str]]]:
    """Yield blocks of a `.scen`: their lines' numbers, their maps' names, and their FIELDS."""
    first = next(text.lines(comment="#"), None)
    if first and first.text.lower().startswith("version"):
        text = text.below(first.number)
    for numbers, lines in blocks(text, comment="#"):
        names, values, kept = [], [], []
        for index, line in enumerate(lines):
            fields = line.rsplit(None, len(FIELDS) + 1)  # the map's name may hold blanks
            bucket_and_map = fields[0].split(None, 1)
            if len(bucket_and_map) == 2:
                names.append(bucket_and_map[1])
                values += fields[1:-1]  # the length is for 8-connected moves
                kept.append(index)
            elif not line.lower().startswith("version"):  # as where files were joined
                raise text.error(
                    numbers[index],
                    f"found {line[:60]!r}; write: bucket, map, {', '.join(FIELDS)}, length.",
                )
        if kept:
            yield numbers[kept], names, values


def _first_map(text: Text) -> str:
    for _, names, _ in _entries(text):
        return names[0]
    raise text.error(1, "there are no tasks; list at least one.")


def find_map(text: Text) -> str:
    """Return the path, from a `.scen`, of the map that it names."""
    written = _first_map(text).replace("\\", "/")
    name = PurePosixPath(written).name
    for up in ("", "../", "../../"):
        for path in (name, written.lstrip("/"), *(f"{folder}/{name}" for folder in MAP_FOLDERS)):
            for found in (up + path, f"{up}{path}.gz"):
                if os.path.isfile(text.path.parent / found):
                    if found != name:
                        text.note(f"its map is taken from {text.path.parent / found}.")
                    return found
    raise InputError(
        f"{text.path}: its map {name[:60]!r} is not beside it, up to two folders above it, or in a "
        f"folder there called {' or '.join(MAP_FOLDERS)}. Name the map as the scenario: "
        f"mapd run PATH/{name[:60]} --tasks {text.path}"
    )


def read_tasks(text: Text, grid: Grid) -> Tasks:
    """Read each start and goal as a pickup and a delivery, all released at once."""
    require_at_most(text.content.count("\n") - 1, MAX_ITEMS, "lines", str(text.path))
    maps = {_first_map(text): None}
    parts = []
    for numbers, names, values in _entries(text):
        width, height, x, y, goal_x, goal_y = table_of(text, numbers, values, FIELDS).T
        for index in first_of((height != grid.height) | (width != grid.width)):
            raise text.error(
                numbers[index],
                f"this task is for {names[index][:60]}, {width[index]} wide and {height[index]} "
                f"high, but the map is {grid.width} wide and {grid.height} high. Use the map that "
                "it names.",
            )
        maps |= dict.fromkeys(names)
        pickups = checked_cells(text, numbers, grid, y, x, "pickup")
        deliveries = checked_cells(text, numbers, grid, goal_y, goal_x, "delivery")
        parts.append(np.column_stack([numbers, pickups, deliveries]))
    if len(maps) > 1:
        text.note(f"its tasks are all played on one map, though they name {listing(maps)}.")
    table = np.concatenate(parts)
    return Tasks.of(table[:, 1:], source=str(text.path), lines=table[:, 0].tolist())
