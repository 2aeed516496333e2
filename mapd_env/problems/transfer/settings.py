"""The settings and the presets of the transfer problem."""

from typing import Literal

from pydantic import Field

from mapd_env.envs.settings import Preset, Settings
from mapd_env.world.distances import FAR
from mapd_env.world.limits import MAX_ITEMS, MAX_TICKS

MOST_FEE = 1e6
CITY = {
    "num_robots": 80, "num_tasks": 240, "ends": True, "budget": 5, "window": 10, "spacing": 1.25,
    "min_trip": 5,
}  # fmt: skip
OFFICE = {"floor": "office", "num_robots": 6, "num_tasks": 60, "min_trip": 26, "transfer_ticks": 1}
FAULTS = {"cancel_share": 0.1, "delays": 2, "death_share": 0.15}


class TransferSettings(Settings):
    """The settings of `transfer`."""

    num_tasks: int | None = Field(
        None, ge=1, le=MAX_ITEMS, description="default: all that are listed, or 60 drawn ones"
    )
    capacity: int = Field(3, ge=1, le=MAX_ITEMS, description="items that a robot can carry")
    ends: bool = Field(False, description="each robot must finish on a cell drawn for it")
    late_fee: float = Field(50, ge=0, le=MOST_FEE, description="for each tick that an item is late")
    transfer_cost: float = Field(4, ge=0, le=MOST_FEE, description="of a handover")
    transfer_ticks: int = Field(0, ge=0, le=500, description="that a handover holds both robots")
    hard_windows: bool = Field(False, description="a request that cannot be on time is rejected")
    budget: int | None = Field(
        None, ge=0, le=FAR, description="robots bid on rides this near their way; default: on all"
    )
    window: int = Field(60, ge=0, le=MAX_TICKS, description="ticks from earliest to deadline")
    notice: int = Field(30, ge=0, le=MAX_TICKS, description="ticks from announcement to earliest")
    spacing: float = Field(
        8, ge=0, le=MAX_TICKS, description="windows start within this x num_tasks ticks"
    )
    min_trip: int = Field(
        0, ge=0, lt=FAR, description="the shortest drawn trip, of an item or to a robot's end"
    )
    cancel_share: float = Field(0, ge=0, le=1, description="of requests, if not picked up by then")
    delays: int = Field(0, ge=0, le=15, description="that each robot meets")
    delay_ticks: int = Field(30, ge=1, le=500, description="a delay takes from 1 to so many ticks")
    death_share: float = Field(0, ge=0, le=1, description="of robots; one always survives")
    floor: Literal["city", "office"] = Field(
        "city", description="the generator, where the scenario has no map"
    )
    size: int = Field(30, ge=2, le=4000, description="rows and columns of a city")


PRESETS = {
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
