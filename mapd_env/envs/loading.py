"""From what a user names, a preset or a file, to a scenario."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from mapd_env.envs.registry import PROBLEM_NAMES, problem_named, problems
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError, unknown
from mapd_env.formats.scenarios import read_scenario, with_tasks
from mapd_env.world.scenario import Scenario

Source: TypeAlias = str | os.PathLike[str] | Scenario


def _preset(name: str) -> Scenario | None:
    family = name.partition("/")[0].replace("-", "_")
    if family not in PROBLEM_NAMES:
        return None
    preset = problem_named(family).presets.get(name := name.replace("_", "-"))
    return None if preset is None else Scenario(name, family, dict(preset.settings))


def _open(source: Source) -> Scenario:
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the scenario is {source!r:.60}; give a preset, a file or a Scenario.")
    if isinstance(source, str) and (preset := _preset(source)):
        return preset
    path = Path(source)
    if path.suffix or path.is_file():
        return read_scenario(path)
    raise unknown("preset", str(source), [n for p in problems().values() for n in p.presets])


def load_scenario(
    source: Source, tasks: str | os.PathLike[str] | None = None, **settings: Any
) -> Scenario:
    """Open a preset or a file, with some settings changed and perhaps a file of tasks.

    The setting `problem` plays a file's map and tasks under another problem's rules.
    """
    scenario = _open(source)
    if "problem" in settings:
        scenario = replace(scenario, problem=problem_named(str(settings.pop("problem"))).name)
    if tasks is not None:  # the file's tasks come whole and at their own times, unless asked
        kept = {k: v for k, v in scenario.settings.items() if k not in ("num_tasks", "task_rate")}
        scenario = replace(scenario, settings=kept)
    scenario = scenario.with_settings(**settings) if settings else scenario
    if tasks is not None:
        layout = scenario.layout or Setup(scenario).layout
        scenario = with_tasks(scenario, Path(tasks), layout)
    return scenario
