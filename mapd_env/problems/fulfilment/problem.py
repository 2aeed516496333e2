"""Fulfilment: every mechanic of a picking warehouse at once."""

from dataclasses import replace
from typing import Any

import numpy as np

from mapd_env.arrays import Array, Records
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.desk import DeskControl, Desks
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.parts.batteries import draw_batteries
from mapd_env.parts.dispatcher import dispatched_moves
from mapd_env.parts.fleets import fleet_terms
from mapd_env.parts.orders.demand import (
    as_orders,
    require_connected,
    require_drawable,
    require_sound_orders,
)
from mapd_env.parts.orders.problem import OrderProblem
from mapd_env.problems.fulfilment.cancellations import (
    cancel_ticks,
    cancellations,
    later_cancel_ticks,
)
from mapd_env.problems.fulfilment.desk import FulfilmentDesk
from mapd_env.problems.fulfilment.features import FEATURES, NUM_CANDIDATES
from mapd_env.problems.fulfilment.floors import picking_layout
from mapd_env.problems.fulfilment.memory import allocate_office
from mapd_env.problems.fulfilment.outlook import planned_flowtime
from mapd_env.problems.fulfilment.reserves import require_range
from mapd_env.problems.fulfilment.settings import PRESETS, FulfilmentSettings
from mapd_env.problems.fulfilment.suite import SUITE
from mapd_env.problems.fulfilment.team import FORM, FulfilmentTeam
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import CANCELLED, Board
from mapd_env.world.demand import draw_starts
from mapd_env.world.instance import Instance
from mapd_env.world.layout import Layout, no_cells
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks

ROBOTS_PER_CHARGER = 8  # on a generated floor, by default


class Fulfilment(OrderProblem):
    """A mixed fleet picks growing orders, queues at stations and chargers, and is delayed."""

    name = "fulfilment"
    Settings = FulfilmentSettings
    presets = PRESETS
    suite = SUITE

    def defaults(self, scenario: Scenario) -> dict[str, Any]:
        has_chargers = scenario.layout is None or len(scenario.layout.chargers) > 0
        return super().defaults(scenario) | {"battery": has_chargers}

    def layout(self, settings: FulfilmentSettings) -> Layout | str:
        chargers = settings.num_chargers or -(-settings.num_robots // ROBOTS_PER_CHARGER)
        shelves = settings.shelf_rows, settings.shelf_columns
        return picking_layout(*shelves, settings.num_stations, chargers * settings.battery)

    def furnish(self, layout: Layout, scenario: Scenario, settings: FulfilmentSettings) -> Layout:
        """Keep `num_chargers` of the chargers, spread evenly over their list."""
        if not settings.battery:
            return replace(layout, chargers=no_cells())
        drawn = len(layout.chargers)
        if (wanted := settings.num_chargers or max(drawn, 1)) > drawn:
            raise InputError(
                f"{scenario.name}: batteries are on and need {wanted} charger{'s' * (wanted > 1)}, "
                f"but the map has {drawn}. Draw more with 'c', or set battery=false."
            )
        return replace(layout, chargers=layout.chargers[np.arange(wanted) * drawn // wanted])

    def turn_ticks(self, settings: FulfilmentSettings) -> int:
        return settings.turn_ticks

    def validate(self, site: Site) -> None:
        settings, name = site.settings, site.scenario.name
        if site.scenario.tasks is None:
            require_drawable(site)
        layout, starts = site.layout, draw_starts(site.layout, settings.num_robots, 0)
        others = np.concatenate([layout.pickups, layout.chargers, starts])
        require_connected(site, others, "products, chargers and robots")
        if settings.delay_probability == 1:
            raise InputError(f"{name}: with delay_probability=1 no robot ever moves; lower it.")
        if not settings.distance_megabytes:
            raise InputError(
                f"{name}: with distance_megabytes=0 distances ignore walls, and queues and "
                "reserves need true ones; raise it."
            )
        if settings.battery:
            require_range(site)

    def require_sound(self, site: Site, tasks: Tasks) -> None:
        require_sound_orders(as_orders(tasks), None)

    def draw(self, site: Site, seed: int) -> Instance:
        settings, cancelled = site.settings, None
        tasks = self.draw_tasks(site, seed).select(slice(settings.num_tasks))
        if settings.cancel_share:
            ticks = cancel_ticks(site, tasks, seed)
            comes = tasks.terms["release"] < ticks
            tasks = tasks.select(comes)
            cancelled = cancellations(tasks, ticks[comes])
        return Instance(
            site.layout,
            draw_starts(site.layout, settings.num_robots, seed),
            tasks,
            seed,
            energy=draw_batteries(settings, seed) if settings.battery else None,
            transfer_ticks=settings.transfer_ticks if settings.handovers else None,
            disturbances=cancelled,
            turn_ticks=settings.turn_ticks or None,
            **fleet_terms(settings, tasks, settings.packing_ticks),
        )

    def future(self, site: Site, past: Instance, board: Board, seed: int) -> Tasks:
        later, now = super().future(site, past, board, seed), int(board.clock["tick"])
        ticks = later_cancel_ticks(site, past, past.tasks.joined(later, later.source), seed, now)
        return later.select(later.terms["release"] < ticks[len(past.tasks) :])

    def future_disturbances(
        self, site: Site, past: Instance, board: Board, tasks: Tasks, seed: int
    ) -> Records | None:
        if past.disturbances is None:
            return None
        return cancellations(
            tasks, later_cancel_ticks(site, past, tasks, seed, int(board.clock["tick"]))
        )

    def desks(self, site: Site, sim: Simulator) -> Desks:
        team = FulfilmentTeam(FulfilmentDesk(allocate_office(site, sim)))
        return Desks(team, NUM_CANDIDATES, FEATURES, FORM)

    def move_control(self, site: Site, sim: Simulator) -> Control:
        return dispatched_moves(sim, site.layout, site.settings.view_radius)

    def outlook(self, site: Site, control: Control, copies: slice, begun: bool) -> Array | float:
        if not isinstance(control, DeskControl):
            return 0.0
        sim = control.sim
        return sim.for_copies(
            planned_flowtime, copies, control.desks.office, sim.world.board, sim.floor
        )

    def checked_metrics(self, site: Site, sim: Simulator, copy: int) -> dict[str, float]:
        metrics, board = super().checked_metrics(site, sim, copy), sim.world.board
        return metrics | {
            "on_time": 1 - metrics["missed_deadlines"] / max(metrics["orders"], 1),
            "cancelled": int((board.items["status"][copy] == CANCELLED).sum()),
            "handovers": int(sim.mechanics.handovers.ledger["handovers"][copy]),
        }
