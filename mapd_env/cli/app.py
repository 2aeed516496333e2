"""Gathers the commands, and turns errors into messages and exit codes."""

import gc
import sys
from collections.abc import Callable, Sequence
from importlib import metadata
from typing import Annotated, NoReturn

import typer

from mapd_env.cli.compare import compare, report
from mapd_env.cli.episodes import check, run
from mapd_env.cli.listing import list_all
from mapd_env.cli.reproduce import reproduce
from mapd_env.cli.terminal import say
from mapd_env.errors import InputError

_COMMANDS: dict[str, Callable[..., None]] = {
    "list": list_all,
    "run": run,
    "eval": compare,
    "report": report,
    "check": check,
    "reproduce": reproduce,
}


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Bad input exits with 2, and a failed check with 1."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    gc.set_threshold(50_000)  # the default spends a sixth of the start on collecting during imports
    # Plain help: the formatted kind takes longer to import than all the rest.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_overview)
    added = {} if arguments[0] in _COMMANDS else _commands_of_other_packages()
    for name, command in {**_COMMANDS, **added}.items():
        lenient = getattr(command, "takes_anything", False)
        settings = {"ignore_unknown_options": lenient, "allow_extra_args": lenient}
        app.command(name, context_settings=settings)(command)
    try:
        app(arguments, prog_name="mapd", obj=arguments)
    except InputError as error:
        say(f"error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"error: {place}{error.strerror or error}.")
    sys.exit(2)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mapd-env {metadata.version('mapd-env')}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Warehouse robots that pick up and deliver: run, compare and train their policies.

    Try: mapd eval lifelong/kiva --policy tp --policy greedy --out results/first
    """


def _commands_of_other_packages() -> dict[str, Callable[..., None]]:
    commands = {}
    for entry in metadata.entry_points(group="mapd_env.commands"):
        try:
            commands[entry.name] = entry.load()
        except Exception as error:  # one broken package must not take the other commands with it
            commands[entry.name] = _broken(f"{entry.value} did not load ({error})")
    return {name: command for name, command in commands.items() if name not in _COMMANDS}


def _broken(cause: str) -> Callable[..., None]:
    def command() -> None:
        """Not available; run it to see why."""
        raise InputError(f"{cause}; reinstall the package that provides this command.")

    command.takes_anything = True  # type: ignore[attr-defined]
    return command
