"""The settings and the presets of dynamic orders."""

from pydantic import Field

from mapd_env.envs.settings import Preset, Settings
from mapd_env.parts.batteries import MAX_ENERGY, EnergySettings
from mapd_env.world.limits import MAX_ITEMS


class OrderSettings(Settings):
    """How many orders there are, and how they grow."""

    num_orders: int = Field(40, ge=1, le=MAX_ITEMS, description="drawn, where none are listed")
    order_rate: float = Field(
        0, ge=0, description="orders per tick, in a Poisson stream; 0: all come at tick 0"
    )
    first_items: int = Field(3, ge=1, description="in an order when it is released")
    update_probability: float = Field(
        0.5, ge=0, le=1, description="that an order is updated, and after that, updated again"
    )
    update_size: int = Field(3, ge=1, description="items that an update adds")
    update_spread: int = Field(
        0, ge=0, description="sizes are uniform within this of update_size, and at least 1"
    )
    max_updates: int = Field(1, ge=0, description="of one order")
    deadline_factor: float = Field(
        2, gt=0, le=1000, description="an order is due after this many round trips of first items"
    )
    capacity: int | None = Field(
        None, ge=1, le=MAX_ITEMS, description="items that a robot can carry; default: no limit"
    )
    num_tasks: int | None = Field(None, ge=1, description="release only the first so many items")


class DynamicOrderSettings(EnergySettings, OrderSettings):
    """The settings of `dynamic_orders`."""

    height: int = Field(60, ge=3, description="of the cell, where the scenario has no map")
    width: int = Field(60, ge=3, description="of the cell, where the scenario has no map")
    battery: bool = Field(False, description="switches energy on")
    num_chargers: int | None = Field(
        None, ge=1, description="of the cell, with energy on; default: one for two robots"
    )
    least_battery: float = Field(300, ge=1, le=MAX_ENERGY, description="capacities are drawn from")
    most_battery: float = Field(400, ge=1, le=MAX_ENERGY, description="least_battery to this")


PRESETS = {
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
