"""Calling the methods that a user's problem overrides, and checking what they return."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mapd_env.arrays import NONE, Array
from mapd_env.errors import InputError
from mapd_env.world.limits import MAX_HOLD, MAX_ITEMS, MAX_TICKS, require_at_most
from mapd_env.world.tasks import Tasks


def overridden(problem: object, *names: str) -> bool:
    """Tell whether any of these hooks is a user's own."""
    for name in names:
        if not str(getattr(getattr(problem, name), "__module__", "")).startswith("mapd_env."):
            return True
    return False


class Hook:
    """One method of a problem. Every error names it."""

    def __init__(self, problem: object, name: str) -> None:
        self._method, self.is_users = getattr(problem, name), overridden(problem, name)
        self.place = f"{type(problem).__name__}.{name}"

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._method(*arguments)
        except Exception as error:
            if not self.is_users:
                raise
            raise InputError(f"{self.place} raised {type(error).__name__}: {error}") from error

    def refuse(self, found: str, wanted: str) -> InputError:
        """Make the error for a wrong result."""
        return InputError(f"{self.place} returned {found}; it should return {wanted}.")

    def numbers(self, value: Any, shapes: Mapping[str, tuple[int, ...]], what: str = "") -> Array:
        """Return a result as an array of finite numbers, in one of the named shapes."""
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "biuf":
            raise self.refuse(f"{value!r:.60}{what}", "numbers")
        if shapes and array.shape not in shapes.values():
            wanted = " or ".join(f"{name}, here {shape}" for name, shape in shapes.items())
            raise self.refuse(f"an array shaped {array.shape}{what}", wanted)
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise self.refuse(f"{array[~np.isfinite(array)][0]}{what}", "finite numbers")
        return array

    def named(self, value: Any) -> Mapping[str, Any]:
        """Return a result that is a dict with names for keys."""
        if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
            raise self.refuse(f"{value!r:.60}", "a dict from names to values")
        return value

    def ticks(self, value: Any) -> Array:
        """Return a result as sorted ticks. Fractions are rounded down."""
        ticks = self.numbers(value, {})
        if ticks.ndim != 1 or not len(ticks):
            raise self.refuse(f"an array shaped {ticks.shape}", "a row of at least one tick")
        require_at_most(len(ticks), MAX_ITEMS, "tasks", self.place)
        for tick in ticks[(ticks < 0) | (ticks > MAX_TICKS)][:1]:
            raise self.refuse(f"the tick {tick}", f"ticks from 0 to {MAX_TICKS:,}")
        return np.sort(ticks).astype(np.int32)

    def tasks(self, value: Any, cells: int, least: int = 1) -> Tasks:
        """Return a result that is a table of tasks on a floor of so many cells."""
        if not isinstance(value, Tasks) or len(value) < least:
            raise self.refuse(f"{value!r:.60}", "a Tasks" + " with at least one task" * least)
        stops, release = value.stops, value.terms["release"]
        if stops.ndim != 2 or not stops.shape[1] or len(stops) != len(release):
            raise self.refuse(f"stops shaped {stops.shape}", "stops shaped (tasks, stops)")
        gaps = np.pad(stops[:, :-1] == NONE, ((0, 0), (1, 0))) & (stops != NONE)
        gaps[:, 0] = stops[:, 0] == NONE
        for cell in stops[(stops < NONE) | (stops >= cells) | gaps][:1]:
            raise self.refuse(f"the stop {cell}", f"cells from 0 to {cells - 1}, padded with -1")
        for tick in release[release < 0][:1]:
            raise self.refuse(f"the release {tick}", "ticks from 0")
        for order in value.terms["order"][value.terms["order"] < NONE][:1]:
            raise self.refuse(f"the order {order}", "orders numbered from 0, or -1")
        if (dwell := value.dwell) is not None:
            if dwell.shape != (len(value), 2):
                raise self.refuse(f"a dwell shaped {dwell.shape}", "one shaped (tasks, 2)")
            for ticks in dwell[(dwell < 0) | (dwell > MAX_HOLD) | (dwell % 1 != 0)][:1]:
                raise self.refuse(f"the dwell {ticks}", f"whole ticks from 0 to {MAX_HOLD:,}")
        in_turn = value.select(np.argsort(release, kind="stable"))
        dwell = None if in_turn.dwell is None else in_turn.dwell.astype(np.int32)
        return Tasks(in_turn.stops.astype(np.int32), in_turn.terms, self.place, dwell=dwell)
