"""Orders that grow while they are picked (arXiv 2606.05669)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from mapd_env.arrays import Array, Cells
from mapd_env.envs.batteries import MAX_ENERGY, EnergySettings, draw_batteries
from mapd_env.envs.controls.base import Control
from mapd_env.envs.desks.dynamic_orders.charging import require_range
from mapd_env.envs.desks.dynamic_orders.desk import order_control
from mapd_env.envs.desks.dynamic_orders.dispatcher import dispatched_orders
from mapd_env.envs.order_streams import (
    OrderSettings,
    as_orders,
    draw_orders,
    largest_order,
    require_drawable,
    require_sound_orders,
)
from mapd_env.envs.problem import Preset, Problem
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.jit import copy_of
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import Board
from mapd_env.world.demand import draw_starts
from mapd_env.world.instance import Instance, stream
from mapd_env.world.layout import Layout
from mapd_env.world.storage_cells import storage_cell_layout


class DynamicOrderSettings(EnergySettings, OrderSettings):
    """The settings of `dynamic_orders_v0`."""

    height: int = Field(60, ge=3, description="of the cell, where the scenario has no map")
    width: int = Field(60, ge=3, description="of the cell, where the scenario has no map")
    battery: bool = Field(False, description="switches energy on")
    num_chargers: int | None = Field(
        None, ge=1, description="of the cell, with energy on; default: one for two robots"
    )
    least_battery: float = Field(300, ge=1, le=MAX_ENERGY, description="capacities are drawn from")
    most_battery: float = Field(400, ge=1, le=MAX_ENERGY, description="least_battery to this")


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
    presets: ClassVar = {
        "dynamic-orders/square": Preset(
            "60 x 60, 70 robots, 40 orders of 3 items; half of them grow by 3", {"num_robots": 70}
        ),
        "dynamic-orders/wide": Preset(
            "the same on 40 x 80", {"num_robots": 70, "height": 40, "width": 80}
        ),
        "dynamic-orders/stream": Preset(
            "30 x 30, 16 robots, a stream of 200 orders that grow up to twice, by 1 to 5",
            {
                "num_robots": 16,
                "height": 30,
                "width": 30,
                "num_orders": 200,
                "order_rate": 0.135,
                "update_probability": 0.7,
                "update_spread": 2,
                "max_updates": 2,
            },
        ),
    }

    def layout(self, settings: DynamicOrderSettings) -> Layout:
        room = settings.height + settings.width - 4
        chargers = settings.num_chargers or min(room, (settings.num_robots + 1) // 2)
        return storage_cell_layout(settings.height, settings.width, chargers * settings.battery)

    def validate(self, setup: Setup) -> None:
        if setup.scenario.tasks is None:
            require_drawable(setup)
        else:
            require_sound_orders(as_orders(setup.scenario.tasks), setup.settings.capacity)
        if setup.settings.battery:
            if not len(setup.layout.chargers):
                raise InputError(
                    f"{setup.scenario.name}: setting battery is on, but the map has no charger; "
                    "draw one with 'c'."
                )
            require_range(setup)

    def draw(self, setup: Setup, seed: int) -> Instance:
        settings, listed = setup.settings, setup.scenario.tasks
        tasks = draw_orders(setup, seed) if listed is None else as_orders(listed)
        capacity = settings.capacity or len(tasks)
        if settings.num_tasks:
            tasks = tasks.select(slice(settings.num_tasks))
        starts = _starts(setup.layout, settings.num_robots, seed)
        energy = draw_batteries(settings, seed) if settings.battery else None
        return Instance(setup.layout, starts, tasks, seed, capacity=capacity, energy=energy)

    def most_tasks(self, setup: Setup, sample: Instance) -> int:
        settings, listed = setup.settings, setup.scenario.tasks
        if listed is not None:
            return len(listed)
        most: int = settings.num_orders * largest_order(settings)
        return min(most, settings.num_tasks or most)

    def headline(self, setup: Setup) -> tuple[str, str | None]:
        return "flowtime", "flowtime_floor"

    def assign_control(self, setup: Setup, sim: Simulator) -> Control:
        return order_control(sim, setup.layout)

    def move_control(self, setup: Setup, sim: Simulator) -> Control:
        return dispatched_orders(sim, setup.layout, setup.settings.view_radius)

    def score(self, setup: Setup, sim: Simulator) -> Array:
        return np.asarray(-sim.world.board.clock["order_ticks"])

    def metrics(self, setup: Setup, sim: Simulator, copy: int) -> dict[str, float]:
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


PROBLEM = DynamicOrders()
