"""What a resumed run must have in common with its checkpoint."""

import re
import sys
from collections.abc import Iterator, Sequence
from types import CodeType
from typing import Any

import numpy as np

from mapd_agents.recipes import Recipe
from mapd_env.envs.problem import Problem
from mapd_env.envs.setup import Setup
from mapd_env.evaluation.sweeps.fingerprints import digest, module_source

# What a checkpoint means by leaving these out. Any other new key, it takes as it finds.
UNSAID: dict[str, Any] = {"problem_source": None, "other_scenarios": []}


def _plain(value: Any) -> Any:
    """Describe a value in a way that is the same in the next process."""
    if isinstance(code := getattr(value, "__code__", value), CodeType):
        return code.co_code, code.co_names, [_plain(each) for each in code.co_consts]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    return value if isinstance(value, np.ndarray) else re.sub(r" at 0x\w+", "", repr(value))


def _sources(problem: Problem) -> Iterator[Any]:
    """Yield the user's part of a problem: its attributes, and its classes' files.

    A class in a script or a notebook counts alone, since the budget is edited beside it.
    """
    yield from sorted((name, _plain(value)) for name, value in vars(problem).items())
    for base in type(problem).__mro__:
        package = base.__module__.partition(".")[0]
        if package == "mapd_env" or package in sys.stdlib_module_names:
            continue
        if package != "__main__" and (source := module_source(base.__module__)):
            yield source
        else:
            members = vars(base).items()
            yield {name: _plain(value) for name, value in members if not name.startswith("__")}


def _described(setup: Setup) -> dict[str, Any]:
    sources = list(_sources(setup.problem))
    return {
        "scenario": setup.scenario.name,
        "problem_source": digest(sources) if sources else None,
        **setup.settings.model_dump(mode="json"),
    }


def identity_of(setups: Sequence[Setup], recipe: Recipe) -> dict[str, Any]:
    """Describe a run, all but its budget."""
    first, *others = map(_described, setups)
    return first | {"other_scenarios": others} | recipe.model_dump(exclude={"minutes", "steps"})


def first_difference(then: dict[str, Any], now: dict[str, Any]) -> str | None:
    """Say how an earlier run differs from this one, if it does."""
    for key, value in now.items():
        earlier = then.get(key, UNSAID.get(key, value))
        if key == "other_scenarios":
            if len(earlier) != len(value):
                return f"{1 + len(earlier)} scenario{'s' * bool(earlier)}, not {1 + len(value)}"
            if found := next(filter(None, map(first_difference, earlier, value)), None):
                return found
        elif earlier != value:
            if key == "problem_source":
                return "other code or attributes in its problem"
            return f"{key} {earlier!r}, not {value!r}"
    return None
