"""`mapd list`: the presets, the policies and the settings."""

import json
import shutil
import textwrap
from typing import Annotated, Any

import typer

from mapd_env.cli.options import JsonOption
from mapd_env.cli.terminal import print_json
from mapd_env.errors import unknown


def list_all(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A problem or a preset, to see its settings."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the presets and policies, or a preset's settings."""
    from mapd_env.envs.registry import problems
    from mapd_env.policies import policy_names

    known = problems()
    chosen = {
        key: problem
        for key, problem in known.items()
        if name is None or name.replace("-", "_") == key or name in problem.presets
    }
    if name is not None and not chosen:
        presets = [preset for problem in known.values() for preset in problem.presets]
        raise unknown("problem or preset", name, [*known, *presets])
    listing = {
        key: {
            "presets": {label: preset.about for label, preset in problem.presets.items()},
            "policies": list(policy_names(key)),
            "settings": _settings(problem, name),
        }
        for key, problem in chosen.items()
    }
    if as_json:
        print_json(listing)
        return
    for key, entry in listing.items():
        _print_problem(key, entry, name)
    if name is None:
        print("`mapd list PRESET` shows the settings that --set and --sweep can change.")


def _settings(problem: Any, name: str | None) -> dict[str, dict[str, Any]]:
    preset = problem.presets[name].settings if name in problem.presets else {}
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
