"""The YAML layouts of Bavaro and Amigoni, Multi-Agent Pickup and Delivery with Batteries."""

from typing import Any

import numpy as np
import yaml

from mapd_env.arrays import Cells
from mapd_env.errors import InputError
from mapd_env.formats.text import Text
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, MAX_NESTING, MAX_ROBOTS, require_at_most
from mapd_env.world.scenario import Scenario, with_robots
from mapd_env.world.tasks import cell_at

MAX_YAML_CHARACTERS = 16_000_000
MAX_YAML_VALUES = 4_000_000  # with each alias counted as what it stands for
SETTINGS = {"n_tasks": "num_tasks", "task_freq": "task_rate"}


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Builds plain data only, and reads Python's tuples as lists."""


_Loader.add_constructor("tag:yaml.org,2002:python/tuple", _Loader.construct_sequence)


def read_problem(text: Text) -> Scenario:
    """Read the robots, the map, and the number and rate of tasks."""
    source = str(text.path)
    require_at_most(text.content.count("start:"), MAX_ROBOTS, "robots", source)
    document = _parse(text)
    floor = _entry(document, "map", source)
    size = _entry(floor, "dimensions", f"{source}, map")
    if not isinstance(size, list) or len(size) != 2 or any(type(n) is not int for n in size):
        raise InputError(f"{source}: dimensions is {size!r:.60}; write it as [rows, columns].")
    if min(size) < 1:
        raise InputError(f"{source}: dimensions is {size!r:.60}; both must be 1 or more.")
    require_at_most(size[0] * size[1], MAX_CELLS, "cells", f"{source}, dimensions")
    free = np.ones(size, bool)
    free.flat[_cells(Grid(free), _listed(floor, "obstacles", source), source, "obstacles")] = False
    grid = Grid(free)

    def marked(key: str, field: str | None = None, required: bool = True) -> Cells:
        return _cells(grid, _listed(floor, key, source, field, required), source, key)

    layout = Layout(
        grid,
        pickups=marked("start_locations"),
        deliveries=marked("goal_locations"),
        parking=marked("non_task_endpoints", required=False),
        chargers=marked("charging_stations", "pos"),
    )
    layout = with_robots(layout, _listed(document, "agents", source, "start", True), source)
    settings = {ours: document[key] for key, ours in SETTINGS.items() if key in document}
    return Scenario(text.path.stem, "battery", settings, layout)


def _parse(text: Text) -> Any:
    require_at_most(len(text.content), MAX_YAML_CHARACTERS, "characters of YAML", str(text.path))
    content = "\n".join(line.rstrip() for line in text.content.split("\n"))  # YAML minds tabs
    try:
        _require_modest(text, content)
        return yaml.load(content, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise text.error(line, f"this is not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, RecursionError) as error:
        # PyYAML lets the built-in errors through for a value such as 2024-13-01 or `!!bool x`.
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{text.path}: this is not valid YAML: {cause}.") from None


def _require_modest(text: Text, content: str) -> None:
    """Refuse deep nesting, and aliases that multiply, before anything is built."""
    values = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(content, _Loader):
        values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        if len(opened) > MAX_NESTING:
            raise text.too_deep()
        if values > MAX_YAML_VALUES:
            require_at_most(values, MAX_YAML_VALUES, "values", str(text.path))


def _entry(table: Any, key: str, place: str) -> Any:
    if not isinstance(table, dict) or key not in table:
        raise InputError(f"{place}: {key!r} is missing; a battery layout needs it.")
    return table[key]


def _listed(
    table: dict[str, Any], key: str, source: str, field: str | None = None, required: bool = False
) -> list[Any]:
    """Return the positions under `key`: its entries, or the `field` of each."""
    entries = table.get(key) or []
    if not isinstance(entries, list):
        raise InputError(f"{source}: {key} is {entries!r:.60}; give a list.")
    if required and not entries:
        raise InputError(f"{source}: there are no {key}; list at least one.")
    if field is None:
        return entries
    return [_entry(entry, field, f"{source}, {key} {i}") for i, entry in enumerate(entries)]


def _cells(grid: Grid, positions: list[Any], source: str, key: str) -> Cells:
    cells = []
    for index, position in enumerate(positions):
        place = f"{source}, {key} {index}"
        cells.append(cell_at(grid, position, place, "the position"))
        if not grid.free.flat[cells[-1]]:
            where = grid.position(cells[-1])
            raise InputError(f"{place}: {where} is also an obstacle; choose a free cell.")
    return np.unique(np.array(cells, np.int32))
