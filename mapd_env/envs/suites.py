"""Finding a problem's suite, and its scenarios, by name."""

import re
from pathlib import Path
from typing import TypeVar

from mapd_env.envs.registry import PROBLEM_NAMES, problem_named
from mapd_env.envs.settings import Preset, Suite
from mapd_env.errors import unknown

PREFIX = "suite/"
T = TypeVar("T")


def _own_suites() -> dict[str, Suite]:
    """Map `suite/PROBLEM` to its suite. One that a problem only inherits asks another question."""
    kinds = {name.replace("_", "-"): type(problem_named(name)) for name in PROBLEM_NAMES}
    return {
        PREFIX + name: vars(kind)["suite"]
        for name, kind in kinds.items()
        if vars(kind).get("suite")
    }


def suite_named(name: object) -> Suite | None:
    """Return the suite that `suite/PROBLEM` names, or None for any other kind of name."""
    if not isinstance(name, str) or not re.fullmatch(rf"{PREFIX}[\w-]+", name):
        return None
    suites = _own_suites()
    if (suite := suites.get(name.replace("_", "-"))) is None and not Path(name).is_file():
        raise unknown("suite", name, suites)
    return suite


def suite_preset(name: str) -> Preset | None:
    """Return the scenario that `suite/PROBLEM/NAME` names, or None for any other kind of name."""
    owner, _, key = name.rpartition("/")
    if "." in key or Path(name).is_file() or (suite := suite_named(owner)) is None:
        return None
    presets = {**suite.training, **suite.held_out}
    if key not in presets:
        raise unknown(f"scenario of {owner},", key, presets)
    return presets[key]


def training_scenarios(source: T) -> list[T | str]:
    """Return the scenarios that a suite trains on, or any other source alone."""
    suite = suite_named(source)
    return [source] if suite is None else [f"{source}/{key}" for key in suite.training]
