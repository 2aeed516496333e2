"""Options that several commands share, and how their text is read."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from mapd_env.errors import InputError

SCENARIO_HELP = "A preset, a file, or a problem as module:Class."
POLICY_HELP = "A planner's name, 'learned', a training folder, or module:Class; perhaps with @team."

TasksOption = Annotated[
    Path | None,
    typer.Option("--tasks", metavar="FILE", help="Tasks to play on the scenario's map."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def parse_settings(texts: Iterable[str] | None) -> dict[str, Any]:
    """Read the values of `--set key=value`."""
    pairs = _pairs(texts, "--set", "num_robots=20")
    return {key: _value(text) for key, text in pairs.items()}


def parse_sweep(texts: Iterable[str] | None) -> dict[str, list[Any]]:
    """Read the values of `--sweep key=a,b,c`."""
    sweep = {}
    for key, text in _pairs(texts, "--sweep", "num_robots=10,20,40").items():
        values = _value(f"[{text}]")  # keeps the commas of values that are lists themselves
        if not isinstance(values, list):
            values = [_value(part) for part in text.split(",") if part.strip()]
        sweep[key] = values
    return sweep


def _pairs(texts: Iterable[str] | None, option: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or ():
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f"{option} {text!r:.60}: write it like {option} {example}.")
        if pairs.setdefault(key.replace("-", "_"), value) != value:
            raise InputError(f"{option} names {key} twice; give it once, like {option} {example}.")
    return pairs


def _value(text: str) -> Any:
    """Read a number, true, false, none or a list. Anything else is text."""
    text = text.strip()
    if text.lower() in ("true", "false", "none"):
        return {"true": True, "false": False, "none": None}[text.lower()]
    for read in (json.loads, int, float):  # the last two for 10_000 and .5
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return text
