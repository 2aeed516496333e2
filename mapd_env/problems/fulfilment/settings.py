"""The settings and the presets of fulfilment."""

from pydantic import Field

from mapd_env.envs.settings import Preset, with_default
from mapd_env.parts.batteries import EnergySettings
from mapd_env.parts.fleets import FleetSettings, Mix
from mapd_env.parts.orders.settings import OrderSettings
from mapd_env.world.headings import MAX_TURN_TICKS
from mapd_env.world.limits import MAX_HOLD, MAX_ROBOTS, MAX_TICKS


class FulfilmentSettings(FleetSettings, EnergySettings, OrderSettings):
    """The settings of `fulfilment`. Every mechanic is on unless it is switched off."""

    num_orders: int = with_default(OrderSettings, "num_orders", 100)
    order_rate: float = with_default(OrderSettings, "order_rate", 0.085)
    update_size: int = with_default(OrderSettings, "update_size", 2)
    deadline_factor: float = with_default(OrderSettings, "deadline_factor", 3)
    cancel_share: float = Field(
        0.05, ge=0, le=1, description="of orders, cancelled in the first half of their time"
    )
    packing_ticks: int = Field(4, ge=0, le=MAX_HOLD, description="of each visit to a station")
    handling_ticks: int = with_default(FleetSettings, "handling_ticks", 2)
    turn_ticks: int = Field(
        1, ge=0, le=MAX_TURN_TICKS, description="for a quarter turn; 0: robots have no heading"
    )
    capacity: Mix = with_default(FleetSettings, "capacity", (8, 8, 4))
    move_ticks: Mix = with_default(FleetSettings, "move_ticks", (1, 1, 1, 1, 2))
    delay_probability: float = with_default(FleetSettings, "delay_probability", 0.01)
    helpers: bool = Field(True, description="several robots may work on one order at a time")
    handovers: bool = Field(True, description="a robot may pass its load to one on the next cell")
    transfer_ticks: int = Field(1, ge=0, le=MAX_HOLD, description="to pass one item on")
    battery: bool = Field(True, description="switches energy on; default: if there are chargers")
    wait_cost: float | tuple[float, ...] = with_default(EnergySettings, "wait_cost", 0.05)
    charge_rate: float = with_default(EnergySettings, "charge_rate", 0.02)
    least_battery: float = with_default(EnergySettings, "least_battery", 400)
    most_battery: float = with_default(EnergySettings, "most_battery", 600)
    num_chargers: int | None = Field(
        None, ge=1, le=MAX_ROBOTS, description="default: all that are drawn, or one for 8 robots"
    )
    reserve_ticks: int | None = Field(
        None,
        ge=0,
        le=MAX_TICKS,
        description="that a recalled robot can stand; default: a full queue",
    )
    shelf_rows: int = Field(4, ge=1, description="of the floor, where the scenario has no map")
    shelf_columns: int = Field(4, ge=1, description="of the floor, where the scenario has no map")
    num_stations: int = Field(3, ge=1, description="of the floor, where the scenario has no map")


SMALL = Preset("18 x 28, 15 robots, 3 stations, 2 chargers, 100 orders", {"num_robots": 15})
MEDIUM = SMALL.changed(
    "39 x 58, 100 robots, 16 stations, 12 chargers, 400 orders",
    **{"num_robots": 100, "shelf_rows": 11, "shelf_columns": 9, "num_stations": 16},
    **{"num_chargers": 12, "least_battery": 800, "most_battery": 1200},
    **{"num_orders": 400, "order_rate": 0.3},
)
LARGE = SMALL.changed(
    "78 x 112, 500 robots, 50 stations, 50 chargers, 3500 orders",
    **{"num_robots": 500, "shelf_rows": 24, "shelf_columns": 18, "num_stations": 50},
    **{"num_chargers": 50, "least_battery": 1600, "most_battery": 2400},
    **{"num_orders": 3500, "order_rate": 0.7},
)
PRESETS = {"fulfilment/small": SMALL, "fulfilment/medium": MEDIUM, "fulfilment/large": LARGE}
