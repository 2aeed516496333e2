"""The settings and the presets of lifelong delivery."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mapd_env.envs.settings import Preset
from mapd_env.parts.fleets import FleetSettings
from mapd_env.parts.task_streams import StreamSettings
from mapd_env.world.headings import MAX_TURN_TICKS


class LifelongSettings(FleetSettings, StreamSettings):
    """The settings of `lifelong`."""

    pool_ratio: float = Field(
        0, ge=0, le=1000, description="keep this many tasks per robot unfinished; 0: no pool"
    )
    turn_ticks: int = Field(
        0, ge=0, le=MAX_TURN_TICKS, description="for a quarter turn; 0: robots have no heading"
    )
    competition: bool = Field(
        False, description="play by the League of Robot Runners' rules; robots then turn"
    )
    router: Literal["pibt", "guided-pibt", "token"] = Field(
        "pibt", description='what moves the robots at "assign", and for `hungarian`'
    )
    assign_every: int = Field(
        1, ge=1, description="ticks between matchings, for `hungarian`, `flow`"
    )
    floor: Literal["kiva", "random", "warehouse", "sortation"] = Field(
        "kiva", description="the generator, where the scenario has no map"
    )
    shelf_rows: int = Field(5, ge=1, description="of a kiva floor")
    shelf_columns: int = Field(2, ge=1, description="of a kiva floor")
    height: int = Field(32, ge=1, description="of a random floor")
    width: int = Field(32, ge=1, description="of a random floor")
    obstacles: float = Field(0.2, ge=0, lt=1, description="the share of walls on a random floor")
    floor_seed: int = Field(0, ge=0, description="of a random floor, which all episodes share")

    @model_validator(mode="after")
    def _turns_suit_the_rest(self) -> Self:
        if self.competition:
            self._require_competitions_robots()
        if self.turn_ticks and self.router != "pibt":
            raise ValueError(
                f"router={self.router} cannot turn robots. Use router=pibt, or the planner "
                "`windowed`."
            )
        return self

    def _require_competitions_robots(self) -> None:
        pace = int(np.max(self.move_ticks))
        for name, breaks, rule in (
            ("move_ticks", np.min(self.move_ticks) != pace, "all robots are equally fast"),
            ("capacity", np.max(self.capacity) > 1, "a robot has one task at a time"),
            ("handling_ticks", self.handling_ticks, "a stop takes no time"),
            ("turn_ticks", self.turn_ticks != pace, f"a turn takes {pace} tick{'s' * (pace > 1)}"),
        ):
            if breaks:
                raise ValueError(
                    f"{name} is {getattr(self, name)}, but with competition=true {rule}. "
                    "Leave one of them out."
                )


PRESETS = {
    "lifelong/kiva": Preset(
        "21 x 35 shelves and aisles, 50 robots, 500 tasks at 1 a tick", {"num_robots": 50}
    ),
    "lifelong/hotspots": Preset(
        "the same floor, 25 robots; demand clusters in a corner that moves on",
        {"num_robots": 25, "task_rate": 0.5, "arrivals": "poisson", "demand": "hotspots"},
    ),
    "lifelong/small": Preset(
        "as hotspots, with 6 robots and 100 tasks: for trainers that are slow on large teams",
        {
            "num_robots": 6,
            "num_tasks": 100,
            "task_rate": 0.1,
            "arrivals": "poisson",
            "demand": "hotspots",
        },
    ),
    "lifelong/random": Preset(
        "32 x 32 with 20% walls, 64 robots, a pool of tasks, 512 ticks",
        {"floor": "random", "num_robots": 64, "pool_ratio": 1.5, "max_ticks": 512},
    ),
    "lifelong/warehouse": Preset(
        "33 x 57, 400 robots, a pool of tasks, 1000 ticks",
        {"floor": "warehouse", "num_robots": 400, "pool_ratio": 1.5},
    ),
    "lifelong/sortation": Preset(
        "140 x 500, 4000 robots, a pool of tasks, 1000 ticks",
        {"floor": "sortation", "num_robots": 4000, "pool_ratio": 1.5},
    ),
}
