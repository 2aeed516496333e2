"""A comparison made ready to play: loaded, validated, swept and fingerprinted."""

import copy
import itertools
import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from mapd_env.envs.loading import Source, load_scenario
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.experiment import Comparison
from mapd_env.evaluation.sweeps.fingerprints import class_sources, digest, versions
from mapd_env.evaluation.sweeps.trial import Trial
from mapd_env.policies import make_policy
from mapd_env.world.scenario import Scenario

MAX_EPISODES = 10_000_000  # of one comparison
MAX_POINTS = 10_000  # of one sweep
_MEMBERS = ("control", "reset", "act")  # of a policy


@dataclass(frozen=True)
class Entrant:
    """A policy as workers get it."""

    name: str
    control: str
    payload: bytes
    weights_hash: str
    identity: str  # changes with its code, its weights and its attributes


@dataclass(frozen=True)
class Case:
    """The scenario at one point of the sweep."""

    point: Mapping[str, Any]
    payload: bytes
    settings: Mapping[str, Any]
    identity: str


@dataclass(frozen=True)
class Plan:
    """Every case is played by every entrant on every seed."""

    comparison: Comparison
    scenario: Scenario
    metric: str
    floor_metric: str | None
    cases: Sequence[Case]
    entrants: Sequence[Entrant]
    seeds: range

    @property
    def title(self) -> str:
        return self.comparison.title or self.scenario.name

    def __len__(self) -> int:
        return len(self.cases) * len(self.entrants) * len(self.seeds)

    def key(self, case: Case, entrant: Entrant) -> str:
        """Name the episodes of an entrant in a case."""
        return f"{case.identity[:10]}{entrant.identity[:10]}"

    def trials(self) -> Iterator[Trial]:
        """List the episodes seed by seed, so that a partial run is a fair one."""
        for seed in self.seeds:
            for case, entrant in itertools.product(self.cases, self.entrants):
                replayed = seed == self.seeds[0] and case is self.cases[0]
                yield Trial(self.key(case, entrant), seed, case.payload, entrant.payload, replayed)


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
    cases, measures = [], set()
    for point in _points(comparison.sweep):
        settings = {**comparison.settings, **point}
        scenario = open_scenario(comparison.scenario, comparison.tasks, settings)
        setup = Setup(scenario)
        resolved = setup.settings.model_dump(mode="json")
        identity = digest(scenario, resolved, versions())
        cases.append(Case(point, pickle.dumps(scenario), resolved, identity))
        measures.add((setup.headline, setup.floor_metric))
    if len(measures) > 1 and not comparison.metric:
        names = " and ".join(sorted({headline for headline, _ in measures}))
        raise InputError(f"the sweep's points are judged by {names}; choose one as the metric.")
    metric = comparison.metric or setup.headline
    floor = setup.floor_metric if metric == setup.headline else f"{metric}_floor"

    policies = _labelled(comparison.policies)
    if len(comparison.replay) > 2 or set(comparison.replay) - policies.keys():
        raise InputError(
            f"replay is {comparison.replay!r:.60}; name one or two of {', '.join(policies)}."
        )
    entrants = [_entrant(name, policy, scenario.problem) for name, policy in policies.items()]
    seeds = range(comparison.seed, comparison.seed + comparison.episodes)
    return Plan(comparison, scenario, metric, floor, cases, entrants, seeds)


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


def _labelled(policies: Any) -> dict[str, Any]:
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


def _entrant(label: str, given: Any, problem: str) -> Entrant:
    """Pack a policy. A name travels as a name, unless weights must go with it."""
    name = str(given) if isinstance(given, str | Path) else None
    policy = given if name is None else make_policy(name, problem)
    if isinstance(policy, type) or not all(hasattr(policy, part) for part in _MEMBERS):
        raise InputError(
            f"the policy {label!r} is {policy!r:.60}; give a name, or an object that has "
            "`control`, `reset(env)` and `act(observations)`."
        )
    if hasattr(policy, "weights_hash") and hasattr(policy, "bind"):
        policy = copy.copy(policy)
        policy.bind(problem)  # shipped weights are chosen by the problem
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
    return Entrant(label, policy.control, payload, weights, digest(sources, state, weights))


def _stable_pickle(policy: Any, fallback: bytes) -> bytes:
    """Pickle classes by name where possible: pickled by value, they differ from run to run."""
    try:
        return pickle.dumps(policy)
    except (AttributeError, TypeError, pickle.PicklingError):
        return fallback
