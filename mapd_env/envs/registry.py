"""Finding problems by name. Ours are entry points in `mapd_env.problems`, as a user's can be."""

import functools
from importlib.metadata import entry_points
from typing import Any

from mapd_env.envs.problem import Problem
from mapd_env.errors import InputError, unknown

_ENTRIES = {
    entry.name.replace("-", "_"): entry for entry in entry_points(group="mapd_env.problems")
}
PROBLEM_NAMES = tuple(sorted(_ENTRIES))


def as_problem(found: Any, place: str) -> Problem:
    """Return a problem, given one or its class."""
    if isinstance(found, type) and issubclass(found, Problem):
        try:
            found = found()
        except TypeError as error:
            raise InputError(f"{place}: {error}. Extend one of mapd_env.problems.") from None
    if not isinstance(found, Problem):
        raise InputError(f"{place} is {found!r:.60}; give a subclass of mapd_env.Problem.")
    for part in ("name", "Settings", "presets"):
        if not getattr(found, part, None):
            raise InputError(
                f"{place} has no {part}; give it one, or extend one of mapd_env.problems."
            )
    return found


@functools.cache
def problem_named(name: str) -> Problem:
    """Return a problem. Hyphens may stand for underscores."""
    entry = _ENTRIES.get(name.replace("-", "_"))
    if entry is None:
        raise unknown("problem", name, PROBLEM_NAMES)
    return as_problem(entry.load(), f"problem {name!r}")


def problems() -> dict[str, Problem]:
    """Return every problem, by name."""
    return {name: problem_named(name) for name in PROBLEM_NAMES}


def preset_names(name: str) -> dict[str, str]:
    """Map what users call a problem's presets to their keys. Inherited ones go by its own name."""
    family = name.replace("_", "-")
    return {f"{family}/{key.rpartition('/')[2]}": key for key in problem_named(name).presets}
