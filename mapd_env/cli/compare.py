"""`mapd eval` and `mapd report`: policies compared on the same seeds."""

import contextlib
import shlex
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mapd_env.cli.options import (
    POLICY_HELP,
    SCENARIO_HELP,
    JsonOption,
    SetOption,
    TasksOption,
    parse_settings,
    parse_sweep,
)
from mapd_env.cli.terminal import FORK_ADVICE, print_json, print_table, say
from mapd_env.errors import InputError

if TYPE_CHECKING:
    from mapd_env.evaluation.report.summary import Summary
    from mapd_env.evaluation.sweeps.store import Store


def compare(
    context: typer.Context,
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help=f"{SCENARIO_HELP} Or an experiment's TOML, or suite/PROBLEM."
        ),
    ],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            "-p",
            metavar="P",
            help=f"{POLICY_HELP} Repeatable; the first is the baseline.",
        ),
    ] = None,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds for each policy.  [default: 10]")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The first seed.  [default: 0]")
    ] = None,
    tasks: TasksOption = None,
    settings: SetOption = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Play each value of a setting. Repeatable."),
    ] = None,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare by this, not by the headline.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save episodes, tables and a report; resume from them."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes that play.  [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Play on this Dask cluster.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="An episode that takes longer has failed.")
    ] = 3600,
    retry: Annotated[bool, typer.Option("--retry", help="Play saved failures again.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Compare policies on the same seeds, with 95% intervals."""
    changes, axes = parse_settings(settings), parse_sweep(sweep)

    from mapd_env.evaluation.sweeps.fingerprints import versions
    from mapd_env.evaluation.sweeps.outline import Contents
    from mapd_env.evaluation.sweeps.plan import make_plan
    from mapd_env.evaluation.sweeps.runner import experiment_from, open_store, play_missing

    experiment = experiment_from(
        scenario,
        changes,
        axes,
        policies=policies or None,
        episodes=episodes,
        seed=seed,
        tasks=tasks,
        metric=metric,
    )
    with contextlib.redirect_stdout(sys.stderr):  # what a policy prints is not a result
        plans = [make_plan(comparison) for comparison in experiment.comparisons]
    for note in dict.fromkeys(note for plan in plans for note in plan.notes):
        say(f"note: {note}")

    command = shlex.join(["mapd", *context.obj])
    contents = Contents(experiment.title, experiment.about, command, versions(), plans)
    with open_store(out, contents) as store:
        with _resumable(out), contextlib.redirect_stdout(sys.stderr):
            played = play_missing(
                plans, store, workers, scheduler, timeout, retry=retry, progress=True
            )

        from mapd_env.evaluation.report.summary import summarise
        from mapd_env.evaluation.sweeps.results import episode_table

        summaries = [summarise(plan, store) for plan in plans]
        _print(summaries, store, as_json)
        sound = _say_what_happened(summaries, store, played, kept=out is not None)
        if out is not None:
            from mapd_env.evaluation.report.outputs import write_outputs

            with _resumable(out):
                write_outputs(contents, summaries, episode_table(plans, store), store, out)
            say(f"Report: {out / 'report.html'}")
    if not sound:
        raise typer.Exit(1)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out of a `mapd eval`.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write there, and leave the folder as it is.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Rebuild a results folder's tables and report, without playing."""
    from mapd_env.evaluation.report.rebuilding import ORIGINALS, rebuild

    table, summaries, store, recovered = rebuild(folder, out := out or folder)
    for note in dict.fromkeys(note for summary in summaries for note in summary.plan.notes):
        say(f"note: {note}")
    _print(summaries, store, as_json)
    _say_what_happened(summaries, store, len(table), kept=True)
    if recovered:
        kept = f" Its own tables are in {out / ORIGINALS}." * (out / ORIGINALS).is_dir()
        say(f"note: the release that wrote {folder} did not look for clairvoyant policies.{kept}")
    say(f"Report: {out / 'report.html'}")


@contextlib.contextmanager
def _resumable(out: Path | None) -> Iterator[None]:
    advice = f"Finished episodes are safe in {out}; the same command plays only the rest."
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. {advice}" if out else "Stopped. With --out DIR, a stopped run can resume.")
        raise typer.Exit(130) from None
    except InputError as error:
        if out is None or not isinstance(disk := error.__context__, OSError) or not disk.strerror:
            raise
        raise InputError(f"{out}: cannot be written ({disk.strerror}). {advice}") from None


def _print(summaries: Sequence["Summary"], store: "Store", as_json: bool) -> None:
    from mapd_env.evaluation.report.standings import details_table, headline_table
    from mapd_env.evaluation.report.suite_scores import suite_json, suite_tables
    from mapd_env.evaluation.sweeps.results import all_episodes

    if as_json:
        episodes = [one for summary in summaries for one in all_episodes(summary.plan, store)]
        standings = [standing for summary in summaries for standing in summary.as_json()]
        print_json({"episodes": episodes, "summary": standings, **suite_json(summaries)})
        return
    for summary in summaries:
        table, said = headline_table(summary), summary.plan.notes
        print_table(replace(table, notes=[note for note in table.notes if note not in said]))
        if len(summaries) == 1:  # with several, the rest is left to the report
            print_table(details_table(summary), titled=False)
    for table in suite_tables(summaries):
        print_table(table)
    paired = any(len(summary.plan.entrants) > 1 for summary in summaries)
    legend = " Difference, gain and wins are against the baseline, seed by seed." * paired
    print(f"Means [95% intervals].{legend}", flush=True)


def _say_what_happened(
    summaries: Sequence["Summary"], store: "Store", played: int, *, kept: bool
) -> bool:
    """Account for every episode. Return whether there are results, and no check failed."""
    from mapd_env.evaluation.sweeps.trial import CHECK_FAILED

    plans = [summary.plan for summary in summaries]
    scores = [standing.scores for summary in summaries for standing in summary.standings]
    failures = [failure for one in scores for failure in one.failures]
    total = sum(map(len, plans))
    reused = f" ({total - played} were already in {store.folder})" if played < total else ""
    say(f"{total - len(failures)} of {total} episodes passed the checker{reused}.")
    if cut := sum(int(one.cut.sum()) for one in scores):
        say(f"warning: {cut} stalled, or ended with tasks undone, and count as cut.")
    if timed_out := sum(summary.timed_out for summary in summaries):
        say(f"warning: {timed_out} were truncated at the time limit; see the setting max_ticks.")
    seers = (one.policy for summary in summaries for one in summary.standings if one.scores.glimpse)
    for policy in dict.fromkeys(seers):
        say(f"warning: {policy} is clairvoyant. {FORK_ADVICE}")
    if failures:
        details = (
            f"Details are under {store.folder / 'episodes'}, and `mapd eval --retry` plays them"
        )
        advice = details if kept else "`mapd run` with the same seed shows a traceback"
        say(f"warning: {len(failures)} failed, the first with: {failures[0].error}. {advice}.")
    keys = {key for plan in plans for *_, key in plan.groups}
    if len(store.keys_held() - keys) > len(keys - store.keys_held()):  # rows stand in for some
        say(f"note: {store.folder} also holds episodes of other settings or code, left out here.")
    return len(failures) < total and all(failure.outcome != CHECK_FAILED for failure in failures)
