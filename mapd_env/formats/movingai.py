"""The MovingAI benchmarks' maps and scenario files (Stern, Sturtevant and others)."""

from collections.abc import Iterator

import numpy as np

from mapd_env.formats.lists import next_line, sized_map
from mapd_env.formats.text import Line, Text
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ITEMS, require_at_most
from mapd_env.world.tasks import Tasks, cell_at

# G is ground and S swamp; the League of Robot Runners marks its free cells with E and S too.
LETTERS = dict.fromkeys(".GSE", ".") | dict.fromkeys("@OTW", "@")
FIELDS = ("width", "height", "start x", "start y", "goal x", "goal y")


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
        size[key] = 0 if key == "type" else text.whole("".join(value), line.number, key)
        header = line.number if key == "height" else header
    for key in ("height", "width"):
        if key not in size:
            raise text.error(line.number, f"the header has no {key}; add a line '{key} N'.")
    return sized_map(text, lines, header, size["height"], size["width"], LETTERS)


def _entries(text: Text) -> Iterator[tuple[Line, str, list[str]]]:
    """Yield each line of a `.scen` with its map's name, which may hold blanks, and its FIELDS."""
    for line in text.lines():
        if line.text.lower().startswith("version"):
            continue
        front, *fields = line.text.rsplit(maxsplit=len(FIELDS) + 1)
        bucket_and_map = front.split(maxsplit=1)
        if len(bucket_and_map) != 2:
            raise text.error(
                line.number,
                f"found {line.text[:60]!r}; write: bucket, map, {', '.join(FIELDS)}, length.",
            )
        yield line, bucket_and_map[1], fields[:-1]  # the length is for 8-connected moves


def map_name(text: Text) -> str:
    """Return the map that a `.scen` names."""
    for _, name, _ in _entries(text):
        return name
    raise text.error(1, "there are no tasks; list at least one.")


def read_tasks(text: Text, grid: Grid) -> Tasks:
    """Read each start and goal as a pickup and a delivery, all released at once."""
    require_at_most(text.content.count("\n") - 1, MAX_ITEMS, "lines", str(text.path))
    map_name(text)
    stops, numbers = [], []
    for (number, _), name, fields in _entries(text):
        width, height, x, y, goal_x, goal_y = (
            text.whole(field, number, what) for field, what in zip(fields, FIELDS, strict=True)
        )
        if (height, width) != (grid.height, grid.width):
            raise text.error(
                number,
                f"this task is for {name[:60]}, {width} wide and {height} high, but the map is "
                f"{grid.width} wide and {grid.height} high. Use the map that it names.",
            )
        place = text.place(number)
        pickup = cell_at(grid, (y, x), place, "pickup")
        stops.append((pickup, cell_at(grid, (goal_y, goal_x), place, "delivery")))
        numbers.append(number)
    return Tasks.of(np.array(stops), source=str(text.path), lines=numbers)
