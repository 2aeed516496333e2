"""The kiva maps and task files of Ma, Li, Kumar and Koenig (AAMAS 2017)."""

import numpy as np

from mapd_env.formats.lists import counted, next_line, sized_map
from mapd_env.formats.text import Text
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ITEMS, MAX_ROBOTS, require_at_most
from mapd_env.world.tasks import Tasks, tick_from

LETTERS = {".": ".", "@": "@", "e": "e", "r": "r"}
FIELDS = ("release", "pickup", "delivery", "the pickup's dwell", "the delivery's dwell")


def read_map(text: Text) -> Layout:
    """Read `rows,columns`, the counts of endpoints and robots, a time limit, and the rows."""
    lines = text.lines()
    size = next(lines)
    rows, _, columns = size.text.partition(",")
    height = text.whole(rows, size.number, "the number of rows")
    width = text.whole(columns, size.number, "the number of columns")
    header = []
    for what in ("the number of task endpoints", "the number of robots", "the time limit"):
        line = next_line(text, lines, what)
        header.append((line.number, text.whole(line.text, line.number, what)))
    endpoints, robots, _ = header
    require_at_most(robots[1], MAX_ROBOTS, "robots", text.place(robots[0]))
    layout = sized_map(text, lines, size.number, height, width, LETTERS)
    for (number, count), cells, what, letter in (
        (endpoints, layout.pickups, "task endpoints", "e"),
        (robots, layout.starts, "robots", "r"),
    ):
        if count != len(cells):
            raise text.error(
                number,
                f"the header says {count:,} {what}, but the map has {len(cells):,} {letter!r} "
                "cells. Correct one of them.",
            )
    return layout


def read_tasks(text: Text, layout: Layout, map_name: str) -> Tasks:
    """Read a count, then `release pickup delivery dwell dwell`. Stops index the `e` cells."""
    endpoints = np.intersect1d(layout.pickups, layout.deliveries)
    entries = counted(text, "tasks", MAX_ITEMS)
    table = []
    for number, line in entries:
        fields = line.split(maxsplit=len(FIELDS))
        if len(fields) not in (3, len(FIELDS)):
            raise text.error(
                number, f"found {line[:60]!r}; write: release pickup delivery dwell dwell."
            )
        values = [text.whole(f, number, what) for f, what in zip(fields, FIELDS, strict=False)]
        tick_from(values[0], text.place(number), "release")
        for what, index in zip(FIELDS[1:3], values[1:3], strict=True):
            if index >= len(endpoints):
                have = f"{len(endpoints)}, numbered 0 to {len(endpoints) - 1}"
                raise text.error(
                    number,
                    f"{what} {index} is not a task endpoint; {map_name} has "
                    f"{have if len(endpoints) else 'none. Use it with a kiva map'}.",
                )
        if any(values[3:]):
            raise text.error(
                number,
                f"the dwell times are {values[3]} and {values[4]}, but picking up and delivering "
                "take no time here. Set both to 0.",
            )
        table.append(values[:3])
    columns = np.array(table)
    numbers = [entry.number for entry in entries]
    return Tasks.of(endpoints[columns[:, 1:]], columns[:, 0], source=str(text.path), lines=numbers)
