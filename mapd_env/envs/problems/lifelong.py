"""Lifelong pickup and delivery (Ma, Li, Kumar and Koenig, 2017)."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from mapd_env.arrays import Array
from mapd_env.envs.controls.base import Control
from mapd_env.envs.desks.lifelong import lifelong_control
from mapd_env.envs.dispatcher import dispatched_moves
from mapd_env.envs.problem import Preset, Problem
from mapd_env.envs.setup import Setup
from mapd_env.envs.task_streams import DEFAULT_TASKS, StreamSettings, stream_tasks
from mapd_env.sim.simulator import Simulator
from mapd_env.world.demand import draw_starts
from mapd_env.world.floors import kiva_layout, random_layout
from mapd_env.world.instance import Binding, Instance
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ITEMS, require_at_most
from mapd_env.world.scenario import Scenario
from mapd_env.world.validation import require_well_formed
from mapd_env.world.warehouses import sortation_layout, warehouse_layout

POOL_TICKS = 1000  # a pool never runs out, so its episodes are shorter by default
POOL_TASKS = 32  # drawn for each robot, and then reused


class LifelongSettings(StreamSettings):
    """The settings of `lifelong_v0`."""

    pool_ratio: float = Field(
        0, ge=0, le=1000, description="keep this many tasks per robot unfinished; 0: no pool"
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


def _pool(setup: Setup) -> int:
    settings = setup.settings
    if setup.scenario.binding != Binding.FREE:
        return int(settings.num_robots)
    size = settings.pool_ratio and max(1, int(settings.pool_ratio * settings.num_robots + 1e-9))
    require_at_most(size, MAX_ITEMS, "tasks in the pool", "pool_ratio")
    return int(size)


class Lifelong(Problem):
    """Robots carry one item at a time from its pickup to its delivery."""

    name = "lifelong"
    Settings = LifelongSettings
    presets: ClassVar = {
        "lifelong/kiva": Preset(
            "21 x 35 shelves and aisles, 50 robots, 500 tasks at 1 a tick", {"num_robots": 50}
        ),
        "lifelong/hotspots": Preset(
            "the same floor, 25 robots; demand clusters in a corner that moves on",
            {"num_robots": 25, "task_rate": 0.5, "arrivals": "poisson", "demand": "hotspots"},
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

    def defaults(self, scenario: Scenario) -> dict[str, Any]:
        pooled = scenario.settings.get("pool_ratio") or scenario.binding != Binding.FREE
        return super().defaults(scenario) | ({"max_ticks": POOL_TICKS} if pooled else {})

    def layout(self, settings: LifelongSettings) -> Layout:
        if settings.floor == "kiva":
            return kiva_layout(settings.num_robots, settings.shelf_rows, settings.shelf_columns)
        if settings.floor == "random":
            size = settings.height, settings.width
            return random_layout(*size, settings.obstacles, settings.floor_seed)
        return warehouse_layout() if settings.floor == "warehouse" else sortation_layout()

    def validate(self, setup: Setup) -> None:
        if setup.settings.router == "token":
            starts = draw_starts(setup.layout, setup.settings.num_robots, 0)
            require_well_formed(setup.layout, starts, "router=token", "router=pibt")

    def draw(self, setup: Setup, seed: int) -> Instance:
        robots, pool = setup.settings.num_robots, _pool(setup)
        starts = draw_starts(setup.layout, robots, seed)
        default = max(POOL_TASKS * robots, pool) if pool else DEFAULT_TASKS
        tasks = stream_tasks(setup, starts, seed, default)
        return Instance(setup.layout, starts, tasks, seed, pool, setup.scenario.binding)

    def headline(self, setup: Setup) -> tuple[str, str | None]:
        return ("throughput", None) if _pool(setup) else ("service_time", "service_time_floor")

    def assign_control(self, setup: Setup, sim: Simulator) -> Control:
        return lifelong_control(sim, setup.layout, setup.settings.router)

    def move_control(self, setup: Setup, sim: Simulator) -> Control:
        return dispatched_moves(sim, setup.layout, setup.settings.view_radius)

    def score(self, setup: Setup, sim: Simulator) -> Array:
        clock = sim.world.board.clock
        return np.asarray(clock["delivered"] if sim.instances[0].pool else -clock["item_ticks"])


PROBLEM = Lifelong()
