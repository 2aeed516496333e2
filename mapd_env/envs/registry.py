"""Finding problems and presets by name."""

import pkgutil
from importlib import import_module
from typing import cast

from mapd_env.envs import problems as package
from mapd_env.envs.problem import Problem
from mapd_env.errors import unknown

PROBLEM_NAMES = tuple(module.name for module in pkgutil.iter_modules(package.__path__))


def problem_named(name: str) -> Problem:
    """Return a problem. Hyphens may stand for underscores."""
    module = name.replace("-", "_")
    if module not in PROBLEM_NAMES:
        raise unknown("problem", name, PROBLEM_NAMES)
    return cast(Problem, import_module(f"{package.__name__}.{module}").PROBLEM)


def problems() -> dict[str, Problem]:
    """Return every problem, by name."""
    return {name: problem_named(name) for name in PROBLEM_NAMES}
