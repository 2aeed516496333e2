"""Noticing a policy that writes to what it may only read. It catches accidents, not cheats."""

import traceback
from collections.abc import Iterator
from types import TracebackType
from typing import Any, Self

import numpy as np

from mapd_env.arrays import NONE, Array
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.view import public_mechanics
from mapd_env.errors import InputError
from mapd_env.jit import copy_of
from mapd_env.world.distances import Floor

# Bytes that may be compared in one step, on average: little beside what the step itself costs.
_BYTES_A_CHOICE = 2 << 10
_BYTES_A_TICK, _BYTES_A_ROBOT = 256 << 10, 1 << 10
_ADVICE = "A policy may only read the env: change a copy of the array, and act through actions."


class ForbiddenWriteError(InputError):
    """A policy changed the env. Its episode has no result."""


def _named(place: str, value: Any) -> Iterator[tuple[str, Array]]:
    """List the arrays in a nest of NamedTuples."""
    if isinstance(value, np.ndarray) and value.size:
        yield place, value
    for field in getattr(value, "_fields", ()):
        yield from _named(f"{place}.{field}", getattr(value, field))


def _read_only(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_read_only, value))
    view = value.view()
    view.flags.writeable = False
    return view


def _tables_seem_sound(floor: Floor) -> bool:
    """Tell whether each table that has been filled is right at its goal and beside it."""
    goals = np.flatnonzero(floor.table_of >= 0)
    cells = floor.neighbours[goals]  # (goals, 5), with the goal itself first
    found = floor.tables[floor.table_of[goals][:, None], cells]
    return bool(((found == (cells != goals[:, None])) | (cells == NONE)).all())


class _Arrays:
    """Some arrays, which can be asked whether they have changed."""

    def __init__(self, arrays: dict[str, Array]) -> None:
        self._arrays = {
            name: array
            for name, array in arrays.items()
            if array.flags.c_contiguous and array.flags.writeable
        }
        self._bytes = [array.reshape(-1).view(np.uint8).data for array in self._arrays.values()]
        self.size, self._before = sum(map(len, self._bytes)), b""

    def remember(self) -> None:
        self._before = b"".join(self._bytes)

    def differ(self) -> bool:
        return b"".join(self._bytes) != self._before

    def undo_changes(self) -> list[str]:
        """Put back what was remembered, and name the arrays and fields that had changed."""
        changed, start = [], 0
        for (name, array), now in zip(self._arrays.items(), self._bytes, strict=True):
            before = np.frombuffer(self._before, np.uint8, len(now), start)
            start += len(now)
            if (before != now).any():
                then = before.view(array.dtype).reshape(array.shape)
                fields = [f for f in array.dtype.names or () if (then[f] != array[f]).any()]
                changed += [f"{name}[{field!r}]" for field in fields] or [name]
                now[:] = before.data
        return changed


class Guard:
    """Watches one episode. Call `before` and `after` around each turn of the policy.

    The board is compared across each turn; arrays too large for that, across every so many turns.
    At "assign", where turns are many and brief, it is read-only too. Elsewhere that would make
    planners' kernels compile twice. The floor and the layout are compared once, at the end, and
    mended, since later episodes share them. Distance tables that fill on demand get a spot check.
    """

    def __init__(self, env: Warehouse) -> None:
        self._env, sim, self._locks = env, env.batch.sim, env.control == "assign"
        self._state = sim.world.board, public_mechanics(sim)
        arrays = dict(_named("env.board", self._state[0]))
        arrays |= _named("env.mechanics", self._state[1])
        budget = _BYTES_A_CHOICE if self._locks else _BYTES_A_TICK + _BYTES_A_ROBOT * env.num_robots
        self._small = _Arrays({name: a for name, a in arrays.items() if a.nbytes <= budget})
        self._all = _Arrays(arrays)
        self._every, self._turn = max(1, self._all.size // budget), 0
        self._due = self._all

        fixed = {"env.floor.neighbours": env.floor.neighbours}
        if sim.distances.thread_safe:  # otherwise, reading a distance may fill a table
            fixed |= _named("env.floor", env.floor)
        for name, value in vars(env.layout).items():
            fixed |= _named(f"env.layout.{name}", value)
        self._fixed = _Arrays(fixed)

    def __enter__(self) -> Self:
        self._fixed.remember()
        if self._locks:
            self._env.board, self._env.mechanics = (copy_of(_read_only(s), 0) for s in self._state)
        return self

    def before(self) -> None:
        """Note the state that the policy is about to see."""
        self._due = self._small if self._turn % self._every else self._all
        self._turn += 1
        self._due.remember()

    def after(self) -> None:
        """Refuse any change since `before`."""
        if not self._due.differ():
            return
        clock = self._state[0].clock[0]
        progress, changed = int(clock["progress"]), self._due.undo_changes()
        # A router that is leading a robot out of a jam may put off the stall, a tick at a time.
        if changed != ["env.board.clock['progress']"] or progress != clock["progress"] + 1:
            raise self._refusal(f"to {changed[0]} at tick {clock['tick']}")
        clock["progress"] = progress

    def __exit__(self, _: object, error: BaseException | None, stack: TracebackType | None) -> None:
        if self._locks:
            del self._env.board, self._env.mechanics
        if self._fixed.differ():
            raise self._refusal(f"to {self._fixed.undo_changes()[0]}") from error
        if error is None and not _tables_seem_sound(self._env.floor):
            raise self._refusal("to env.floor.tables")
        if type(error) is ValueError and "read-only" in str(error):
            frames = [f for f in traceback.extract_tb(stack) if "numpy" not in f.filename]
            place = f"{frames[-1].filename}, line {frames[-1].lineno}"
            raise self._refusal(f"to the board or another read-only array ({place})") from error

    def _refusal(self, what: str) -> ForbiddenWriteError:
        return ForbiddenWriteError(f"the policy wrote {what}. {_ADVICE}")
