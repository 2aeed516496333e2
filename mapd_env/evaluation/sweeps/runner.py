"""Plays what a comparison still lacks, and saves each episode as it ends."""

import contextlib
import itertools
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from mapd_env.evaluation.sweeps.plan import Plan, make_plan, require_whole
from mapd_env.evaluation.sweeps.store import Store
from mapd_env.evaluation.sweeps.trial import Trial
from mapd_env.world.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

TIMEOUT = 3600.0  # seconds for one episode


def evaluate(
    scenario: str | Path | Scenario,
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
        scenario: A preset's name, a scenario's file, a `Scenario`, or an experiment's file.
        policies: Names or objects, or a mapping from labels to either. The first is the baseline.
        episodes: How many seeds to play (10).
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

    A failed episode has no metrics; its `outcome` and `error` say what happened.
    """
    from mapd_env.evaluation.sweeps.results import episode_table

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
    with open_store(out) as store:
        play_missing(plans, store, workers, scheduler, timeout, retry=retry, progress=progress)
        table = episode_table(plans, store)
        if out is not None:
            from mapd_env.evaluation.report.outputs import write_outputs
            from mapd_env.evaluation.report.summary import summarise

            write_outputs(experiment, [summarise(plan, store) for plan in plans], table, store)
    if errors := [error for error in table["error"] if error]:
        message = f"{len(errors)} of {len(table)} episodes failed, the first with: {errors[0]}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return table


def experiment_from(
    source: str | Path | Scenario,
    settings: Mapping[str, Any],
    sweep: Mapping[str, Sequence[Any]],
    **fields: Any,
) -> Experiment:
    """Read an experiment, or make one of a scenario. Fields that are not None override."""
    if not isinstance(source, Scenario) and is_experiment(str(source)):
        experiment = read_experiment(source)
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


@contextlib.contextmanager
def open_store(out: str | Path | None) -> Iterator[Store]:
    """Open the folder `out`, or a temporary one: episodes wait on disk, and not in memory."""
    if out is not None:
        yield Store(Path(out))
        return
    with tempfile.TemporaryDirectory(prefix="mapd-env-") as folder:
        yield Store(Path(folder))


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
        played = play_on_cluster(missing(), scheduler, timeout)
    elif workers == 0:
        played = play_here(missing())
    else:
        played = play_on_cores(missing(), min(workers or usable_cores(), count), timeout)

    owners = {
        plan.key(case, entrant): (plan, entrant.name)
        for plan in plans
        for case in plan.cases
        for entrant in plan.entrants
    }
    with contextlib.closing(played), _progress_bar(total, total - count, progress) as advance:
        for trial, result in played:
            plan, policy = owners[trial.key]
            facts = {"scenario": plan.scenario.name, "policy": policy, "timeout": timeout}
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
