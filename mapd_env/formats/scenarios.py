"""Which reader suits a file, and our own scenario files, which may name any other."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from mapd_env.errors import InputError, unknown
from mapd_env.formats import battery, kiva, lorr, movingai, pogema
from mapd_env.formats.drawings import MARKS, Drawing, drawn_map
from mapd_env.formats.foreign import READ, refuse_foreign, refuse_foreign_document
from mapd_env.formats.sheets import plain_name
from mapd_env.formats.task_tables import add_table, note_lookalikes
from mapd_env.formats.text import (
    Location,
    Text,
    as_text,
    listing,
    named,
    no_collecting,
    read_bytes,
    read_named,
    read_text,
)
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ROBOTS, require_at_most
from mapd_env.world.scenario import Scenario, with_robots
from mapd_env.world.tasks import Tasks, tasks_from_entries

FORMAT = 1
KEYS = ("format", "name", "problem", "map", "robots", "tasks", "settings")
OPTIONS = {  # the settings that go to a reader, and what each is for
    "cell_size": "a picture or a ROS occupancy map",
    "map_name": "a YAML file of named maps",
}
Options: TypeAlias = dict[str, Any]  # a reader takes out those that it uses

_PICTURE = re.compile(
    rb"\x89PNG|P[1-6]\s|\xff\xd8\xff|GIF8|BM.{4}\0|II\*\0|MM\0\*|RIFF.{4}WEBP", re.S
)
_COUNT = re.compile(r"-?\d+$")
_LETTERED_ROW = re.compile(r"[A-Za-z]*+[.#][A-Za-z.#]*+")
_SCEN = re.compile(r"version\s+[\d.]+$", re.IGNORECASE)
_YAML = re.compile(r"---|%YAML|[\w.-]+:(\s|$)")
_ROBOTS = re.compile(r"\brobots *=([][\d\s,]*)")
_TOML = re.compile(rf"\[\s*(settings|\[tasks)|({'|'.join(KEYS)})[.\w]*\s*=")


def read_scenario(path: Location, **options: Any) -> Scenario:
    """Read a file of any format that gives a map or a problem.

    Those of OPTIONS that its reader has no use for become settings.
    """
    notes: list[str] = []
    with no_collecting():
        scenario = _read(Path(path), notes, options)
    return replace(scenario.with_settings(**options), notes=tuple(notes))


def with_tasks(scenario: Scenario, path: Location, layout: Layout) -> Scenario:
    """Give a scenario the tasks of a kiva, MovingAI, LoRR or CSV file, placed on `layout`."""
    text = read_text(path)
    with no_collecting():
        scenario = _add_tasks(scenario, text, layout)
    return replace(scenario, notes=(*scenario.notes, *text.notes))


def _read(path: Path, notes: list[str], options: Options, *, as_map: bool = False) -> Scenario:
    """Read any file. One that another names as its map may not name a map in turn."""
    raw = read_bytes(path)
    if _PICTURE.match(raw):
        from mapd_env.formats.pictures import read_picture  # Pillow is slow to import

        layout = read_picture(Text(path, "", notes=notes), raw, options.pop("cell_size", None))
        return Scenario(path.stem, layout=layout)
    text = as_text(path, raw, notes)
    del raw
    refuse_foreign(text)
    if text.suffix == ".json":
        return _from_document(text, text.json(repeats_noted=True), options)
    first = _opening(text)[0]
    if text.suffix in (".yaml", ".yml") or (text.suffix != ".toml" and _YAML.match(first)):
        return _from_yaml(text, options)
    if first.startswith("{"):
        return _from_document(text, text.json(repeats_noted=True), options)
    is_toml = text.suffix == ".toml" or _TOML.match(first)
    if is_toml or text.suffix == ".scen" or _SCEN.match(first):
        if as_map:
            raise InputError(f"{path}: this is a scenario, not a map; name the map itself.")
        if is_toml:
            return _from_toml(text, options)
        floor, layout = _named_map(text, movingai.find_map(text), "its map", options)
        return _add_tasks(replace(floor, name=path.stem), text, layout)
    if text.suffix in (".task", ".tasks", ".csv") or first.isdigit():
        raise InputError(
            f"{path}: this is a list of tasks or robots. Name a map or a preset as the "
            "scenario, and pass tasks with --tasks."
        )
    return _read_map(text)


def _opening(text: Text) -> list[str]:
    """Return the first two lines that are not comments, which tell the formats apart."""
    return [*(line.text[:1000] for line in islice(text.lines(comment="#"), 2)), "", ""][:2]


def _read_map(text: Text) -> Scenario:
    first = next(text.lines())
    if movingai.HEADER.match(first.text):
        return Scenario(text.path.stem, layout=movingai.read_map(text))
    if kiva.SIZE.match(first.text[:1000]):
        return kiva.read_map(text)
    mostly_marks = sum(map(first.text.count, MARKS)) * 2 > len(first.text)
    if mostly_marks or ("#" in text.content and _LETTERED_ROW.fullmatch(first.text)):
        return Scenario(text.path.stem, layout=drawn_map(text, Drawing.of(text)))
    raise text.error(first.number, f"no known format begins with {first.text[:40]!r}. {READ}")


def _from_yaml(text: Text, options: Options) -> Scenario:
    from mapd_env.formats.yaml_text import parse_yaml  # PyYAML is slow to import

    try:
        document = parse_yaml(text)
    except InputError as error:
        if text.suffix in (".yaml", ".yml"):
            raise
        raise InputError(
            f"{error} If it is not meant as YAML, its format is unknown. {READ}"
        ) from None
    return _from_document(text, document, options)


def _from_document(text: Text, document: Any, options: Options) -> Scenario:
    """Read JSON or YAML, whose keys tell the formats apart."""
    if not isinstance(document, dict) or not document:
        raise InputError(f"{text.path}: its format is unknown, as it has no keys. {READ}")
    if "robots" in document and "events" in document:
        raise InputError(f"{text.path}: this is a trace, not a scenario; `mapd check` reads it.")
    refuse_foreign_document(text, document)
    if document.keys() & set(lorr.NEEDED):
        return lorr.read_problem(text, document)
    if isinstance(floor := document.get("map"), dict) and floor.keys() & set(battery.MAP_KEYS):
        return battery.read_problem(text, document)
    if "layout" in document and not pogema.named_maps(document):
        return kiva.read_layout(text, document)
    if "image" in document and document.keys() & {"resolution", "origin", "free_thresh"}:
        from mapd_env.formats.pictures import read_occupancy

        layout = read_occupancy(text, document, options.pop("cell_size", None))
    elif pogema.named_maps(document):
        layout = pogema.read_map(text, document, options.pop("map_name", None))
    else:
        raise InputError(
            f"{text.path}: its format is unknown; it has the keys {listing(document)}. {READ}"
        )
    return Scenario(text.path.stem, layout=layout)


def _named_map(text: Text, name: str, key: str, options: Options) -> tuple[Scenario, Layout]:
    """Read the file that another names as its map."""
    with named(text, name, key) as path:
        floor = _read(path, text.notes, options, as_map=True)
        if floor.layout is None or floor.tasks is not None:
            raise InputError(f"{path}: this is a scenario, not a map; name the map itself.")
    return floor, floor.layout


def _add_tasks(scenario: Scenario, text: Text, layout: Layout) -> Scenario:
    refuse_foreign(text)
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


def _from_toml(text: Text, options: Options) -> Scenario:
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
    for key in settings.keys() & OPTIONS.keys():
        options.setdefault(key, settings.pop(key))
    text.note_encoding()
    scenario = Scenario(name or text.path.stem, problem.replace("-", "_"), settings)
    if floor is None:
        if robots is not None or tasks is not None:
            raise InputError(f"{source}: robots and tasks need a map; draw one, or name its file.")
        return scenario
    for key in ("robots", "tasks"):
        if table.get(key) == []:
            raise InputError(f"{source}: {key} is empty; list at least one, or leave it out.")
    if isinstance(floor, str) and "\n" not in floor.strip() and floor.strip().strip(MARKS):
        brought, layout = _named_map(text, floor, "map", options)
        if robots is None and "num_robots" in brought.settings:
            scenario = scenario.with_settings(
                **{"num_robots": brought.settings["num_robots"]} | settings
            )
        if brought.problem != "lifelong" or brought.settings.keys() - {"num_robots"}:
            text.note(f"only the map and the robots of {floor.strip()[:200]} are used.")
    else:
        layout = drawn_map(text, _toml_map(text, floor))
    if robots is not None:
        layout = with_robots(layout, robots, source)
    if isinstance(tasks, str):
        return _add_tasks(scenario, read_named(text, tasks, "tasks"), layout)
    listed = None if tasks is None else _toml_tasks(text, tasks, layout, scenario.problem)
    return replace(scenario, layout=layout, tasks=listed)


def _toml_map(text: Text, floor: str | list[Any]) -> Drawing:
    if isinstance(floor, list):
        if not all(isinstance(row, str) for row in floor):
            raise InputError(f"{text.path}: map is {floor!r:.60}; put each row in quotes.")
        return Drawing([row.strip() for row in floor], f"{text.path}, map")
    start = text.content.find(floor)
    drawing = Drawing.of(Text(text.path, floor, above=text.line_at(max(start, 0)) - 1))
    return drawing if start >= 0 else Drawing(drawing.rows, f"{text.path}, map")  # it has escapes


def _toml_tasks(text: Text, entries: list[Any], layout: Layout, problem: str) -> Tasks:
    tables = [entry for entry in entries if isinstance(entry, dict)]
    for table in tables:
        if isinstance(table.get("order"), str):
            table["order"] = plain_name(table["order"])
    tasks = tasks_from_entries(layout.grid, entries, str(text.path))
    ends = (
        key
        for table in tables
        if "stops" in table
        for key in ("pickup", "delivery")
        if key in table
    )
    text.note_unused(ends, (), "keys of tasks that have stops")
    if problem in ("lifelong", "battery"):
        terms = (key for table in tables for key in ("deadline", "order") if key in table)
        text.note_unused(terms, (), f"keys of tasks, in a {problem} scenario,")
    note_lookalikes(text, tasks.order_names)
    return tasks
