"""What to compare, and the TOML file that lists several comparisons."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mapd_env.envs.loading import Source
from mapd_env.envs.registry import PROBLEM_NAMES, preset_names
from mapd_env.errors import InputError, unknown
from mapd_env.formats.text import read_text, read_toml
from mapd_env.policies.lookup import AT_TEAM

FORMAT = 1


@dataclass(frozen=True)
class Comparison:
    """Policies that meet the same seeds of one scenario. The first policy is the baseline."""

    scenario: Source
    policies: Sequence[Any] | Mapping[str, Any]  # names or objects; a mapping gives them labels
    episodes: int = 10
    seed: int = 0  # of the first episode
    settings: Mapping[str, Any] = field(default_factory=dict)
    sweep: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # every combination is played
    tasks: str | Path | None = None
    metric: str | None = None  # to compare by, in place of the scenario's headline
    title: str = ""
    about: str = ""  # a sentence for the report
    replay: Sequence[str] = ()  # policies to replay; by default the baseline and its best rival
    place: str = ""  # where it was written down, to begin an error message
    suite: str = ""  # the name and version of the suite that it is an unchanged part of
    rivals: int = 0  # how many of the first policies are that suite's own


@dataclass(frozen=True)
class Experiment:
    """Comparisons that share a report."""

    comparisons: Sequence[Comparison]
    title: str = ""
    about: str = ""


# Each key's type, and how to write it.
_KEYS: dict[str, tuple[type | tuple[type, ...], str]] = {
    "scenario": (str, 'scenario = "lifelong/kiva"'),
    "policies": ((list, dict), 'policies = ["tp", "greedy"]'),
    "episodes": (int, "episodes = 30"),
    "seed": (int, "seed = 0"),
    "settings": (dict, "settings = { num_robots = 20 }"),
    "sweep": (dict, "sweep = { num_robots = [10, 20, 40] }"),
    "tasks": (str, 'tasks = "orders.csv"'),
    "metric": (str, 'metric = "makespan"'),
    "title": (str, 'title = "Fleet sizes"'),
    "about": (str, 'about = "One sentence."'),
    "replay": (list, 'replay = ["tp", "greedy"]'),
}


def is_experiment(source: str) -> bool:
    """Tell an experiment's file from a scenario's, and from a preset's name."""
    path = Path(source)
    if path.suffix.lower() != ".toml" or not path.is_file():
        return False
    return bool(read_toml(path).keys() & {"comparison", "comparisons", "policies"})


def read_experiment(path: str | Path) -> Experiment:
    """Read an experiment. Keys at the top of the file are defaults for every `[[comparison]]`."""
    path = Path(path)
    text = read_text(path)
    if text.guessed:
        raise InputError(f"{path}: its names could be in any code page; save the file as UTF-8.")
    shared = text.toml()
    if (found := shared.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{path}: format is {found!r:.60}; this version reads format = {FORMAT}.")
    tables = shared.pop("comparison", [{}])
    if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
        raise InputError(f"{path}: begin each comparison with [[comparison]], in double brackets.")
    _check_keys(shared, str(path), also=("comparison", "format"))
    title, about = shared.pop("title", path.stem), shared.pop("about", "")
    comparisons = [
        _comparison(table, shared, path.parent, f"{path}, comparison {number}")
        for number, table in enumerate(tables, 1)
    ]
    return Experiment(comparisons, title, about)


def _check_keys(table: Mapping[str, Any], place: str, also: Sequence[str] = ()) -> None:
    for key, value in table.items():
        if key not in _KEYS:
            raise InputError(f"{place}: {unknown('key', key, [*_KEYS, *also])}")
        kind, example = _KEYS[key]
        fits = isinstance(value, kind) and not isinstance(value, bool)
        if fits and key in ("policies", "replay"):
            names = value.values() if isinstance(value, dict) else value
            fits = all(isinstance(name, str) for name in names)
        if not fits:
            raise InputError(f"{place}: {key} is {value!r:.60}; write it like {example}.")


def _comparison(
    table: Mapping[str, Any], shared: Mapping[str, Any], folder: Path, place: str
) -> Comparison:
    _check_keys(table, place)
    given = {**shared, **table}
    given["settings"] = {**shared.get("settings", {}), **table.get("settings", {})}
    for key in ("scenario", "policies"):
        if key not in given:
            raise InputError(f"{place}: {key} is missing; add a line like {_KEYS[key][1]}.")

    scenario = given["scenario"]
    family = scenario.partition("/")[0].replace("-", "_")
    is_preset = family in PROBLEM_NAMES and scenario in preset_names(family)
    seems_a_file = (
        Path(scenario).suffix and ":" not in Path(scenario).suffix
    )  # not pkg.module:Class
    if not is_preset and (seems_a_file or (folder / scenario).is_file()):
        given["scenario"] = folder / scenario
    if "tasks" in given:
        given["tasks"] = folder / given["tasks"]

    def located(name: str) -> str:
        is_folder = "/" in name and (folder / name.removesuffix(AT_TEAM)).is_dir()
        return str(folder / name) if is_folder else name

    policies = given["policies"]
    if isinstance(policies, dict):
        given["policies"] = {label: located(name) for label, name in policies.items()}
    elif len(set(policies)) == len(policies):  # a repeated name is reported with the other faults
        given["policies"] = {name: located(name) for name in policies}
    return Comparison(**given, place=place)
