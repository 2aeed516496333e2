"""The settings and the presets of the bucket brigade."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mapd_env.envs.settings import Preset, Settings
from mapd_env.world.limits import MAX_TICKS


class BucketBrigadeSettings(Settings):
    """The settings of `bucket_brigade`."""

    num_robots: int = Field(4, ge=1, description="at most `parking`")
    max_ticks: int = Field(200_000, ge=1, le=MAX_TICKS, description="the episode is cut here")
    stall_ticks: int = Field(10_000, ge=1, description="cut after so long with no parcel picked")
    columns: int = Field(5, ge=1, le=1000, description="of shelves")
    rows: int = Field(10, ge=1, le=1000, description="places in a shelf column")
    destinations: int | None = Field(None, ge=1, description="default, and at most: rows + 2")
    parking: int = Field(12, ge=1, le=1000, description="the most robots that the siding may hold")
    num_tasks: int | None = Field(None, ge=1, description="parcels; default: one on every place")
    refilled: float = Field(0, ge=0, le=1, description="the share of parcels that arrive later")
    refill_rate: float = Field(0.02, ge=0.001, description="of those, per tick")
    turn_ticks: int = Field(22, ge=1, le=10_000, description="to change axis on a turntable")
    handling_ticks: int = Field(9, ge=1, le=10_000, description="to pick or to drop")
    try_ticks: int = Field(
        0, ge=0, le=10_000, description="to try the shelf on the right, before a parcel is shifted"
    )
    when_blocked: Literal["persist", "wait-once"] = Field(
        "persist", description="the router at a taken cell: ours, or the paper's"
    )

    @model_validator(mode="after")
    def _fit(self) -> Self:
        limits = {
            "num_robots": (self.parking, "there is parking for {}; lower it, or raise parking"),
            "num_tasks": (
                self.columns * self.rows,
                "the shelves have {} places; lower it, or raise columns or rows",
            ),
            "destinations": (self.rows + 2, "the last alley has {} cells; lower it, or raise rows"),
        }
        for name, (limit, complaint) in limits.items():
            if (value := getattr(self, name) or 0) > limit:
                raise ValueError(f"setting {name} is {value}, but {complaint.format(limit)}.")
        return self


WIDE = {"columns": 10, "rows": 5, "destinations": 6}
PAPER = {"when_blocked": "wait-once", "try_ticks": 4}  # 4 is its time for the manipulator alone

PRESETS = {
    "bucket-brigade/tall": Preset("5 full shelf columns of 10, 12 destinations, 4 robots", {}),
    "bucket-brigade/wide": Preset("10 full shelf columns of 5, 6 destinations, 4 robots", WIDE),
    "bucket-brigade/large": Preset(
        "20 shelf columns of 20, half full and refilled, 22 destinations, 12 robots",
        {"columns": 20, "rows": 20, "refilled": 0.5, "num_robots": 12, "parking": 24},
    ),
    "bucket-brigade/paper-tall": Preset(
        "tall as in the paper: a blocked robot waits once, and a shift begins with a try",
        PAPER,
    ),
    "bucket-brigade/paper-wide": Preset("wide, under the same two rules", WIDE | PAPER),
}
