"""The YAML layouts of Bavaro and Amigoni, Multi-Agent Pickup and Delivery with Batteries."""

from dataclasses import replace
from typing import Any

import numpy as np

from mapd_env.arrays import Cells
from mapd_env.errors import InputError
from mapd_env.formats.text import Text
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_CELLS, require_at_most
from mapd_env.world.scenario import Scenario, with_robots
from mapd_env.world.tasks import cell_at, tasks_from_entries

SETTINGS = {"n_tasks": "num_tasks", "task_freq": "task_rate"}
MAP_KEYS = (
    *("dimensions", "obstacles", "non_task_endpoints"),
    *("start_locations", "goal_locations", "charging_stations"),
)


def read_problem(text: Text, document: dict[str, Any]) -> Scenario:
    """Read the robots, the map, and the tasks or their number and rate.

    Without chargers, it is a layout for `lifelong`.
    """
    source, floor = str(text.path), document["map"]
    size = _entry(floor, "dimensions", f"{source}, map")
    if not isinstance(size, list) or len(size) != 2 or any(type(n) is not int for n in size):
        raise InputError(f"{source}: dimensions is {size!r:.60}; write it as [rows, columns].")
    if min(size) < 1:
        raise InputError(f"{source}: dimensions is {size!r:.60}; both must be 1 or more.")
    require_at_most(size[0] * size[1], MAX_CELLS, "cells", f"{source}, dimensions")
    free = np.ones(size, bool)
    free.flat[_cells(Grid(free), _listed(floor, "obstacles", source), source, "obstacles")] = False
    grid = Grid(free)

    listed = _listed(document, "tasks", source)

    def marked(key: str, field: str | None = None, required: bool = False) -> Cells:
        return _cells(grid, _listed(floor, key, source, field, required), source, key)

    layout = Layout(
        grid,
        pickups=marked("start_locations", required=not listed),
        deliveries=marked("goal_locations", required=not listed),
        parking=marked("non_task_endpoints"),
        chargers=marked("charging_stations", "pos"),
    )
    layout = with_robots(layout, _listed(document, "agents", source, "start", True), source)
    problem = "battery" if len(layout.chargers) else "lifelong"
    scenario = Scenario(text.path.stem, problem, layout=layout)
    if listed:
        ends = (_listed(document, "tasks", source, field) for field in ("start", "goal"))
        entries = [
            (task.get("start_time", 0), start, goal)
            for task, start, goal in zip(listed, *ends, strict=True)
        ]
        scenario = replace(scenario, tasks=tasks_from_entries(grid, entries, source))
    _note_unused(text, document)
    given = {ours: document[key] for key, ours in SETTINGS.items() if key in document}
    return scenario if listed else scenario.with_settings(**given)


def _note_unused(text: Text, document: dict[str, Any]) -> None:
    floor, drawn = document["map"], () if document.get("tasks") else SETTINGS
    text.note_unused(document, ("agents", "map", "tasks", *drawn))
    text.note_unused(floor, MAP_KEYS, "keys of map")
    for table, key, used in (
        (document, "agents", ("name", "start")),
        (document, "tasks", ("name", "task_name", "start_time", "start", "goal")),
        (floor, "charging_stations", ("name", "pos")),
    ):
        found = (name for entry in table.get(key) or () for name in entry)
        text.note_unused(found, used, f"keys of {key}")


def _entry(table: Any, key: str, place: str) -> Any:
    if not isinstance(table, dict) or key not in table:
        raise InputError(f"{place}: {key!r} is missing; add it.")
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
