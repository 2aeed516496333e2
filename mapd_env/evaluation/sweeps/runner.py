"""Plays what a comparison still lacks, and saves each episode as it ends."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mapd_env.envs.loading import Source
from mapd_env.envs.settings import Suite
from mapd_env.envs.suites import suite_named
from mapd_env.errors import InputError, unknown
from mapd_env.evaluation.sweeps.executors import (
    play_here,
    play_on_cluster,
    play_on_cores,
    usable_cores,
)
from mapd_env.evaluation.sweeps.experiment import (
    Comparison,
    Experiment,
    is_experiment,
    read_experiment,
)
from mapd_env.evaluation.sweeps.fingerprints import versions
from mapd_env.evaluation.sweeps.outline import Contents, write_contents
from mapd_env.evaluation.sweeps.plan import Plan, make_plan, require_whole, with_labels
from mapd_env.evaluation.sweeps.store import Store
from mapd_env.evaluation.sweeps.trial import Trial

if TYPE_CHECKING:
    import pandas as pd

SUITE_EPISODES = 30
TIMEOUT = 3600.0  # seconds for one episode


def evaluate(
    scenario: Source,
    policies: Sequence[Any] | Mapping[str, Any] = (),
    episodes: int | None = None,
    *,
    seed: int | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    tasks: str | Path | None = None,
    metric: str | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float = TIMEOUT,
    retry: bool = False,
    progress: bool = False,
    **settings: Any,
) -> "pd.DataFrame":
    """Play every policy on the same seeds, check each episode, and return a row for each.

    Args:
        scenario: A preset's name, a scenario's file, a `Scenario`, an experiment's file, a
            suite, or a `Problem`: an object, a class, a registered name or `module:Class`.
        policies: Names or objects, or a mapping from labels to either. The first is the baseline.
        episodes: How many seeds to play (10; 30 for a suite).
        seed: The first of them (0).
        sweep: Values for some settings. Every combination is played.
        tasks: A file of tasks.
        metric: What to compare by, in place of the scenario's headline.
        out: A folder for the tables and the report. Episodes saved there are not played again.
        workers: How many processes play (all cores). With 0, this process does, with no timeout.
        scheduler: The address of a Dask scheduler, whose workers then play.
        timeout: Seconds after which an episode is recorded as failed.
        retry: Whether to play saved failures again.
        progress: Whether to show a progress bar.
        **settings: Changes to the scenario's settings.

    A failed episode has no metrics; its `outcome` and `error` say what happened. A policy that
    could read the future has `clairvoyant` set in its rows.
    """
    from mapd_env.evaluation.sweeps.results import episode_table, warn_of_flaws

    experiment = experiment_from(
        scenario,
        settings,
        sweep or {},
        policies=policies or None,
        episodes=episodes,
        seed=seed,
        tasks=tasks,
        metric=metric,
    )
    plans = [make_plan(comparison) for comparison in experiment.comparisons]
    contents = Contents(experiment.title, experiment.about, "", versions(), plans)
    with open_store(out, contents) as store:
        play_missing(plans, store, workers, scheduler, timeout, retry=retry, progress=progress)
        table = episode_table(plans, store)
        if out is not None:
            from mapd_env.evaluation.report.outputs import write_outputs
            from mapd_env.evaluation.report.summary import summarise

            summaries = [summarise(plan, store) for plan in plans]
            write_outputs(contents, summaries, table, store, store.folder)
    warn_of_flaws(table)
    return table


def experiment_from(
    source: Source,
    settings: Mapping[str, Any],
    sweep: Mapping[str, Sequence[Any]],
    **fields: Any,
) -> Experiment:
    """Read an experiment, or make one of a scenario. Fields that are not None override."""
    if isinstance(source, str | Path) and is_experiment(str(source)):
        experiment = read_experiment(source)
    elif suite := suite_named(source):
        changed = bool(settings or sweep or fields.get("tasks") or fields.get("metric"))
        experiment = _held_out(str(source), suite, fields.pop("policies", None), changed=changed)
    else:
        experiment = Experiment([Comparison(source, ())])
    for key in settings.keys() & sweep.keys():
        raise InputError(f"{key} is both set and swept; drop one of the two.")
    given = {key: value for key, value in fields.items() if value is not None}
    if "policies" in given:
        given["replay"] = ()
    comparisons = [
        replace(
            old,
            settings={**old.settings, **settings},
            sweep={**{k: v for k, v in old.sweep.items() if k not in settings}, **sweep},
            **given,
        )
        for old in experiment.comparisons
    ]
    return replace(experiment, comparisons=comparisons)


def _held_out(name: str, suite: Suite, policies: Any, *, changed: bool) -> Experiment:
    """Set policies against a suite's rivals, on each of its held-out scenarios."""
    entrants: dict[str, Any] = {rival: rival for rival in suite.rivals}
    for label, policy in (with_labels(policies) if policies else {}).items():
        if entrants.setdefault(label, policy) != policy:
            raise InputError(f"{label!r} is one of the rivals of {name}; give yours another label.")
    title = "" if changed else f"{name.replace('_', '-')}, version {suite.version}"
    comparisons = [
        Comparison(
            f"{name}/{key}",
            entrants,
            SUITE_EPISODES,
            about=preset.about,
            suite=title,
            rivals=len(suite.rivals),
        )
        for key, preset in suite.held_out.items()
    ]
    return Experiment(comparisons, title or f"{name}, changed")


@contextlib.contextmanager
def open_store(out: str | Path | None, contents: Contents | None = None) -> Iterator[Store]:
    """Open the folder `out`, or a temporary one: episodes wait on disk, and not in memory.

    `contents` are saved at once, so that a stopped run can be reported, but never in place of a
    finished run's.
    """
    if out is not None:
        store = Store(Path(out)).create()
        if contents is not None and not (store.folder / "summary.json").exists():
            with contextlib.suppress(InputError):  # saving an episode says more of a full disk
                write_contents(contents, store.folder)
        yield store
        return
    with tempfile.TemporaryDirectory(prefix="mapd-env-") as folder:
        yield Store(Path(folder)).create()


def play_missing(
    plans: Sequence[Plan],
    store: Store,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float = TIMEOUT,
    *,
    retry: bool = False,
    progress: bool = False,
) -> int:
    """Play the episodes that the store lacks, and return how many those were."""
    if workers is not None:
        require_whole("workers", workers, 0, 4096)
        if scheduler is not None:
            raise InputError(
                "workers and scheduler were both given; a cluster has its own workers."
            )
    if not timeout > 0:
        raise InputError(f"timeout is {timeout!r}; give a number of seconds above 0.")

    def is_missing(trial: Trial) -> bool:
        saved = store.load(trial.key, trial.seed)
        if saved is None:
            return True
        if saved["error"]:
            return retry or saved["timeout"] != timeout
        return trial.keep_trace and not saved["for_replay"]

    def missing() -> Iterator[Trial]:
        # Comparisons take turns, so that at a first start workers compile different kernels.
        turns = itertools.zip_longest(*(plan.trials() for plan in plans))
        return (trial for turn in turns for trial in turn if trial and is_missing(trial))

    total, count = sum(map(len, plans)), sum(1 for _ in missing())
    if not count:
        return 0
    if scheduler is not None:
        modules = {name for plan in plans for name in plan.modules}
        played = play_on_cluster(missing(), scheduler, timeout, modules)
    elif workers == 0:
        played = play_here(missing())
    else:
        played = play_on_cores(missing(), min(workers or usable_cores(), count), timeout)

    owners = {key: (plan, entrant.name) for plan in plans for _, entrant, key in plan.groups}
    with contextlib.closing(played), _progress_bar(total, total - count, progress) as advance:
        for trial, result in played:
            plan, policy = owners[trial.key]
            facts = {"scenario": plan.scenario_name, "policy": policy, "timeout": timeout}
            store.save(trial.key, trial.seed, result, **facts, for_replay=trial.keep_trace)
            if result.metrics and plan.metric not in result.metrics:
                raise unknown("metric", plan.metric, result.metrics)
            advance()
    return count


@contextlib.contextmanager
def _progress_bar(total: int, done: int, shown: bool) -> Iterator[Callable[[], None]]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "episodes,",
        progress.TimeRemainingColumn(),
        "left",
    )
    shown = shown and (console.is_terminal or console.is_jupyter)
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not shown
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)
