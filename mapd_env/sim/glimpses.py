"""Noticing when a policy gets at an episode's true future. It catches accidents, not cheats."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Watch:
    """The episode that is being played, and how its future was seen, if it was."""

    sim: object
    seed: int
    glimpse: str = ""


_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(sim: object, seed: int) -> Iterator[Watch]:
    """Note, within the block, any copy of this simulator and any draw of its seed."""
    token = _watch.set(watch := Watch(sim, seed))
    try:
        yield watch
    finally:
        _watch.reset(token)


def note_copy(sim: object) -> None:
    """Report that a simulator is being copied or pickled whole."""
    if (watch := _watch.get()) is not None and sim is watch.sim:
        watch.glimpse = "it copied the env, with its future"


def note_draw(seed: int) -> None:
    """Report that a seed's instance is being drawn."""
    if (watch := _watch.get()) is not None and seed == watch.seed:
        watch.glimpse = "it drew the instance of the episode's own seed"
