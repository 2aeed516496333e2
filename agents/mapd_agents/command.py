"""The `mapd train` command. It imports nothing heavy until it runs."""

import importlib.util
import itertools
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mapd_env.cli.options import SetOption, TasksOption, parse_settings, parse_sweep
from mapd_env.cli.terminal import say
from mapd_env.errors import InputError

if TYPE_CHECKING:
    from mapd_agents.checkpoints import Progress


def _require_extra() -> None:
    for package in ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"):
        if importlib.util.find_spec(package) is None:
            raise InputError(f"training needs {package}; run: pip install 'mapd-env[learn]'")


def train(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Presets, files, a suite or module:Class, all of one problem.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For weights, logs and the curve.")],
    minutes: Annotated[float | None, typer.Option(help="The budget in CPU minutes (10).")] = None,
    steps: Annotated[int | None, typer.Option(help="The budget in decisions, instead.")] = None,
    seed: Annotated[int, typer.Option(help="Of the network and the training episodes.")] = 0,
    control: Annotated[str | None, typer.Option(help="assign (the default) or move.")] = None,
    teacher: Annotated[
        str | None, typer.Option(help='An "assign" policy to imitate first, or none.')
    ] = None,
    recipe: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Change a setting of the trainer. Repeatable."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from DIR's checkpoint.")] = False,
    tasks: TasksOption = None,
    settings: SetOption = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Train on each value of a setting. Repeatable."),
    ] = None,
) -> None:
    """Train a policy with Stable-Baselines3."""
    _require_extra()
    if minutes is not None and steps is not None:
        raise InputError("--minutes and --steps are both budgets; give one of them.")
    from rich import progress as bars
    from rich.console import Console

    from mapd_agents import commentary, training
    from mapd_env.envs.loading import load_scenario
    from mapd_env.envs.suites import training_scenarios

    flags = {"minutes": minutes, "steps": steps, "seed": seed, "control": control}
    options: dict[str, Any] = {
        k: v for k, v in (flags | {"teacher": teacher}).items() if v is not None
    }
    names = [Path(name).name if Path(name).suffix else name for name in scenarios]
    words = ["mapd", "train", *names, "--out", "DIR"]
    words += [word for key, value in options.items() for word in (f"--{key}", str(value))]
    for flag, values in (
        ("--recipe", recipe),
        ("--set", settings),
        ("--sweep", sweep),
        ("--tasks", tasks and [tasks.name]),
    ):
        words += [word for value in values or () for word in (flag, value)]
    options |= {
        k: "none" if k == "teacher" and v is None else v for k, v in parse_settings(recipe).items()
    }
    fixed, swept = parse_settings(settings), parse_sweep(sweep)
    if both := fixed.keys() & swept.keys():
        raise InputError(f"--set and --sweep both name {min(both)}; give it to one of them.")
    loaded = [
        load_scenario(name, tasks, **fixed, **dict(zip(swept, values, strict=True)))
        for given in scenarios
        for name in training_scenarios(given)
        for values in itertools.product(*swept.values())
    ]
    for note in dict.fromkeys(note for scenario in loaded for note in scenario.notes):
        say(f"note: {note}")
    console = Console(stderr=True, markup=False, highlight=False)
    last: list[Progress] = []
    columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeRemainingColumn()
    with bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, shown = bar.add_task("", total=1), 0

        def report(share: float, progress: "Progress") -> None:
            nonlocal shown
            if not last:
                console.print(commentary.heading(progress.yardsticks), soft_wrap=True)
            last[:] = [progress]
            bar.update(task, completed=share)
            for row in progress.curve[shown:]:
                console.print(commentary.line(row, progress.yardsticks), soft_wrap=True)
            shown = len(progress.curve)

        try:
            training.train(
                loaded, out, resume=resume, command=shlex.join(words), report=report, **options
            )
        except KeyboardInterrupt:
            console.print("Stopped. Run the same command with --resume to go on.")
            raise typer.Exit(130) from None
    (progress,) = last
    baseline = progress.yardsticks[0]["policy"]
    test = ["mapd", "eval", scenarios[0], "--policy", baseline, "--policy", str(out)]
    test += [word for value in settings or () for word in ("--set", value)]
    test += [word for value in sweep or () for word in ("--sweep", value)]
    test += ["--tasks", str(tasks)] if tasks else []
    typer.echo(commentary.summary(progress.curve, progress.yardsticks))
    if progress.ppo_seconds:
        typer.echo(f"The env took {progress.env_seconds / progress.ppo_seconds:.0%} of PPO's time.")
    typer.echo(f"Test them: {shlex.join(test)}")
