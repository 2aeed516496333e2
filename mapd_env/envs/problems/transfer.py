"""Online pickup and delivery with time windows and transfers (Coltin and Veloso)."""

from typing import ClassVar

import numpy as np

from mapd_env.arrays import NONE, Array, Records
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.rejecting import RejectingControl
from mapd_env.envs.desks.transfer import transfer_control
from mapd_env.envs.problem import Preset, Problem
from mapd_env.envs.requests import (
    DEFAULT_REQUESTS,
    TransferSettings,
    draw_disturbances,
    draw_ends,
    draw_requests,
    trip_lengths,
)
from mapd_env.envs.scheduler import scheduled_moves
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.sim.handovers import HandoverTerms
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import CANCELLED, LOST, REJECTED, VACANT
from mapd_env.world.demand import draw_starts
from mapd_env.world.grid import Grid
from mapd_env.world.instance import Binding, Instance
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_TICKS, require_at_most
from mapd_env.world.offices import office_layout
from mapd_env.world.tasks import Tasks

CITY = {
    "num_robots": 80, "num_tasks": 240, "ends": True, "budget": 5, "window": 10, "spacing": 1.25,
    "min_trip": 5,
}  # fmt: skip
OFFICE = {"floor": "office", "num_robots": 6, "num_tasks": 60, "min_trip": 26, "transfer_ticks": 1}
FAULTS = {"cancel_share": 0.1, "delays": 2, "death_share": 0.15}


def _lateness(items: Records, tick: Array) -> tuple[Array, Array]:
    """Return the ticks that each item has been live past its deadline, and the unavoidable ones."""
    until = np.where(items["done"] == NONE, tick, items["done"])
    soonest = np.maximum(items["release"], items["earliest"]) + items["trip"]
    counted = (items["status"] != VACANT) & (items["status"] != REJECTED)
    late = np.maximum(until - items["deadline"], 0) * counted
    return late, np.clip(soonest - items["deadline"], 0, late)


def _validate_listed(tasks: Tasks, wanted: int | None) -> None:
    if (wanted or 0) > len(tasks):
        raise InputError(
            f"num_tasks is {wanted:,}, but {tasks.source} lists {len(tasks):,}. Ask for no more."
        )
    earliest, deadline = tasks.terms["earliest"], tasks.terms["deadline"]
    for index in np.flatnonzero(deadline < earliest).tolist():
        raise InputError(
            f"{tasks.place(index)}: the window ends at {deadline[index]}, before it starts at "
            f"{earliest[index]}; make deadline at least earliest."
        )
    for index in np.flatnonzero((tasks.stops[:, 2:] != NONE).any(axis=1)).tolist():
        raise InputError(
            f"{tasks.place(index)}: it has stops between its pickup and its delivery, which a "
            "transfer request cannot have; split it, or use the lifelong problem."
        )


class Transfer(Problem):
    """Robots carry several items within time windows, and may hand them to each other."""

    name = "transfer"
    Settings = TransferSettings
    presets: ClassVar = {
        "transfer/city": Preset(
            "the paper's 30 x 30 blocks: 80 robots with ends, 240 requests, 10-tick windows", CITY
        ),
        "transfer/office": Preset(
            "four long corridors, 6 robots, 60 requests that cross the building", OFFICE
        ),
        "transfer/faults": Preset(
            "the office with cancelled requests, and delayed and dead robots", OFFICE | FAULTS
        ),
    }

    def layout(self, settings: TransferSettings) -> Layout:
        if settings.floor == "office":
            return office_layout()
        return Layout(Grid(np.ones((settings.size, settings.size), bool)))

    def validate(self, setup: Setup) -> None:
        settings, scenario = setup.settings, setup.scenario
        if settings.distance_megabytes == 0 and not setup.layout.grid.free.all():
            raise InputError(
                f"{scenario.name}: setting distance_megabytes is 0, but schedules need true "
                "distances on a map with walls. Give 1 or more."
            )
        if scenario.binding != Binding.FREE:
            raise InputError(
                f"{scenario.name}: its tasks are bound to robots, so none could be handed over. "
                "Use the lifelong problem."
            )
        if scenario.tasks is not None:
            _validate_listed(scenario.tasks, settings.num_tasks)
        else:
            day = int(settings.spacing * (settings.num_tasks or DEFAULT_REQUESTS))
            require_at_most(day, MAX_TICKS, "ticks", "spacing x num_tasks")

    def draw(self, setup: Setup, seed: int) -> Instance:
        settings = setup.settings
        starts = draw_starts(setup.layout, settings.num_robots, seed)
        tasks = draw_requests(setup, starts, seed)
        faults = draw_disturbances(setup, starts, tasks, seed)
        return Instance(
            setup.layout,
            starts,
            tasks,
            seed,
            capacity=settings.capacity,
            ends=draw_ends(setup, starts, seed) if settings.ends else None,
            handovers=HandoverTerms(settings.transfer_ticks, faults),
        )

    def headline(self, setup: Setup) -> tuple[str, str | None]:
        # Rejecting costs nothing, so under hard windows cost alone would favour doing no work.
        return "missed" if setup.settings.hard_windows else "excess_cost", None

    def assign_control(self, setup: Setup, sim: Simulator) -> Control:
        return transfer_control(sim, setup.settings)

    def move_control(self, setup: Setup, sim: Simulator) -> Control:
        return scheduled_moves(sim, setup.settings)

    def full_control(self, setup: Setup, sim: Simulator) -> Control:
        if setup.settings.hard_windows:
            return RejectingControl(sim, setup.settings.view_radius)
        return super().full_control(setup, sim)

    def _totals(self, setup: Setup, sim: Simulator, copies: slice) -> dict[str, Array]:
        settings, board = setup.settings, sim.world.board
        items, clock = board.items[copies], board.clock[copies]
        late, unavoidable = _lateness(items, clock["tick"][:, None])
        handovers = sim.mechanics.handovers.ledger["handovers"][copies]
        fees = settings.late_fee * late.sum(axis=1) + settings.transfer_cost * handovers
        failed = (late > 0) | (items["status"] == REJECTED) | (items["status"] == LOST)
        return {
            "cost": clock["distance"] + fees,
            "cost_floor": settings.late_fee * unavoidable.sum(axis=1),
            "lateness": late.sum(axis=1),
            "handovers": handovers,
            "missed": failed.sum(axis=1),
        }

    def score(self, setup: Setup, sim: Simulator) -> Array:
        totals = self._totals(setup, sim, slice(None))
        return -totals["missed" if setup.settings.hard_windows else "cost"]

    def practice_score(self, setup: Setup, sim: Simulator) -> Array:
        totals = self._totals(setup, sim, slice(None))
        if setup.settings.hard_windows:
            return -totals["missed"]
        return np.asarray(totals["cost_floor"] - totals["cost"])

    def metrics(self, setup: Setup, sim: Simulator, copy: int) -> dict[str, float]:
        totals = self._totals(setup, sim, slice(copy, copy + 1))
        metrics = {name: values.item() for name, values in totals.items()}
        board, instance = sim.world.board, sim.instances[copy]
        if instance.ends is not None:  # a robot that has not arrived counts as far as it has come
            whole, left = (
                trip_lengths(sim.floor, np.stack([cells, instance.ends], axis=1))
                for cells in (instance.starts, board.robots["cell"][copy])
            )
            metrics["cost_floor"] += int(np.maximum(whole - left, 0).sum())
        metrics["excess_cost"] = metrics["cost"] - metrics["cost_floor"]
        for name, status in (("rejected", REJECTED), ("cancelled", CANCELLED), ("lost", LOST)):
            metrics[name] = int((board.items["status"][copy] == status).sum())
        return metrics


PROBLEM = Transfer()
