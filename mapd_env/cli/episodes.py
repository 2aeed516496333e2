"""`mapd run` and `mapd check`: one episode, played or verified."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from mapd_env.cli.options import (
    POLICY_HELP,
    SCENARIO_HELP,
    JsonOption,
    SetOption,
    TasksOption,
    parse_settings,
)
from mapd_env.cli.terminal import FORK_ADVICE, print_json, print_values, say
from mapd_env.errors import InputError


def _file_option(about: str) -> Any:
    return typer.Option(metavar="FILE", help=about)


def run(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help=SCENARIO_HELP)],
    policy: Annotated[str, typer.Option("--policy", "-p", metavar="P", help=POLICY_HELP)],
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="Fixes all chance.")] = 0,
    tasks: TasksOption = None,
    settings: SetOption = None,
    trace: Annotated[Path | None, _file_option("Save the trace, as .json or .json.gz.")] = None,
    render: Annotated[Path | None, _file_option("Save a replay, as .html, .gif or .png.")] = None,
    planviz: Annotated[Path | None, _file_option("Save the episode for PlanViz.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Play one episode, check it, and print its metrics."""
    changes = parse_settings(settings)
    _prepare(trace, render, planviz)

    from mapd_env.envs.setup import Setup
    from mapd_env.evaluation.checker.verdict import examine
    from mapd_env.evaluation.episode import play
    from mapd_env.evaluation.sweeps.plan import open_scenario

    loaded = open_scenario(scenario, tasks, changes)
    headline = Setup(loaded).headline
    for note in loaded.notes:
        say(f"note: {note}")
    with contextlib.redirect_stdout(sys.stderr):  # what a policy prints is not a result
        episode = play(loaded, policy, seed)

    _save(episode.trace, trace, render, planviz)
    with _judging("the episode"):
        examine(episode.trace)
    ticks, left = episode.metrics["ticks"], f"{episode.metrics['unfinished']} items unfinished"
    left += f", and {episode.unreleased} not yet released" if episode.unreleased else ""
    if episode.outcome == "stalled":
        say(f"warning: the run stalled, and was truncated at tick {ticks}: {left}.{_why(episode)}")
    elif episode.outcome == "time limit" and (headline != "throughput" or episode.unreleased):
        say(
            f"warning: the run was truncated at its time limit, tick {ticks}: {left}. For more "
            "time, use --set max_ticks=N."
        )
    if episode.clairvoyant:
        say(f"warning: {policy} is clairvoyant: {episode.glimpse}. {FORK_ADVICE}")
    if as_json:
        keys = ("scenario", "policy", "seed", "outcome", "clairvoyant", "metrics", "timing")
        print_json({key: getattr(episode, key) for key in keys})
    else:
        who = episode.policy + " (clairvoyant)" * episode.clairvoyant
        title = f"{episode.scenario}, {who}, seed {seed}: {episode.outcome}, checked"
        print_values(title, {**episode.metrics, **episode.timing}, headline)


def _why(stalled: Any) -> str:
    """Say what holds up an episode, where the robots' goals are cells of the floor."""
    from mapd_env.routing.stalls import explain_stall

    env = stalled.env
    cause = explain_stall(env.board, env.layout.grid) if env.setup.problem.stops_on_floor else ""
    return cause and f" {cause}"


def _prepare(trace: Path | None, render: Path | None, planviz: Path | None) -> None:
    """Refuse a file that cannot be written now, and not after a long episode."""
    if render:
        from mapd_env.render.files import check_render_path

        check_render_path(render)
    for path in filter(None, (trace, render, planviz)):
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write.")
        path.parent.mkdir(parents=True, exist_ok=True)


def _save(played: Any, trace: Path | None, render: Path | None, planviz: Path | None) -> None:
    if trace:
        from mapd_env.formats.traces import write_trace

        write_trace(played, trace)
    if render:
        from mapd_env.render.files import save_render

        save_render(played, render)
    if planviz:
        from mapd_env.formats.planviz import write_planviz

        write_planviz(played, planviz)
    for path in filter(None, (trace, render, planviz)):
        say(f"Saved {path}")


def check(
    trace: Annotated[
        Path,
        typer.Argument(
            metavar="TRACE",
            help="From `mapd run --trace`, or the output of a League of Robot Runners run.",
        ),
    ],
    problem_file: Annotated[
        Path | None,
        typer.Argument(metavar="[PROBLEM]", help="The problem file that such an output solves."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option("--trace", metavar="FILE", help="Save it as a trace.")
    ] = None,
    render: Annotated[Path | None, _file_option("Save a replay, as .html, .gif or .png.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Replay a trace against the rules, and recompute its metrics."""
    from mapd_env.evaluation.checker.mechanics import BUILT_IN, mechanics_of
    from mapd_env.evaluation.checker.verdict import examine, own_metrics

    _prepare(save, render, None)
    with _judging(str(trace), as_json):
        played = _opened(trace, problem_file)
        metrics, changes = examine(played)
    _save({"metrics": metrics} | played, save, render, None)
    if (problem := played["problem"]) not in BUILT_IN:
        rules = ", ".join(sorted(mechanics_of(problem, played.get("mechanics"), {}))) or "none"
        say(f"note: {problem:.60} is not built in. Its mechanics were taken to be: {rules}.")
    if changes:
        say(f"warning: it was checked {changes}; do not compare it with episodes of {problem}.")
    if own := own_metrics(played, metrics):
        say(f"note: the checker cannot recompute {', '.join(own):.200}.")
    if played.get("clairvoyant"):
        say("note: its policy was clairvoyant.")
    if as_json:
        print_json(
            {"trace": str(trace), "valid": True, "changed_rules": changes, "metrics": metrics}
        )
    elif changes:
        print_values(
            f"{trace}: valid only {changes}, which are not the rules of {problem}.", metrics
        )
    else:
        print_values(f"{trace}: valid. It keeps every rule, and its metrics are right.", metrics)


def _opened(path: Path, problem_file: Path | None) -> dict[str, Any]:
    """Read a trace, or make one from a competition's output and its problem."""
    if problem_file is None:
        from mapd_env.formats.traces import read_trace, trace_notes

        trace = read_trace(path)
        for note in trace_notes(trace, path):
            say(f"note: {note}")
        return trace

    from mapd_env.evaluation.solutions import trace_of_solution
    from mapd_env.formats.lorr import TURNING
    from mapd_env.formats.lorr_solutions import read_solution
    from mapd_env.formats.scenarios import read_scenario

    solution, problem = read_solution(path), read_scenario(problem_file)
    for note in problem.notes:
        if note != TURNING:
            say(f"note: {note}")
    return trace_of_solution(solution, problem)


@contextlib.contextmanager
def _judging(name: str, as_json: bool = False) -> Iterator[None]:
    """Report a rule that is found broken within the block, and exit."""
    from mapd_env.evaluation.checker import CheckFailed

    try:
        yield
    except CheckFailed as fault:
        say(f"check failed: {name}: {fault}")
        if as_json:
            print_json({"trace": name, "valid": False, "error": str(fault)})
        raise typer.Exit(1) from None
