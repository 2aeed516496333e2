"""The settings and the presets of the battery problem."""

from typing import Literal

from pydantic import Field

from mapd_env.envs.settings import Preset
from mapd_env.parts.batteries import EnergySettings
from mapd_env.parts.task_streams import StreamSettings
from mapd_env.world.limits import MAX_ROBOTS


class BatterySettings(StreamSettings, EnergySettings):
    """The settings of `battery`."""

    num_chargers: int | None = Field(
        None, ge=1, le=MAX_ROBOTS, description="default: the map's own, or one per robot"
    )
    size: Literal[15, 22, 40] = Field(15, description="of the floor, where the scenario has no map")
    safe: bool = Field(True, description='at "assign", mask what could let a battery run out')
    depletion_penalty: float = Field(1000, ge=0, description="the team's cost of a depleted robot")


PRESETS = {
    "battery/small": Preset(
        "15 x 15, 10 robots, 10 chargers, 2000 tasks at 5 a tick",
        {"num_tasks": 2000, "task_rate": 5, "arrivals": "poisson"},
    ),
    "battery/large": Preset(
        "40 x 40, 26 robots, 26 chargers, 6000 tasks at 5 a tick, low costs",
        {"size": 40, "num_robots": 26, "num_tasks": 6000, "task_rate": 5}
        | {"arrivals": "poisson", "move_cost": 0.01, "wait_cost": 0.01},
    ),
    "battery/scarce": Preset(
        "15 x 15, 10 robots, 2 chargers, 500 tasks in busy and quiet spells",
        {"num_chargers": 2, "num_tasks": 500, "task_rate": 0.22, "arrivals": "spells"},
    ),
}
