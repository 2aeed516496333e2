"""The settings of robots that differ, take time over their stops, and are delayed."""

from typing import Any, Self, TypeAlias

import numpy as np
from pydantic import Field, field_validator, model_validator

from mapd_env.arrays import Ints
from mapd_env.envs.settings import Settings
from mapd_env.world.instance import DelayTerms, HandlingTerms
from mapd_env.world.limits import MAX_HOLD
from mapd_env.world.tasks import Tasks

MOST_MOVE_TICKS, MOST_CAPACITY = 100, 1000

Mix: TypeAlias = int | tuple[int, ...]  # one for all, or a list that is dealt to the robots in turn


class FleetSettings(Settings):
    """What the robots can do, and what holds them up."""

    capacity: Mix = Field(1, description="items that a robot carries; a list is dealt in turn")
    move_ticks: Mix = Field(1, description="that a move takes; a list is dealt in turn")
    handling_ticks: int = Field(0, ge=0, le=MAX_HOLD, description="to pick or to drop one item")
    delay_probability: float = Field(
        0, ge=0, le=1, description="that a robot's delay begins in a tick, unless one lasts"
    )
    least_delay: int = Field(1, ge=1, le=MAX_HOLD, description="a delay lasts from these ticks")
    most_delay: int = Field(5, ge=1, le=MAX_HOLD, description="to these, uniformly")

    @field_validator("capacity", "move_ticks", mode="before")
    @classmethod
    def _is_a_mix(cls, given: Any, info: Any) -> Any:
        most = MOST_CAPACITY if info.field_name == "capacity" else MOST_MOVE_TICKS
        values = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
        if not values or not all(str(v).isdecimal() and 1 <= int(v) <= most for v in values):
            raise ValueError(f"give a whole number from 1 to {most}, or a list of such")
        return given

    @model_validator(mode="after")
    def _check_delays(self) -> Self:
        if self.least_delay > self.most_delay:
            raise ValueError(
                f"least_delay ({self.least_delay}) is above most_delay ({self.most_delay})."
            )
        return self

    @property
    def delayed_share(self) -> float:
        """The share of all ticks for which a robot is delayed, in the long run."""
        held = self.delay_probability * (self.least_delay + self.most_delay) / 2
        return held / (held + 1 - self.delay_probability)


def dealt(mix: Mix, robots: int) -> Ints:
    """Return (robots,): robot i gets entry i of the list, which repeats as often as needed."""
    return np.resize(np.array(mix, np.int32), robots)


def fleet_terms(settings: FleetSettings, tasks: Tasks, packing_ticks: int = 0) -> dict[str, Any]:
    """Return the fields of an `Instance` that these settings decide."""
    paces = dealt(settings.move_ticks, settings.num_robots)
    handling = HandlingTerms(settings.handling_ticks, packing_ticks)
    delays = DelayTerms(settings.delay_probability, settings.least_delay, settings.most_delay)
    return {
        "capacity": dealt(settings.capacity, settings.num_robots),
        "move_ticks": paces if paces.max() > 1 else None,
        "handling": handling if any(handling) or tasks.dwell is not None else None,
        "delays": delays if delays.probability else None,
    }
