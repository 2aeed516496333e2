"""Online pickup and delivery with time windows and transfers (Coltin and Veloso)."""

import numpy as np
from numpy.random import Generator

from mapd_env.arrays import NONE, Array, Records
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.desk import DeskControl, Desks
from mapd_env.envs.problem import Headline, Problem
from mapd_env.envs.site import Site
from mapd_env.envs.view import View
from mapd_env.errors import InputError
from mapd_env.problems.transfer.demand import (
    DEFAULT_REQUESTS,
    draw_disturbances,
    draw_ends,
    draw_requests,
    trip_lengths,
)
from mapd_env.problems.transfer.desk import FEATURES, REJECTION, allocate_desk
from mapd_env.problems.transfer.floors import office_layout
from mapd_env.problems.transfer.future import later_disturbances
from mapd_env.problems.transfer.outlook import schedule_outlook
from mapd_env.problems.transfer.rejecting import RejectingControl
from mapd_env.problems.transfer.scheduler import scheduled_moves
from mapd_env.problems.transfer.settings import PRESETS, TransferSettings
from mapd_env.problems.transfer.suite import SUITE
from mapd_env.problems.transfer.team import FORM, TransferTeam
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import CANCELLED, LOST, REJECTED, VACANT, Board
from mapd_env.world.demand import draw_starts
from mapd_env.world.grid import Grid
from mapd_env.world.instance import Binding, Instance, stream
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_TICKS, require_at_most
from mapd_env.world.tasks import Tasks


def _lateness(items: Records, tick: Array) -> tuple[Array, Array]:
    """Return the ticks that each item has been live past its deadline, and the unavoidable ones."""
    until = np.where(items["done"] == NONE, tick, items["done"])
    soonest = np.maximum(items["release"], items["earliest"]) + items["trip"]
    counted = (items["status"] != VACANT) & (items["status"] != REJECTED)
    late = np.maximum(until - items["deadline"], 0) * counted
    return late, np.clip(soonest - items["deadline"], 0, late)


def _require_requests(tasks: Tasks) -> None:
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
    presets = PRESETS
    suite = SUITE
    releases_stream = "windows"

    def layout(self, settings: TransferSettings) -> Layout | str:
        if settings.floor == "office":
            return office_layout()
        return Layout(Grid(np.ones((settings.size, settings.size), bool)))

    def validate(self, site: Site) -> None:
        settings, scenario = site.settings, site.scenario
        if settings.distance_megabytes == 0 and not site.layout.grid.free.all():
            raise InputError(
                f"{scenario.name}: setting distance_megabytes is 0, but schedules need true "
                "distances on a map with walls. Give 1 or more."
            )
        if scenario.binding != Binding.FREE:
            raise InputError(
                f"{scenario.name}: its tasks are bound to robots, so none could be handed over. "
                "Use the lifelong problem."
            )
        wanted, listed = settings.num_tasks or 0, scenario.tasks
        if listed is not None and wanted > len(listed):
            raise InputError(
                f"num_tasks is {wanted:,}, but {listed.source} lists {len(listed):,}. "
                "Ask for no more."
            )
        if listed is None:
            day = int(settings.spacing * (settings.num_tasks or DEFAULT_REQUESTS))
            require_at_most(day, MAX_TICKS, "ticks", "spacing x num_tasks")

    def require_sound(self, site: Site, tasks: Tasks) -> None:
        _require_requests(tasks)

    def releases(self, settings: TransferSettings, rng: Generator) -> Array:
        """Return the ticks at which windows open. A request is announced `notice` ticks sooner."""
        count = settings.num_tasks or DEFAULT_REQUESTS
        return np.sort(rng.integers(int(settings.spacing * count) + 1, size=count))

    def draw(self, site: Site, seed: int) -> Instance:
        settings = site.settings
        starts = draw_starts(site.layout, settings.num_robots, seed)
        if site.scenario.tasks is None:
            drawn = draw_requests(site, starts, self.draw_releases(site, seed), seed)
            tasks = self.finish_tasks(site, drawn, seed)
        else:
            tasks = site.scenario.tasks.select(slice(settings.num_tasks))
        faults = draw_disturbances(site, starts, tasks, seed)
        return Instance(
            site.layout,
            starts,
            tasks,
            seed,
            capacity=settings.capacity,
            ends=draw_ends(site, starts, seed) if settings.ends else None,
            transfer_ticks=settings.transfer_ticks,
            disturbances=faults,
            collide=False,
        )

    def future(self, site: Site, past: Instance, board: Board, seed: int) -> Tasks:
        settings, rng = site.settings, stream(seed, self.releases_stream)
        announced = int(board.clock["tick"]) + settings.notice  # the windows that open up to here
        opens = self.own_later_releases(site, announced, seed)
        if opens is None:
            count = settings.num_tasks or DEFAULT_REQUESTS
            last = max(int(settings.spacing * count), announced + 1)
            opens = np.sort(rng.integers(announced + 1, last + 1, count - len(past.tasks)))
        return draw_requests(site, past.starts, opens, seed)

    def future_disturbances(
        self, site: Site, past: Instance, board: Board, tasks: Tasks, seed: int
    ) -> Records:
        return later_disturbances(site, past, board, tasks, seed)

    def outlook(self, site: Site, control: Control, copies: slice, begun: bool) -> Array | float:
        if site.settings.hard_windows or not isinstance(control, DeskControl):
            return 0.0
        sim = control.sim
        return sim.for_copies(schedule_outlook, copies, control.desks, sim.world.board)

    def reward_unit(self, site: Site) -> float:
        if site.settings.hard_windows:
            return 1.0
        return float(super().reward_unit(site) * max(site.settings.late_fee / 4, 1))

    def headline(self, site: Site) -> Headline | str:
        # Rejecting costs nothing, so under hard windows cost alone would favour doing no work.
        return "missed" if site.settings.hard_windows else "excess_cost"

    def desks(self, site: Site, sim: Simulator) -> Desks:
        step_ticks = np.full((sim.copies, 1), site.settings.step_ticks, np.int32)
        team = TransferTeam(allocate_desk(sim, site.settings), step_ticks)
        return Desks(team, REJECTION + 1, FEATURES, FORM)

    def move_control(self, site: Site, sim: Simulator) -> Control:
        return scheduled_moves(sim, site.settings)

    def full_control(self, site: Site, sim: Simulator) -> Control:
        if site.settings.hard_windows:
            return RejectingControl(sim, site.settings.view_radius)
        return super().full_control(site, sim)

    def _totals(self, view: View) -> dict[str, Array]:
        settings, items, clock = view.settings, view.board.items, view.board.clock
        late, unavoidable = _lateness(items, clock["tick"][:, None])
        handovers = view.mechanics.handovers.ledger["handovers"]
        fees = settings.late_fee * late.sum(axis=1) + settings.transfer_cost * handovers
        failed = (late > 0) | (items["status"] == REJECTED) | (items["status"] == LOST)
        return {
            "cost": clock["distance"] + fees,
            "cost_floor": settings.late_fee * unavoidable.sum(axis=1),
            "lateness": late.sum(axis=1),
            "handovers": handovers,
            "missed": failed.sum(axis=1),
        }

    def score(self, view: View) -> Array:
        return -self._totals(view)["missed" if view.settings.hard_windows else "cost"]

    def unavoidable_cost(self, view: View) -> Array | float:
        return 0.0 if view.settings.hard_windows else self._totals(view)["cost_floor"]

    def checked_metrics(self, site: Site, sim: Simulator, copy: int) -> dict[str, float]:
        totals = self._totals(View(site, sim, slice(copy, copy + 1)))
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
