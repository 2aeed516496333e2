"""Pickup and delivery with batteries (Bavaro and Amigoni, 2025)."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from mapd_env.arrays import Array, Cells, Records
from mapd_env.envs.batteries import EnergySettings, draw_batteries
from mapd_env.envs.controls.base import Control
from mapd_env.envs.desks.battery import BatteryControl
from mapd_env.envs.dispatcher import dispatched_moves
from mapd_env.envs.problem import Preset, Problem
from mapd_env.envs.setup import Setup
from mapd_env.envs.task_streams import StreamSettings, stream_tasks
from mapd_env.errors import InputError
from mapd_env.sim.simulator import Simulator
from mapd_env.world.demand import draw_starts
from mapd_env.world.distances import FAR
from mapd_env.world.floors import depot_layout
from mapd_env.world.instance import Instance
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ROBOTS
from mapd_env.world.tasks import Tasks
from mapd_env.world.validation import require_well_formed

BACKLOG_RATE = 2  # tasks a tick; from here on the queue only grows, and makespan is what counts


class BatterySettings(StreamSettings, EnergySettings):
    """The settings of `battery_v0`."""

    num_chargers: int | None = Field(
        None, ge=1, le=MAX_ROBOTS, description="default: the map's own, or one per robot"
    )
    size: Literal[15, 22, 40] = Field(15, description="of the floor, where the scenario has no map")
    safe: bool = Field(True, description='at "assign", mask what could let a battery run out')
    depletion_penalty: float = Field(1000, ge=0, description="the team's cost of a depleted robot")


def _to_chargers(setup: Setup, cells: Cells) -> Array:
    """Return the distance from each cell to its nearest charger."""
    distinct, index = np.unique(cells, return_inverse=True)
    return np.asarray(setup.distances.between(distinct, setup.layout.chargers).min(axis=1)[index])


def _round_trips(setup: Setup, pickups: Cells, deliveries: Cells) -> Array:
    """Return each task's least distance from one charger to its pickup and from its delivery."""
    distinct, index = np.unique([pickups, deliveries], return_inverse=True)
    away = setup.distances.between(distinct, setup.layout.chargers)
    return np.asarray(away[index.reshape(2, -1)].sum(axis=0).min(axis=1))


def _require_affordable(setup: Setup, starts: Cells, tasks: Tasks, batteries: Records) -> None:
    """Refuse a robot that cannot reach a charger, and a task that no robot can afford."""
    grid = setup.layout.grid
    ranges = batteries["capacity"] // np.maximum(batteries["move_cost"], 1)  # cells on one charge
    ranges = np.where(batteries["move_cost"] == 0, FAR - 1, np.minimum(ranges, FAR - 1))
    away = _to_chargers(setup, starts)
    for robot in np.flatnonzero(away > ranges)[:1]:
        why = f"the nearest is {away[robot]} cells away, and its battery lasts {ranges[robot]}"
        raise InputError(
            f"robot {robot} on {grid.position(starts[robot])} cannot reach a charger: "
            f"{why if away[robot] < FAR else 'there is no way to one'}. Add a charger near it."
        )
    pickups, deliveries = tasks.stops[:, 0], tasks.deliveries()
    cells = _to_chargers(setup, pickups) + _to_chargers(setup, deliveries)
    ways = "from and to a charger"
    if setup.settings.safe and len(setup.layout.chargers) == len(starts):
        cells = _round_trips(setup, pickups, deliveries)
        ways = "from a charger and back to it (with safe=true, the rest may all be taken)"
    cells += setup.distances.along(tasks.stops)
    for task in np.flatnonzero(cells > ranges.max())[:1]:
        ends = f"{grid.position(pickups[task])} to {grid.position(deliveries[task])}"
        raise InputError(
            f"{tasks.place(task)}: no battery can afford the trip from {ends}. With the ways "
            f"{ways} it is {cells[task]} cells, and the best battery lasts {ranges.max()}. "
            "Lower move_cost, or add a charger nearer to it."
        )


class Battery(Problem):
    """Lifelong delivery in which moving and waiting drain a battery."""

    name = "battery"
    Settings = BatterySettings
    presets: ClassVar = {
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

    def layout(self, settings: BatterySettings) -> Layout:
        robots = settings.num_robots
        return depot_layout(settings.size, robots, settings.num_chargers or robots)

    def validate(self, setup: Setup) -> None:
        layout, name, wanted = setup.layout, setup.scenario.name, setup.settings.num_chargers
        if not len(layout.chargers):
            raise InputError(f"{name}: the map has no charger; mark at least one cell with c.")
        if wanted not in (None, len(layout.chargers)):
            raise InputError(
                f"{name}: num_chargers is {wanted}, but the map has {len(layout.chargers)}. "
                "Change the map, or leave the setting out."
            )
        parts, starts = layout.grid.parts, draw_starts(layout, setup.settings.num_robots, 0)
        for charger in layout.chargers[~np.isin(parts[layout.chargers], parts[starts])][:1]:
            raise InputError(
                f"{name}: no robot can reach the charger on {layout.grid.position(charger)}; "
                "open a way to it, or remove it."
            )

    def draw(self, setup: Setup, seed: int) -> Instance:
        starts = draw_starts(setup.layout, setup.settings.num_robots, seed)
        tasks, batteries = stream_tasks(setup, starts, seed), draw_batteries(setup.settings, seed)
        _require_affordable(setup, starts, tasks, batteries)
        return Instance(setup.layout, starts, tasks, seed, energy=batteries)

    def headline(self, setup: Setup) -> tuple[str, str | None]:
        metric = "makespan" if (setup.settings.task_rate or 0) >= BACKLOG_RATE else "service_time"
        return metric, f"{metric}_floor"

    def assign_control(self, setup: Setup, sim: Simulator) -> Control:
        if setup.settings.safe:
            starts = sim.instances[0].starts
            require_well_formed(setup.layout, starts, "safe=true", 'safe=false, or control="move"')
        return BatteryControl(sim, setup.layout, setup.settings.safe)

    def move_control(self, setup: Setup, sim: Simulator) -> Control:
        return dispatched_moves(sim, setup.layout, setup.settings.view_radius)

    def score(self, setup: Setup, sim: Simulator) -> Array:
        board = sim.world.board
        penalties = setup.settings.depletion_penalty * board.robots["down"].sum(axis=1)
        return np.asarray(-board.clock["item_ticks"] - penalties)


PROBLEM = Battery()
