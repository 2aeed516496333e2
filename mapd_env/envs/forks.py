"""Forks: copies of an episode with its past and present, and a future that is drawn anew."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from mapd_env.arrays import Array
from mapd_env.envs.batch import Batch, derived_seed
from mapd_env.envs.hooks import Hook, overridden
from mapd_env.envs.problem import Problem
from mapd_env.envs.setup import checked_seed
from mapd_env.errors import InputError
from mapd_env.jit import copy_of
from mapd_env.world.instance import Binding, Instance

T = TypeVar("T")


class NoFutureWarning(UserWarning):
    """A fork has no further tasks, since the env's come from a file."""


def _past(batch: Batch) -> Instance:
    """Return the instance of copy 0, less everything that has not happened yet."""
    instance, board = batch.sim.instances[0], copy_of(batch.sim.world.board, 0)
    tasks = instance.tasks.select(slice(int(board.clock["released"])))
    if instance.binding > Binding.GREEDY:  # each robot has come so far in its own share
        turn, robot = np.divmod(np.arange(len(instance.tasks)), instance.pool)
        known = turn <= board.robots["delivered"][robot]
        tasks = instance.tasks.select(np.arange(len(known)) * known)
    happened = instance.disturbances
    if happened is not None:
        happened = happened[happened["tick"] <= board.clock["tick"]]
    return replace(instance, tasks=tasks, disturbances=happened, seed=0)


def _resumed(batch: Batch, past: Instance, seed: int) -> Instance:
    """Return an instance that begins as `past` does."""
    setup, board = batch.setup, copy_of(batch.sim.world.board, 0)
    problem, seed = setup.problem, derived_seed(checked_seed(seed), "fork")
    if setup.scenario.tasks is not None:
        message = (
            f"the tasks come from {setup.scenario.tasks.source}, so a fork has no further ones."
        )
        warnings.warn(message, NoFutureWarning, stacklevel=4)
        tasks, past = past.tasks, replace(past, repeats=False)
    else:
        if (hook := Hook(problem, "future")).is_users:
            later = hook(setup, past, board, seed)
            later = hook.tasks(later, setup.layout.grid.size, least=0)
        elif overridden(problem, "tasks", "draw"):  # our own account of the demand may not hold
            later = Problem.future(problem, setup, past, board, seed)
        else:
            later = problem.future(setup, past, board, seed)
        tasks = past.tasks.joined(later, hook.place).select(slice(setup.room))
    faults = problem.future_disturbances(setup, past, board, tasks, seed)
    if faults is not None and past.disturbances is not None:
        faults = np.concatenate([past.disturbances, faults])
    return replace(past, tasks=tasks, disturbances=faults, seed=seed)


def _bytes(array: Array) -> Array:  # NumPy copies records one field at a time
    return array[..., None].view(np.uint8) if array.dtype.names else array


def _cloned(value: T, made: dict[int, Any]) -> T:
    """Copy the arrays in a nest of NamedTuples. What two of them shared, their copies share."""
    if id(value) not in made:
        if isinstance(value, np.ndarray) and value.dtype.names:  # as in `_bytes`
            made[id(value)] = np.ndarray(value.shape, value.dtype, bytearray(value.tobytes()))
        elif isinstance(value, np.ndarray):
            made[id(value)] = value.copy()
        elif isinstance(value, tuple) and hasattr(value, "_fields"):
            made[id(value)] = type(value)(*[_cloned(part, made) for part in value])
        else:
            return value
    return cast(T, made[id(value)])


def _arrays(value: Any) -> Iterator[Array]:
    if isinstance(value, tuple):
        for part in value:
            yield from _arrays(part)
    else:
        yield value


def _give_futures(batch: Batch, source: Batch, seeds: Sequence[int]) -> None:
    past, futures = _past(source), {}
    for number, seed in enumerate(seeds):
        if checked_seed(seed) not in futures:
            futures[seed] = _resumed(source, past, seed)
        batch.sim.load_future(number, futures[seed])
        batch.setup.problem.reseed(batch.control, number, futures[seed].seed)


def fork_batch(source: Batch, seed: int) -> Batch:
    """Return a fork of a batch of one. It shares the setup, and keeps the recording."""
    batch, control = copy.copy(source), copy.copy(source.control)
    sim = object.__new__(type(source.sim))  # `copy` would count as a glimpse of the future
    made: dict[int, Any] = {}
    played = int(source.sim.world.board.clock["tick"][0]) + 1
    for array in (source.sim.world.service_times, source.sim.world.trail):  # long, and mostly 0
        made[id(array)] = np.zeros(array.shape, array.dtype)
        made[id(array)][:, :played] = array[:, :played]
    for new, old in ((sim, source.sim), (control, source.control), (batch, source)):
        vars(new).update({key: _cloned(value, made) for key, value in vars(old).items()})
    sim.instances = list(sim.instances)
    batch.sim, batch.control, control.sim = sim, control, sim
    batch.copy_accounts(source)
    _give_futures(batch, source, [seed])
    return batch


def fill_batch(batch: Batch, source: Batch, seeds: Sequence[int]) -> None:
    """Make each copy of a batch a fork of a batch of one."""
    if batch.setup is not source.setup or len(seeds) != batch.copies:
        raise InputError(
            f"`into` must be a batch that this env's forks() made, with {len(seeds)} seeds; "
            "leave it out to get a new one."
        )
    world, old = batch.sim.world, source.sim.world
    played = int(max(world.board.clock["tick"].max(), old.board.clock["tick"][0])) + 1
    world.service_times[:, :played] = old.service_times[:, :played]

    def state(of: Batch) -> Iterator[Array]:
        memory = tuple(getattr(of.control, part) for part in of.control.memory)
        own = of.sim.world
        return _arrays((own.board, own.rules, own.entrant, of.sim.mechanics, memory))

    for target, values in zip(state(batch), state(source), strict=True):
        _bytes(target)[...] = _bytes(values)
    batch.copy_accounts(source)
    _give_futures(batch, source, seeds)
