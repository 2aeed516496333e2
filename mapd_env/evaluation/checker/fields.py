"""Takes values out of a trace, and refuses those of the wrong kind with their place in it."""

import reprlib
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from mapd_env.errors import InputError

LARGEST = 2**31 - 1  # of any tick, count or amount


def malformed(place: str, value: object, fix: str) -> InputError:
    """Make the error for a value that a trace cannot hold."""
    found = "missing" if value is None else reprlib.repr(value)
    return InputError(f"the trace's {place} is {found}; it must be {fix}.")


def table(value: Any, place: str) -> Mapping[str, Any]:
    """Require a JSON object."""
    if not isinstance(value, dict | Mapping):
        raise malformed(place, value, "an object")
    return value


def listing(value: Any, place: str) -> Sequence[Any]:
    """Require a JSON list."""
    if not isinstance(value, list | tuple):
        raise malformed(place, value, "a list")
    return value


def whole(value: Any, place: str, below: int = LARGEST + 1, least: int = 0) -> int:
    """Require a whole number from `least` up to, but not including, `below`."""
    integral = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not integral or not least <= value < below:
        if below <= least:
            raise malformed(place, value, "the index of an entry, but their list is empty")
        raise malformed(place, value, f"a whole number from {least} to {below - 1:,}")
    return int(value)


def amount(value: Any, place: str) -> float:
    """Require a number of 0 or more."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or not value <= LARGEST:
        raise malformed(place, value, f"a number from 0 to {LARGEST:,}")
    return float(value)
