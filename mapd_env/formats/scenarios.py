"""Scenario files: our own TOML, and which reader suits any other file."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

from mapd_env.errors import InputError, unknown
from mapd_env.formats import kiva, lorr, movingai
from mapd_env.formats.lists import drawn_map
from mapd_env.formats.task_tables import add_table
from mapd_env.formats.text import Location, Text, read_named, read_text
from mapd_env.world.layout import LEGEND, Layout
from mapd_env.world.limits import MAX_ROBOTS, require_at_most
from mapd_env.world.scenario import Scenario, with_robots
from mapd_env.world.tasks import tasks_from_entries

FORMAT = 1
KEYS = ("format", "name", "problem", "map", "robots", "tasks", "settings")

_MOVINGAI_MAP = re.compile(r"(type|height|width)\s+\w", re.IGNORECASE)
_KIVA_MAP = re.compile(r"\d+\s*,\s*\d+$")
_COUNT = re.compile(r"-?\d+$")
_SCEN = re.compile(r"version\s+[\d.]+$", re.IGNORECASE)
_YAML = re.compile(r"---|%YAML|\w+:(\s|$)")
_ROBOTS = re.compile(r"\brobots *=([][\d\s,]*)")
_TOML = re.compile(r"\[\w|\w+\s*=")


def read_scenario(path: Location) -> Scenario:
    """Read a scenario file of ours, a map, a `.scen`, a LoRR problem or a battery layout."""
    text = read_text(path)
    first = _opening(text)[0]
    if text.suffix == ".json" or (first.startswith("{") and text.suffix not in (".yaml", ".yml")):
        return lorr.read_problem(text)
    if text.suffix in (".yaml", ".yml") or (text.suffix != ".toml" and _YAML.match(first)):
        from mapd_env.formats import battery  # PyYAML is slow to import

        return battery.read_problem(text)
    if text.suffix == ".toml" or _TOML.match(first):
        return _from_toml(text)
    if text.suffix == ".scen" or _SCEN.match(first):
        name = PurePosixPath(movingai.map_name(text).replace("\\", "/")).name
        layout = _read_map(read_named(text, name, "its map"))
        return _add_tasks(Scenario(text.path.stem, layout=layout), text, layout)
    if text.suffix in (".task", ".tasks", ".csv") or first.isdigit():
        raise InputError(
            f"{text.path}: this is a list of tasks or robots. Name a map or a preset as the "
            "scenario, and pass tasks with --tasks."
        )
    return Scenario(text.path.stem, layout=_read_map(text))


def with_tasks(scenario: Scenario, path: Location, layout: Layout) -> Scenario:
    """Give a scenario the tasks of a kiva, MovingAI, LoRR or CSV file, placed on `layout`."""
    return _add_tasks(scenario, read_text(path), layout)


def _opening(text: Text) -> list[str]:
    """Return the first two lines that are not comments, which tell the formats apart."""
    return [*(line.text[:1000] for line in islice(text.lines(comment="#"), 2)), "", ""][:2]


def _read_map(text: Text) -> Layout:
    first = next(text.lines())
    if _MOVINGAI_MAP.match(first.text):
        return movingai.read_map(text)
    if _KIVA_MAP.match(first.text):
        return kiva.read_map(text)
    if sum(map(first.text.count, LEGEND)) * 2 > len(first.text):
        return drawn_map(text)
    raise text.error(
        first.number,
        f"no known format begins with {first.text[:40]!r}. A map begins with 'type octile' "
        f"(MovingAI), 'rows,columns' (kiva), or a row drawn with {' '.join(LEGEND)}.",
    )


def _add_tasks(scenario: Scenario, text: Text, layout: Layout) -> Scenario:
    first, second = _opening(text)
    if text.suffix == ".scen" or _SCEN.match(first):
        tasks = movingai.read_tasks(text, layout.grid)
    elif text.suffix in (".csv", ".tsv") or not _COUNT.match(first):
        if text.suffix in (".task", ".tasks"):
            line = next(text.lines(comment="#"), next(text.lines())).number
            raise text.error(line, f"found {first[:40]!r}; begin with the number of tasks.")
        return add_table(scenario, text, layout)
    elif "," not in second and len(second.split()) > 1:
        tasks = kiva.read_tasks(text, layout, scenario.name)
    else:
        tasks = lorr.read_tasks(text, layout.grid)
    return replace(scenario, layout=layout, tasks=tasks)


def _from_toml(text: Text) -> Scenario:
    source = str(text.path)
    if starts := _ROBOTS.search(text.content):  # parsing so many would take seconds
        count = starts[1].count(",") // 2
        require_at_most(count, MAX_ROBOTS, "robots", source)
    table = text.toml()

    def entry(key: str, kinds: tuple[type, ...], fix: str, default: Any = None) -> Any:
        if key in table and type(table[key]) not in kinds:
            raise InputError(f"{source}: {key} is {table[key]!r:.60}; give {fix}.")
        return table.get(key, default)

    version = entry("format", (int,), f"the number {FORMAT}", FORMAT)
    if version != FORMAT:
        raise InputError(
            f"{source}: format is {version}, and this version of mapd-env reads format {FORMAT}. "
            f"Upgrade it, or write format = {FORMAT}."
        )
    for key in sorted(table.keys() - set(KEYS)):
        raise InputError(f"{source}: {unknown('key', key, KEYS)} Settings go under [settings].")
    settings = entry("settings", (dict,), "a [settings] table", {})
    for key in sorted(settings.keys() & set(KEYS)):
        raise InputError(f"{source}: {key} is not a setting; move it above the line [settings].")
    name = entry("name", (str,), "text in quotes", text.path.stem)
    problem = entry("problem", (str,), "a problem's name in quotes", "lifelong")
    floor = entry("map", (str, list), "a drawing or a map file's path, in quotes")
    robots = entry("robots", (list,), "a list of [row, column], or num_robots under [settings]")
    tasks = entry("tasks", (str, list), "a list of tasks, or a task file's path in quotes")
    scenario = Scenario(
        name or text.path.stem, problem.replace("-", "_"), settings, notes=text.notes
    )
    if floor is None:
        if robots is not None or tasks is not None:
            raise InputError(f"{source}: robots and tasks need a map; draw one, or name its file.")
        return scenario
    for key in ("robots", "tasks"):
        if table.get(key) == []:
            raise InputError(f"{source}: {key} is empty; list at least one, or leave it out.")
    layout = _toml_map(text, floor)
    if robots is not None:
        layout = with_robots(layout, robots, source)
    if isinstance(tasks, str):
        return _add_tasks(scenario, read_named(text, tasks, "tasks"), layout)
    listed = None if tasks is None else tasks_from_entries(layout.grid, tasks, source)
    return replace(scenario, layout=layout, tasks=listed)


def _toml_map(text: Text, floor: str | list[Any]) -> Layout:
    if isinstance(floor, list):
        if not all(isinstance(row, str) for row in floor):
            raise InputError(f"{text.path}: map is {floor!r:.60}; put each row in quotes.")
        return Layout.from_rows([row.strip() for row in floor], f"{text.path}, map")
    one_line = floor.strip()
    if "\n" not in one_line and set(one_line) - LEGEND.keys():
        return _read_map(read_named(text, floor, "map"))
    start = text.content.find(floor)
    rows = list(Text(text.path, floor).lines())
    drawing = [row.text for row in rows]
    if start < 0:  # it was written with escapes
        return Layout.from_rows(drawing, f"{text.path}, map")
    above = text.content.count("\n", 0, start)
    return Layout.from_rows(drawing, str(text.path), [above + row.number for row in rows])
