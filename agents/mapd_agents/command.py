"""The `mapd train` command. It imports nothing heavy until it runs."""

import importlib.util
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mapd_env.cli.options import SetOption, TasksOption, parse_settings
from mapd_env.errors import InputError

if TYPE_CHECKING:
    from mapd_agents.checkpoints import Progress


def _require_extra() -> None:
    for package in ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"):
        if importlib.util.find_spec(package) is None:
            raise InputError(f"training needs {package}; run: pip install 'mapd-env[learn]'")


def train(
    scenario: Annotated[str, typer.Argument(help="A preset or a file.")],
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
) -> None:
    """Train a policy with Stable-Baselines3."""
    _require_extra()
    if minutes is not None and steps is not None:
        raise InputError("--minutes and --steps are both budgets; give one of them.")
    from rich import progress as bars
    from rich.console import Console

    from mapd_agents import training
    from mapd_env.envs.loading import load_scenario

    flags = {"minutes": minutes, "steps": steps, "seed": seed, "control": control}
    options: dict[str, Any] = {
        k: v for k, v in (flags | {"teacher": teacher}).items() if v is not None
    }
    words = [
        "mapd",
        "train",
        Path(scenario).name if Path(scenario).suffix else scenario,
        "--out",
        "DIR",
    ]
    words += [word for key, value in options.items() for word in (f"--{key}", str(value))]
    for flag, values in (
        ("--recipe", recipe),
        ("--set", settings),
        ("--tasks", tasks and [tasks.name]),
    ):
        words += [word for value in values or () for word in (flag, value)]
    options |= {
        k: "none" if k == "teacher" and v is None else v for k, v in parse_settings(recipe).items()
    }
    loaded = load_scenario(scenario, tasks, **parse_settings(settings))
    console = Console(stderr=True, markup=False, highlight=False)
    last: list[Progress] = []
    columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeRemainingColumn()
    with bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, shown = bar.add_task("", total=1), 0

        def report(share: float, progress: "Progress") -> None:
            nonlocal shown
            last[:] = [progress]
            bar.update(task, completed=share)
            for row in progress.curve[shown:]:
                spent = f"{row['cpu_seconds']:6.0f} s {row['steps']:12,} decisions"
                console.print(f"{spent}   validation {row['headline']:.3f}")
            shown = len(progress.curve)

        try:
            weights = training.train(
                loaded, out, resume=resume, command=shlex.join(words), report=report, **options
            )
        except KeyboardInterrupt:
            console.print("Stopped. Run the same command with --resume to go on.")
            raise typer.Exit(130) from None
    best, (progress,) = weights.config["validation"]["headline"], last
    test = ["mapd", "eval", scenario, "--policy", "greedy", "--policy", str(out)]
    typer.echo(f"Kept the weights with {best:.3f} on validation seeds.")
    if progress.ppo_seconds:
        typer.echo(f"The env took {progress.env_seconds / progress.ppo_seconds:.0%} of PPO's time.")
    typer.echo(f"Test them: {shlex.join(test)}")
