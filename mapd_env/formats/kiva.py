"""The kiva maps and task files of Ma, Li, Kumar and Koenig (AAMAS 2017), and their variants."""

import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from mapd_env.errors import InputError
from mapd_env.formats.drawings import Drawing, sized_map
from mapd_env.formats.lists import checked_ticks, counted, first_of, next_line, table_of
from mapd_env.formats.text import Text
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, MAX_HOLD, MAX_ITEMS, MAX_ROBOTS, require_at_most
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks

SIZE = re.compile(r"\d+(\s*,\s*|\s+)\d+$")
LETTERS = {".": ".", "@": "@", "e": "e", "r": "r", "w": "d"}  # w is a workstation
COUNTS = {  # the header's lines after the size, by their keys in the JSON form
    "n_endpoint": "the number of task endpoints",
    "n_agent_loc": "the number of robots",
    "maxtime": "the time limit",
}
FIELDS = ("release", "pickup", "delivery", "the pickup's dwell", "the delivery's dwell")


def read_map(text: Text) -> Scenario:
    """Read `rows,columns`, the counts of endpoints and robots, a time limit, and the rows."""
    lines = text.lines()
    size = last = next(lines)
    rows, columns = size.text.replace(",", " ").split(maxsplit=1)
    height = text.whole(rows, size.number, "the number of rows")
    width = text.whole(columns, size.number, "the number of columns")
    require_at_most(max(height, 1) * max(width, 1), MAX_CELLS, "cells", text.place(size.number))
    counts = {}
    for key, what in COUNTS.items():
        line = next_line(text, lines, "the map's rows")
        if line.text[0] in LETTERS:  # some variants leave the last of these out
            break
        counts[key], last = text.whole(line.text, line.number, what), line
        if key == "n_agent_loc":
            require_at_most(counts[key], MAX_ROBOTS, "robots", text.place(line.number))
    drawing = Drawing.of(text.below(last.number))
    if height != width and [len(drawing.rows), *map(len, drawing.rows[:1])] == [width, height]:
        text.note("the size is read as columns,rows, which is what the drawing has.", size.number)
        height, width = width, height
    return _scenario(text, sized_map(text, drawing, size.number, (height, width), LETTERS), counts)


def read_layout(text: Text, document: dict[str, Any]) -> Scenario:
    """Read the JSON form, which lists the rows under `layout`."""
    rows = document["layout"]
    if not isinstance(rows, list) or not all(isinstance(row, str) for row in rows):
        raise InputError(f"{text.path}: layout is {rows!r:.60}; give a list of rows, in quotes.")
    layout = Drawing(rows, f"{text.path}, layout").layout(LETTERS)
    numbers = {
        key: document[key] for key in ("n_row", "n_col", *COUNTS) if type(document.get(key)) is int
    }
    for key, drawn in (("n_row", layout.grid.height), ("n_col", layout.grid.width)):
        if numbers.get(key, drawn) != drawn:
            text.note(f"{key} is {numbers[key]}, but the layout has {drawn}. The layout counts.")
    text.note_unused(document, ("name", "layout", *numbers))
    return _scenario(text, layout, numbers)


def _scenario(text: Text, layout: Layout, counts: Mapping[str, int]) -> Scenario:
    """Set a header's counts against the drawing, which is trusted."""
    settings = {}
    for key, cells, what, letter in (
        ("n_endpoint", layout.pickups, "task endpoints", "e"),
        ("n_agent_loc", layout.starts, "robots", "r"),
    ):
        if (count := counts.get(key, len(cells))) == len(cells):
            continue
        says = f"the header says {count:,} {what}, but the map has {len(cells):,} {letter!r} cells."
        if letter == "r" and not len(cells) and 0 < count < len(layout.grid.free_cells):
            settings["num_robots"] = count
            text.note(f"{says} So many start on random cells.")
        else:
            text.note(f"{says} The map counts.")
    if counts.get("maxtime"):
        text.note(f"its time limit, {counts['maxtime']}, is not applied; max_ticks sets the limit.")
    return Scenario(text.path.stem, settings=settings, layout=layout)


def read_tasks(text: Text, layout: Layout, map_name: str) -> Tasks:
    """Read a count, then `release pickup delivery dwell dwell`. Stops index the `e` cells."""
    endpoints = np.intersect1d(layout.pickups, layout.deliveries)
    have = f"{len(endpoints)}, numbered 0 to {len(endpoints) - 1}"
    have = have if len(endpoints) else "none. Use it with a kiva map"
    parts = []
    for numbers, lines in counted(text, "tasks", MAX_ITEMS):
        rows = [line.split(None, len(FIELDS)) for line in lines]
        for index, row in enumerate(rows):
            if len(row) == 3:
                row += "0", "0"
            elif len(row) != len(FIELDS):
                raise text.error(
                    numbers[index],
                    f"found {lines[index][:60]!r}; write: release pickup delivery dwell dwell.",
                )
        table = table_of(text, numbers, list(chain.from_iterable(rows)), FIELDS)
        checked_ticks(text, numbers, table[:, 0], "release")
        for column in (1, 2):
            for index in first_of(table[:, column] >= len(endpoints)):
                raise text.error(
                    numbers[index],
                    f"{FIELDS[column]} {table[index, column]} is not a task endpoint; "
                    f"{map_name} has {have}.",
                )
        for column in (3, 4):
            for index in first_of(table[:, column] > MAX_HOLD):
                detail = f"{FIELDS[column]} is {table[index, column]}; give at most {MAX_HOLD:,}."
                raise text.error(numbers[index], detail)
        parts.append(np.column_stack([numbers, table]).astype(np.int32))
    table = np.concatenate(parts)
    return Tasks.of(
        endpoints[table[:, 2:4]],
        table[:, 1],
        source=str(text.path),
        lines=table[:, 0].tolist(),
        dwell=table[:, 4:] if table[:, 4:].any() else None,
    )
