"""Robots on rails that do not communicate, and may pass parcels on by way of the shelves."""

import functools
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mapd_env.arrays import Array, Records
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.rails import RailControl
from mapd_env.envs.desks.bucket_brigade import rail_control
from mapd_env.envs.problem import Preset, Problem
from mapd_env.envs.settings import Settings
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.routing.rail_routes import tracks_of
from mapd_env.sim.rails import RailTerms
from mapd_env.sim.simulator import Simulator
from mapd_env.world.instance import Instance
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_TICKS
from mapd_env.world.yard import Yard


class BucketBrigadeSettings(Settings):
    """The settings of `bucket_brigade_v0`."""

    num_robots: int = Field(4, ge=1, description="at most `parking`")
    max_ticks: int = Field(200_000, ge=1, le=MAX_TICKS, description="the episode is cut here")
    stall_ticks: int = Field(10_000, ge=1, description="cut after so long with no parcel picked")
    columns: int = Field(5, ge=1, le=1000, description="of shelves")
    rows: int = Field(10, ge=1, le=1000, description="places in a shelf column")
    destinations: int | None = Field(None, ge=1, description="default, and at most: rows + 2")
    parking: int = Field(12, ge=1, le=1000, description="the most robots that the siding may hold")
    num_tasks: int | None = Field(None, ge=1, description="parcels; default: one on every place")
    refilled: float = Field(0, ge=0, le=1, description="the share of parcels that arrive later")
    refill_rate: float = Field(0.02, ge=0.001, description="of those, per tick")
    turn_ticks: int = Field(22, ge=1, le=10_000, description="to change axis on a turntable")
    handling_ticks: int = Field(9, ge=1, le=10_000, description="to pick or to drop")

    @model_validator(mode="after")
    def _fit(self) -> Self:
        limits = {
            "num_robots": (self.parking, "there is parking for {}; lower it, or raise parking"),
            "num_tasks": (
                self.columns * self.rows,
                "the shelves have {} places; lower it, or raise columns or rows",
            ),
            "destinations": (self.rows + 2, "the last alley has {} cells; lower it, or raise rows"),
        }
        for name, (limit, complaint) in limits.items():
            if (value := getattr(self, name) or 0) > limit:
                raise ValueError(f"setting {name} is {value}, but {complaint.format(limit)}.")
        return self


_shared_yard = functools.lru_cache(maxsize=16)(Yard)


def _yard(settings: BucketBrigadeSettings) -> Yard:
    destinations = settings.destinations or settings.rows + 2
    return _shared_yard(settings.columns, settings.rows, destinations, settings.num_robots)


def _tracks(setup: Setup, sim: Simulator) -> Records:
    settings = setup.settings
    return tracks_of(_yard(settings), settings.turn_ticks, settings.handling_ticks, sim.copies)


class BucketBrigade(Problem):
    """Robots empty the shelves. Turning is slow, so passing a parcel on can beat carrying it."""

    name = "bucket_brigade"
    Settings = BucketBrigadeSettings
    stops_on_floor = False
    presets: ClassVar = {
        "bucket-brigade/tall": Preset("5 full shelf columns of 10, 12 destinations, 4 robots", {}),
        "bucket-brigade/wide": Preset(
            "10 full shelf columns of 5, 6 destinations, 4 robots",
            {"columns": 10, "rows": 5, "destinations": 6},
        ),
        "bucket-brigade/large": Preset(
            "20 shelf columns of 20, half full and refilled, 22 destinations, 12 robots",
            {"columns": 20, "rows": 20, "refilled": 0.5, "num_robots": 12, "parking": 24},
        ),
    }

    def layout(self, settings: BucketBrigadeSettings) -> Layout:
        return _yard(settings).layout

    def validate(self, setup: Setup) -> None:
        yard, scenario = _yard(setup.settings), setup.scenario
        if setup.layout.rows() != yard.layout.rows():
            raise InputError(
                f"{scenario.name}: rails cannot be laid on a map of your own; leave the map out, "
                "and set columns, rows and destinations."
            )
        if scenario.tasks is not None:
            yard.require_parcels(scenario.tasks)
            if (setup.settings.num_tasks or 0) > len(scenario.tasks):
                raise InputError(
                    f"{scenario.tasks.source}: setting num_tasks is {setup.settings.num_tasks}, "
                    f"but only {len(scenario.tasks)} are listed; lower it."
                )

    def draw(self, setup: Setup, seed: int) -> Instance:
        settings, yard, tasks = setup.settings, _yard(setup.settings), setup.scenario.tasks
        if tasks is None:
            count = settings.num_tasks or len(yard.shelves)
            late = round(settings.refilled * count)
            tasks = yard.draw_parcels(seed, count, late, settings.refill_rate)
        elif settings.num_tasks:
            tasks = tasks.select(slice(settings.num_tasks))
        terms = RailTerms(yard.shelves, settings.turn_ticks, settings.handling_ticks)
        return Instance(yard.layout, yard.layout.starts, tasks, seed, rails=terms)

    def headline(self, setup: Setup) -> tuple[str, str | None]:
        return "makespan", None  # the common floor leaves out turns and handlings

    def assign_control(self, setup: Setup, sim: Simulator) -> Control:
        return rail_control(sim, _tracks(setup, sim))

    def move_control(self, setup: Setup, sim: Simulator) -> Control:
        return RailControl(sim, _tracks(setup, sim), dispatched=True)

    def full_control(self, setup: Setup, sim: Simulator) -> Control:
        return RailControl(sim, _tracks(setup, sim), dispatched=False)

    def score(self, setup: Setup, sim: Simulator) -> Array:
        clock = sim.world.board.clock
        done = clock["delivered"] == sim.world.rules["num_tasks"]
        return np.asarray(-np.where(done, clock["makespan"], clock["tick"]))

    def metrics(self, setup: Setup, sim: Simulator, copy: int) -> dict[str, float]:
        carts, clock = sim.mechanics.rails.carts[copy], sim.world.board.clock[copy]
        turns, handlings = int(carts["turns"].sum()), int(carts["handlings"].sum())
        cycles = int(clock["distance"]) + turns + handlings
        return {
            "action_cycles": cycles,
            "action_cycles_per_robot": cycles / len(carts),
            "empty_run_share": int(carts["empty_moves"].sum()) / max(int(clock["distance"]), 1),
            "handlings_per_parcel": handlings / max(int(clock["released"]), 1),
            "turns": turns,
        }

    def extend_trace(self, setup: Setup, sim: Simulator, trace: dict[str, Any]) -> None:
        yard = _yard(setup.settings)
        trace["shelves"] = sim.grid.positions(yard.shelves)
        trace["destinations"] = sim.grid.positions(yard.destinations)

    def extra_state(self, sim: Simulator) -> Array:
        carts = sim.mechanics.rails.carts
        return np.concatenate([carts["vertical"], carts["place"]], axis=1, dtype=np.float32)


PROBLEM = BucketBrigade()
