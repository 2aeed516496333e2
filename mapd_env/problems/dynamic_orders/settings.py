"""The settings and the presets of dynamic orders."""

from pydantic import Field

from mapd_env.envs.settings import Preset, with_default
from mapd_env.parts.batteries import EnergySettings
from mapd_env.parts.orders.settings import OrderSettings
from mapd_env.world.limits import MAX_ITEMS


class DynamicOrderSettings(EnergySettings, OrderSettings):
    """The settings of `dynamic_orders`."""

    capacity: int | None = Field(
        None, ge=1, le=MAX_ITEMS, description="items that a robot can carry; default: no limit"
    )
    height: int = Field(60, ge=3, description="of the cell, where the scenario has no map")
    width: int = Field(60, ge=3, description="of the cell, where the scenario has no map")
    battery: bool = Field(False, description="switches energy on")
    num_chargers: int | None = Field(
        None, ge=1, description="of the cell, with energy on; default: one for two robots"
    )
    least_battery: float = with_default(EnergySettings, "least_battery", 300)
    most_battery: float = with_default(EnergySettings, "most_battery", 400)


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
