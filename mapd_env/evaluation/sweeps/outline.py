"""All that tables need to know of a comparison, and the file that keeps it beside the episodes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.store import plain
from mapd_env.formats.text import read_json, write_atomically

FORMAT = 1
CONTENTS_FILE = "comparisons.json"
MAX_EPISODES = 10_000_000  # of one comparison


@dataclass(frozen=True)
class Entrant:
    """A policy, and what it says of itself."""

    name: str
    control: str
    weights_hash: str = ""
    learns: bool = False
    rolls_out: bool = False
    central: bool = False


@dataclass(frozen=True)
class Case:
    """The scenario at one point of the sweep."""

    point: Mapping[str, Any]
    settings: Mapping[str, Any]
    keys: Sequence[Annotated[str, Field(pattern=r"^\w+$")]]  # each entrant's folder of episodes


@dataclass(frozen=True, kw_only=True)
class Outline:
    """Every case is played by every entrant on every seed. The first entrant is the baseline."""

    heading: str = ""  # the title, if it was given one
    about: str = ""
    scenario_name: str
    problem: str
    changes: Mapping[str, str]  # the settings that the user gave, as they are typed
    notes: Sequence[str] = ()
    fixed_tasks: bool = False
    robots_see_each_other: bool = True
    metric: str
    floor_metric: str | None
    higher_is_better: bool
    replay: Sequence[str] = ()
    suite: str = ""  # the name and version of the suite that it is an unchanged part of
    rivals: Annotated[int, Field(ge=0)] = 0  # how many of the first entrants are that suite's own
    first_seed: Annotated[int, Field(ge=0)]
    episodes: Annotated[int, Field(ge=1, le=MAX_EPISODES)]
    cases: Annotated[Sequence[Case], Field(min_length=1)]
    entrants: Annotated[Sequence[Entrant], Field(min_length=1)]

    def __post_init__(self) -> None:
        first = self.cases[0]
        for case in self.cases:
            if len(case.keys) != len(self.entrants) or case.point.keys() != first.point.keys():
                raise ValueError("each case needs a key for each entrant, and the same sweep")

    @property
    def title(self) -> str:
        return self.heading or self.scenario_name

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + self.episodes)

    @property
    def groups(self) -> list[tuple[Case, Entrant, str]]:
        """Each case with each entrant, and the key of their episodes, in the order of the rows."""
        return [
            (case, entrant, key)
            for case in self.cases
            for entrant, key in zip(self.entrants, case.keys, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.cases) * len(self.entrants) * self.episodes


@dataclass(frozen=True)
class Contents:
    """What a results folder's tables are made of."""

    title: str
    about: str
    command: str
    versions: Mapping[str, str]
    comparisons: Annotated[Sequence[Outline], Field(min_length=1)]


def value_text(value: Any) -> str:
    """Write a setting's value as it is typed."""
    if isinstance(value, tuple):
        value = list(value)  # as it comes back from a file
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def write_contents(contents: Contents, folder: Path) -> None:
    """Save the contents in their folder."""
    comparisons = [
        {field.name: getattr(outline, field.name) for field in fields(Outline)}
        | {"cases": list(map(vars, outline.cases)), "entrants": list(map(vars, outline.entrants))}
        for outline in contents.comparisons
    ]
    saved = {"format": FORMAT, **vars(contents), "comparisons": comparisons}
    write_atomically(folder / CONTENTS_FILE, json.dumps(saved, indent=1, default=plain))


def read_contents(folder: Path) -> Contents:
    """Read what `write_contents` saved."""
    saved = read_versioned(path := folder / CONTENTS_FILE, FORMAT)
    try:
        return TypeAdapter(Contents).validate_python(saved)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{path}: {'.'.join(map(str, first['loc']))} is damaged ({first['msg']}). Running the "
            "same `mapd eval` again writes the file anew."
        ) from None


def read_versioned(path: Path, known: int) -> dict[str, Any]:
    """Read one of a results folder's JSON files, if this version knows its format."""
    saved = read_json(path)
    found = saved.get("format") if isinstance(saved, dict) else None
    if found != known:
        raise InputError(
            f"{path}: its format is {found!r:.40}, and this version of mapd-env reads format "
            f"{known}. If a later version wrote it, upgrade."
        )
    return dict(saved)
