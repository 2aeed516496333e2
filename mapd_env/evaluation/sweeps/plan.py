"""A comparison made ready to play: loaded, validated, swept and fingerprinted."""

import copy
import itertools
import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from mapd_env.envs.loading import Source, load_scenario
from mapd_env.envs.problem import Problem
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.evaluation.statistics import BETTER_WHEN_HIGHER
from mapd_env.evaluation.sweeps.experiment import Comparison
from mapd_env.evaluation.sweeps.fingerprints import class_sources, digest, versions
from mapd_env.evaluation.sweeps.likeness import likeness
from mapd_env.evaluation.sweeps.outline import MAX_EPISODES, Case, Entrant, Outline, value_text
from mapd_env.evaluation.sweeps.trial import Trial
from mapd_env.formats.scenarios import OPTIONS
from mapd_env.policies.lookup import policy_for
from mapd_env.world.scenario import Scenario

MAX_POINTS = 10_000  # of one sweep
_MEMBERS = ("control", "reset", "act")  # of a policy


class Packed(NamedTuple):
    """A scenario or a policy as workers get it."""

    payload: bytes
    identity: str  # changes with all in it that can change an episode
    modules: frozenset[str]  # that hold its code


@dataclass(frozen=True, kw_only=True)
class Plan(Outline):
    """An outline, with what it takes to play it."""

    scenario: Scenario
    packed_cases: Sequence[Packed]
    packed_entrants: Sequence[Packed]

    @property
    def modules(self) -> set[str]:
        """The modules of the problem and the policies."""
        return {name for one in (*self.packed_cases, *self.packed_entrants) for name in one.modules}

    def trials(self) -> Iterator[Trial]:
        """List the episodes seed by seed, so that a partial run is a fair one."""
        for seed in self.seeds:
            for case, scenario in zip(self.cases, self.packed_cases, strict=True):
                replayed = seed == self.first_seed and case is self.cases[0]
                for key, policy in zip(case.keys, self.packed_entrants, strict=True):
                    yield Trial(key, seed, scenario.payload, policy.payload, replayed)


def make_plan(comparison: Comparison) -> Plan:
    """Find every fault that can be found before an episode is played."""
    try:
        return _plan(comparison)
    except InputError as error:
        if not comparison.place:
            raise
        raise InputError(f"{comparison.place}: {error}") from None


def _plan(comparison: Comparison) -> Plan:
    require_whole("episodes", comparison.episodes, 1, MAX_EPISODES)
    require_whole("seed", comparison.seed, 0, 2**63 - 1 - MAX_EPISODES)
    points, resolved, packed_cases, measures = _points(comparison.sweep), [], [], set()
    notes: dict[str, None] = {}
    for point in points:
        settings = {**comparison.settings, **point}
        scenario = open_scenario(comparison.scenario, comparison.tasks, settings)
        setup = Setup(scenario)
        for_reader = {key: settings[key] for key in OPTIONS if key in settings}
        resolved.append(setup.settings.model_dump(mode="json") | for_reader)
        notes |= dict.fromkeys(scenario.notes)
        packed_cases.append(_packed_scenario(scenario, resolved[-1]))
        measures.add((setup.headline, setup.floor_metric, setup.higher_is_better))
    if len(measures) > 1 and not comparison.metric:
        names = " and ".join(sorted({headline for headline, *_ in measures}))
        raise InputError(f"the sweep's points are judged by {names}; choose one as the metric.")
    metric, problem = comparison.metric or setup.headline, setup.problem
    otherwise = metric, f"{metric}_floor", metric in BETTER_WHEN_HIGHER
    _, floor, higher = min((m for m in measures if m[0] == metric), key=str, default=otherwise)

    policies = with_labels(comparison.policies)
    if len(comparison.replay) > 2 or set(comparison.replay) - policies.keys():
        raise InputError(
            f"replay is {comparison.replay!r:.60}; name one or two of {', '.join(policies)}."
        )
    entrants, packed = zip(*(_entrant(*named, problem) for named in policies.items()), strict=True)
    changes = {key: value_text(value) for key, value in comparison.settings.items()}
    if not isinstance(comparison.settings.get("problem", ""), str):
        changes["problem"] = type(problem).__name__
    return Plan(
        heading=comparison.title,
        about=comparison.about,
        scenario_name=scenario.name,
        problem=problem.name,
        changes=changes,
        notes=list(notes),
        fixed_tasks=scenario.tasks is not None,
        robots_see_each_other=problem.robots_see_each_other,
        metric=metric,
        floor_metric=floor,
        higher_is_better=bool(higher),
        replay=comparison.replay,
        suite=comparison.suite,
        rivals=comparison.rivals,
        first_seed=int(comparison.seed),
        episodes=int(comparison.episodes),
        cases=[
            Case(point, values, [f"{case.identity[:10]}{one.identity[:10]}" for one in packed])
            for point, values, case in zip(points, resolved, packed_cases, strict=True)
        ],
        entrants=entrants,
        scenario=scenario,
        packed_cases=packed_cases,
        packed_entrants=packed,
    )


def _modules(value: object) -> frozenset[str]:
    return frozenset(base.__module__ for base in type(value).__mro__)


def _packed_scenario(scenario: Scenario, settings: Mapping[str, Any]) -> Packed:
    problem = scenario.definition
    try:
        payload, code = cloudpickle.dumps(scenario), likeness(problem)
    except Exception as error:  # each unpicklable type raises its own kind
        raise InputError(
            f"the problem {type(problem).__name__} cannot be copied for each episode ({error}); "
            "keep only plain data in its attributes, and in the globals that its hooks use."
        ) from None
    identity = digest(replace(scenario, definition=None), code, settings, versions())
    return Packed(payload, identity, _modules(problem))


def open_scenario(
    source: Source, tasks: str | Path | None, settings: Mapping[str, Any]
) -> Scenario:
    """Load a scenario with settings whose names a user typed."""
    for name in settings.keys() & {"source", "tasks"}:  # parameters of load_scenario
        raise InputError(f"unknown setting {name!r}; `mapd list PRESET` shows the settings.")
    return load_scenario(source, tasks, **settings)


def require_whole(name: str, value: Any, least: int, most: int) -> None:
    """Refuse an argument that is not a whole number in its range."""
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or not least <= value <= most:
        raise InputError(f"{name} is {value!r:.60}; give a whole number from {least} to {most:,}.")


def _points(sweep: Mapping[str, Any]) -> list[dict[str, Any]]:
    if "problem" in sweep:
        raise InputError("problem cannot be swept; make a comparison for each problem.")
    axes = []
    for key, given in sweep.items():
        if not isinstance(given, list | tuple | range | np.ndarray) or not len(given):
            raise InputError(f"the sweep of {key} is {given!r:.60}; give a list of values.")
        values = [value.item() if isinstance(value, np.generic) else value for value in given]
        if len(set(map(repr, values))) < len(values):
            raise InputError(f"the sweep of {key} repeats a value: {values!r:.60}; give each once.")
        axes.append(values)
    points = list(itertools.islice(itertools.product(*axes), MAX_POINTS + 1))
    if len(points) > MAX_POINTS:
        raise InputError(f"the sweep has more than {MAX_POINTS:,} points; give fewer values.")
    return [dict(zip(sweep, values, strict=True)) for values in points]


def with_labels(policies: Any) -> dict[str, Any]:
    """Return one policy, or several, by the names that tables give them."""
    if isinstance(policies, str | Path) or hasattr(policies, "act"):
        policies = [policies]
    if not policies:
        raise InputError("there is no policy to evaluate; name at least one.")
    if isinstance(policies, Mapping):
        return {str(label): policy for label, policy in policies.items()}
    labelled = {}
    for policy in policies:
        named = isinstance(policy, str | Path)
        label = str(policy if named else getattr(policy, "name", type(policy).__name__))
        if label in labelled:
            raise InputError(
                f"two policies are called {label!r}; give each once, or label them, as in "
                '{"first": ..., "second": ...}.'
            )
        labelled[label] = policy
    return labelled


def _entrant(label: str, given: Any, problem: Problem) -> tuple[Entrant, Packed]:
    """Pack a policy. A name travels as a name, unless weights must go with it."""
    name = str(given) if isinstance(given, str | Path) else None
    policy = policy_for(given, problem)
    if isinstance(policy, type) or not all(hasattr(policy, part) for part in _MEMBERS):
        raise InputError(
            f"the policy {label!r} is {policy!r:.60}; give a name, or an object that has "
            "`control`, `reset(env)` and `act(observations)`."
        )
    if hasattr(policy, "weights_hash") and hasattr(policy, "bind"):
        policy = copy.copy(policy)
        policy.bind(problem.lineage()[-1])  # shipped weights are chosen by the problem
    weights = str(getattr(policy, "weights_hash", "") or "")
    try:
        payload = cloudpickle.dumps(policy if weights or name is None else name)
    except Exception as error:  # each unpicklable type raises its own kind
        raise InputError(
            f"the policy {label!r} cannot be copied for each episode ({error}); make such "
            "attributes in `reset`, or name its class as 'module:Class'."
        ) from None
    sources = class_sources(type(policy))
    state = name if name and sources else _stable_pickle(policy, payload) if sources else payload
    learns = bool(getattr(policy, "learns", weights))
    rolls_out, central = (bool(getattr(policy, trait, False)) for trait in ("rolls_out", "central"))
    named = {name.partition(":")[0]} if name and ":" in name and not weights else set()
    return (
        Entrant(label, policy.control, weights, learns, rolls_out, central),
        Packed(payload, digest(sources, state, weights), _modules(policy) | named),
    )


def _stable_pickle(policy: Any, fallback: bytes) -> bytes:
    """Pickle classes by name where possible: pickled by value, they differ from run to run."""
    try:
        return pickle.dumps(policy)
    except (AttributeError, TypeError, pickle.PicklingError):
        return fallback
