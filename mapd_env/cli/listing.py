"""`mapd list`: the presets, the policies and the settings."""

import json
import shutil
import textwrap
from typing import Annotated, Any

import typer

from mapd_env.cli.options import JsonOption
from mapd_env.cli.terminal import print_json, say
from mapd_env.errors import InputError, unknown


def list_all(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="A problem, a preset or module:Class, to see its settings."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the presets and policies, or a preset's settings."""
    from mapd_env.policies import policy_names

    listing = {
        key: {
            "presets": {label: preset.about for label, preset in presets.items()},
            "policies": policy_names(problem),
            "settings": _settings(problem, presets[name].settings if name in presets else {}),
        }
        for key, (problem, presets) in _chosen(name).items()
    }
    if as_json:
        print_json(listing)
        return
    for key, entry in listing.items():
        _print_problem(key, entry, name)
    if name is None:
        print("`mapd list PRESET` shows the settings that --set and --sweep can change.")


def _chosen(name: str | None) -> dict[str, tuple[Any, dict[str, Any]]]:
    """Return the problems that a name asks for, each with its presets as users call them."""
    from mapd_env.envs.loading import load_scenario
    from mapd_env.envs.registry import PROBLEM_NAMES, preset_names, problem_named
    from mapd_env.envs.setup import problem_of

    if name and ":" in name:  # it stands for its first preset
        problem = problem_of(load_scenario(name))
        return {name: (problem, {name: next(iter(problem.presets.values()))})}
    known = {}
    for key in PROBLEM_NAMES:
        try:
            problem = problem_named(key)
        except Exception as error:  # one broken package must not hide the other problems
            if name and name.partition("/")[0].replace("-", "_") == key:
                raise InputError(f"problem {key!r} did not load ({error}).") from None
            say(f"warning: problem {key!r} did not load ({error}).")
            continue
        known[key] = problem, {shown: problem.presets[k] for shown, k in preset_names(key).items()}
    chosen = {
        key: entry
        for key, entry in known.items()
        if name is None or name.replace("-", "_") == key or name in entry[1]
    }
    if name is not None and not chosen:
        presets = [preset for _, presets in known.values() for preset in presets]
        raise unknown("problem or preset", name, [*known, *presets])
    return chosen


def _settings(problem: Any, preset: Any) -> dict[str, dict[str, Any]]:
    values = problem.Settings(**preset).model_dump(mode="json")
    return {
        key: {"value": values[key], "about": field.description or ""}
        for key, field in problem.Settings.model_fields.items()
    }


def _print_problem(problem: str, entry: dict[str, Any], name: str | None) -> None:
    typer.secho(problem, bold=True)
    _print_pairs({**entry["presets"], "policies": ", ".join(entry["policies"])})
    if name is not None:
        typer.secho(f"settings of {name}", bold=True)
        _print_pairs(
            {
                f"{key}={json.dumps(setting['value'], separators=(',', ':'))}": setting["about"]
                for key, setting in entry["settings"].items()
            }
        )


def _print_pairs(pairs: dict[str, str]) -> None:
    width = max(shutil.get_terminal_size((120, 0)).columns, 60)
    indent = min(max(map(len, pairs)), 30)
    for label, about in pairs.items():
        lead = f"  {label:<{indent}}  "
        rest = " " * (indent + 4)
        print(textwrap.fill(about, width, initial_indent=lead, subsequent_indent=rest) or lead)
    print()
