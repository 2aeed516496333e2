"""Orders that grow while they are picked (arXiv 2606.05669)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from mapd_env.arrays import Array, Cells
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.desk import DeskControl, Desks
from mapd_env.envs.problem import Headline, Problem
from mapd_env.envs.site import Site
from mapd_env.envs.view import View
from mapd_env.errors import InputError
from mapd_env.jit import copy_of
from mapd_env.parts.batteries import draw_batteries
from mapd_env.parts.outlook import OPENING
from mapd_env.problems.dynamic_orders.charging import require_range
from mapd_env.problems.dynamic_orders.demand import (
    as_orders,
    draw_orders,
    largest_order,
    require_drawable,
    require_sound_orders,
)
from mapd_env.problems.dynamic_orders.desk import allocate_desk
from mapd_env.problems.dynamic_orders.dispatcher import dispatched_orders
from mapd_env.problems.dynamic_orders.features import FEATURES, NUM_CANDIDATES
from mapd_env.problems.dynamic_orders.floors import storage_cell_layout
from mapd_env.problems.dynamic_orders.future import later_orders, later_updates
from mapd_env.problems.dynamic_orders.outlook import order_outlook
from mapd_env.problems.dynamic_orders.settings import PRESETS, DynamicOrderSettings
from mapd_env.problems.dynamic_orders.suite import SUITE
from mapd_env.problems.dynamic_orders.team import FORM, allocate_team
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board
from mapd_env.world.demand import draw_releases, draw_starts, later_releases
from mapd_env.world.instance import Instance, stream
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_TICKS
from mapd_env.world.tasks import Tasks


def _starts(layout: Layout, robots: int, seed: int) -> Cells:
    """Use the layout's own starts if it has any, and else random stations as far as they go."""
    if len(layout.starts):
        return draw_starts(layout, robots, seed)
    stations = stream(seed, "starts").permutation(layout.deliveries)[:robots]
    if len(stations) == robots:
        return stations
    return draw_starts(replace(layout, starts=stations), robots, seed)


def _update_ticks(board: Board) -> Array:
    """Return the tick of each update so far. An order's items of one tick are one update."""
    items = board.items[: board.clock["released"]]
    later = items[items["release"] > board.orders["release"][items["order"]]]
    updates = np.unique(later["order"].astype(np.int64) << 32 | later["release"])
    return np.asarray(updates & 0xFFFFFFFF)


class DynamicOrders(Problem):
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

    def releases(self, settings: DynamicOrderSettings, rng: Generator) -> Array:
        if not settings.order_rate:
            return np.zeros(settings.num_orders, np.int64)
        ticks = draw_releases(settings.num_orders, settings.order_rate, "poisson", rng)
        return np.asarray(np.minimum(ticks.astype(np.int64) - ticks[0], MAX_TICKS + 1))

    def draw(self, site: Site, seed: int) -> Instance:
        settings, listed = site.settings, site.scenario.tasks
        if listed is None:
            drawn = draw_orders(site, self.draw_releases(site, seed), seed)
            listed = self.finish_tasks(site, drawn, seed)
        tasks = as_orders(listed)
        capacity = settings.capacity or len(tasks)
        if settings.num_tasks:
            tasks = tasks.select(slice(settings.num_tasks))
        starts = _starts(site.layout, settings.num_robots, seed)
        energy = draw_batteries(settings, seed) if settings.battery else None
        return Instance(site.layout, starts, tasks, seed, capacity=capacity, energy=energy)

    def future(self, site: Site, past: Instance, board: Board, seed: int) -> Tasks:
        settings, now = site.settings, int(board.clock["tick"])
        seen = board.orders["release"][board.orders["size"] > 0]
        releases = self.own_later_releases(site, now, seed)
        if releases is None:
            rate, rng = settings.order_rate or 1, stream(seed, "releases")
            releases = later_releases(seen, settings.num_orders, rate, "poisson", now, rng)
        later = later_orders(site, np.minimum(releases, MAX_TICKS + 1), len(seen), seed)
        return later_updates(site, past.tasks, now, seed).joined(later, later.source).changed()

    def outlook(self, site: Site, control: Control, copies: slice, begun: bool) -> Array | float:
        if not isinstance(control, DeskControl):
            return 0.0
        sim = control.sim
        openings = np.zeros(sim.num_robots, OPENING)
        arguments = control.teams, sim.world.board, sim.floor, openings, begun
        return sim.for_copies(order_outlook, copies, *arguments)

    def most_tasks(self, site: Site, sample: Instance) -> int:
        settings, listed = site.settings, site.scenario.tasks
        if listed is not None:
            return len(listed)
        most: int = settings.num_orders * largest_order(settings)
        return min(most, settings.num_tasks or most)

    def headline(self, site: Site) -> Headline | str:
        return Headline("flowtime", "flowtime_floor")

    def desks(self, site: Site, sim: Simulator) -> Desks:
        team = allocate_team(allocate_desk(sim, site.layout), sim)
        return Desks(team, NUM_CANDIDATES, FEATURES, FORM)

    def move_control(self, site: Site, sim: Simulator) -> Control:
        return dispatched_orders(sim, site.layout, site.settings.view_radius)

    def score(self, view: View) -> Array:
        return np.asarray(-view.board.clock["order_ticks"])

    def checked_metrics(self, site: Site, sim: Simulator, copy: int) -> dict[str, float]:
        board = copy_of(sim.world.board, copy)
        items, known = board.items[: board.clock["released"]], board.orders["size"] > 0
        orders, soonest = board.orders[known], np.zeros(len(known), np.int64)
        ends = np.where(orders["left"] > 0, board.clock["tick"], orders["done"])
        np.maximum.at(soonest, items["order"], items["release"] + items["trip"])
        floors = np.minimum(soonest[known], ends) - orders["release"]
        return {
            "orders": len(orders),
            "updates": len(_update_ticks(board)),
            "flowtime": int(board.clock["order_ticks"]) / max(len(orders), 1),
            "flowtime_floor": int(floors.sum()) / max(len(orders), 1),
            "missed_deadlines": int((ends > orders["deadline"]).sum()),
        }

    def timing(self, board: Board, seconds_by_tick: Mapping[int, float]) -> dict[str, float]:
        """Share all the policy's time in the ticks that had updates among those updates."""
        ticks = _update_ticks(board).tolist()
        seconds = sum(seconds_by_tick.get(tick, 0.0) for tick in set(ticks))
        return {"update_seconds": seconds / max(len(ticks), 1)}
