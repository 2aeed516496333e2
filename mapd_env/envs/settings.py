"""The settings that every problem has, and how a user's values are checked."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mapd_env.errors import InputError, unknown
from mapd_env.world.limits import MAX_ROBOTS, MAX_TICKS


class Settings(BaseModel):
    """A problem's settings extend these."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    num_robots: int = Field(10, ge=1, le=MAX_ROBOTS, description="default: the map's own robots")
    max_ticks: int = Field(30_000, ge=1, le=MAX_TICKS, description="the episode is cut here")
    stall_ticks: int = Field(
        0, ge=0, description="cut after so long with no work done; 0: max(1000, 4 x (rows + cols))"
    )
    reward: Literal["team", "robot", "shaped"] = Field(
        "team", description="team: minus the cost; shaped: that, felt sooner; robot: own deliveries"
    )
    step_ticks: int = Field(1, ge=1, le=1000, description='in a step at "team"')
    view_radius: int = Field(5, ge=1, le=50, description='of the local view, at "move" and "full"')
    distance_megabytes: int = Field(
        2048, ge=0, description="the cap on distance tables; 0: none, and distances are Manhattan"
    )
    tick_seconds: float = Field(
        0, ge=0, description="in evaluation, all robots wait while a planner overruns this; 0: off"
    )


def with_default(owner: type[Settings], name: str, default: Any) -> Any:
    """Return a shared setting's field with another default, and the same bounds and words."""
    field = owner.model_fields[name]
    names = ("ge", "gt", "le", "lt")
    bounds = {key: getattr(m, key) for m in field.metadata for key in names if hasattr(m, key)}
    return Field(default, description=field.description, **bounds)


class Preset(NamedTuple):
    """A named scenario: one line about it, and its settings."""

    about: str
    settings: Mapping[str, Any]

    def changed(self, about: str, **settings: Any) -> "Preset":
        """Return another preset, with some settings changed."""
        return Preset(about, {**self.settings, **settings})


class Suite(NamedTuple):
    """Fixed scenarios to train on, and others to be judged on. Any change is a new version."""

    version: int
    rivals: tuple[str, ...]  # policies that neither learn nor roll out
    training: Mapping[str, Preset]
    held_out: Mapping[str, Preset]


S = TypeVar("S", bound=BaseModel)


def parse_settings(kind: type[S], values: Mapping[str, Any], place: str) -> S:
    """Check values against a problem's settings. `place` begins the error message."""
    for name, value in values.items():
        if name not in kind.model_fields:
            raise InputError(f"{place}: {unknown('setting', name, kind.model_fields)}")
        if isinstance(value, bool) and kind.model_fields[name].annotation in (int, float):
            raise InputError(f"{place}: setting {name} is {value}; give a number.")
    try:
        return kind(**values)
    except ValidationError as error:
        first = error.errors()[0]
        wanted = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not first["loc"]:
            raise InputError(f"{place}: {wanted}") from None
        name = str(first["loc"][0])
        raise InputError(f"{place}: setting {name} is {values[name]!r:.60}; {wanted}.") from None
