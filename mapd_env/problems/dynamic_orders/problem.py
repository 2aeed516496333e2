"""Orders that grow while they are picked (arXiv 2606.05669)."""

from dataclasses import replace

import numpy as np

from mapd_env.arrays import Array, Cells
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.desk import DeskControl, Desks
from mapd_env.envs.site import Site
from mapd_env.errors import InputError
from mapd_env.parts.batteries import draw_batteries
from mapd_env.parts.orders.demand import (
    as_orders,
    require_drawable,
    require_sound_orders,
)
from mapd_env.parts.orders.problem import OrderProblem
from mapd_env.parts.outlook import OPENING
from mapd_env.problems.dynamic_orders.charging import require_range
from mapd_env.problems.dynamic_orders.desk import allocate_desk
from mapd_env.problems.dynamic_orders.dispatcher import dispatched_orders
from mapd_env.problems.dynamic_orders.features import FEATURES, NUM_CANDIDATES
from mapd_env.problems.dynamic_orders.floors import storage_cell_layout
from mapd_env.problems.dynamic_orders.outlook import order_outlook
from mapd_env.problems.dynamic_orders.settings import PRESETS, DynamicOrderSettings
from mapd_env.problems.dynamic_orders.suite import SUITE
from mapd_env.problems.dynamic_orders.team import FORM, allocate_team
from mapd_env.sim.simulator import Simulator
from mapd_env.world.demand import draw_starts
from mapd_env.world.instance import Instance, stream
from mapd_env.world.layout import Layout
from mapd_env.world.tasks import Tasks


def _starts(layout: Layout, robots: int, seed: int) -> Cells:
    """Use the layout's own starts if it has any, and else random stations as far as they go."""
    if len(layout.starts):
        return draw_starts(layout, robots, seed)
    stations = stream(seed, "starts").permutation(layout.deliveries)[:robots]
    if len(stations) == robots:
        return stations
    return draw_starts(replace(layout, starts=stations), robots, seed)


def _require_room(site: Site) -> None:
    settings = site.settings
    if settings.capacity is not None and settings.first_items > settings.capacity:
        raise InputError(
            f"{site.scenario.name}: setting first_items is {settings.first_items}, but capacity "
            f"is {settings.capacity}. A robot must hold an order's first items: raise capacity."
        )


class DynamicOrders(OrderProblem):
    """Robots pick whole orders, which grow meanwhile, and take them to packing stations."""

    name = "dynamic_orders"
    Settings = DynamicOrderSettings
    presets = PRESETS
    suite = SUITE

    def layout(self, settings: DynamicOrderSettings) -> Layout | str:
        room = settings.height + settings.width - 4
        chargers = settings.num_chargers or min(room, (settings.num_robots + 1) // 2)
        return storage_cell_layout(settings.height, settings.width, chargers * settings.battery)

    def validate(self, site: Site) -> None:
        if site.scenario.tasks is None:
            require_drawable(site)
        if site.settings.battery:
            if not len(site.layout.chargers):
                raise InputError(
                    f"{site.scenario.name}: setting battery is on, but the map has no charger; "
                    "draw one with 'c'."
                )
            require_range(site)

    def require_sound(self, site: Site, tasks: Tasks) -> None:
        require_sound_orders(as_orders(tasks), site.settings.capacity)

    def draw(self, site: Site, seed: int) -> Instance:
        if site.scenario.tasks is None:  # not in `validate`: a file of orders may yet be added
            _require_room(site)
        settings, tasks = site.settings, self.draw_tasks(site, seed)
        capacity = settings.capacity or len(tasks)
        if settings.num_tasks:
            tasks = tasks.select(slice(settings.num_tasks))
        starts = _starts(site.layout, settings.num_robots, seed)
        energy = draw_batteries(settings, seed) if settings.battery else None
        return Instance(site.layout, starts, tasks, seed, capacity=capacity, energy=energy)

    def outlook(self, site: Site, control: Control, copies: slice, begun: bool) -> Array | float:
        if not isinstance(control, DeskControl):
            return 0.0
        sim = control.sim
        openings = np.zeros(sim.num_robots, OPENING)
        arguments = control.teams, sim.world.board, sim.floor, openings, begun
        return sim.for_copies(order_outlook, copies, *arguments)

    def desks(self, site: Site, sim: Simulator) -> Desks:
        team = allocate_team(allocate_desk(sim, site.layout), sim)
        return Desks(team, NUM_CANDIDATES, FEATURES, FORM)

    def move_control(self, site: Site, sim: Simulator) -> Control:
        return dispatched_orders(sim, site.layout, site.settings.view_radius)
