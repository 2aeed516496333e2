"""The settings of the energy mechanic, and the batteries that they give."""

import numpy as np
from pydantic import Field, model_validator

from mapd_env.arrays import Records
from mapd_env.envs.settings import Settings
from mapd_env.sim.energy import BATTERY, UNIT
from mapd_env.world.instance import stream

MAX_ENERGY = 1e9


class EnergySettings(Settings):
    """What actions cost, and what batteries hold."""

    move_cost: float | tuple[float, ...] = Field(1.0, description="one for all, or one per robot")
    wait_cost: float | tuple[float, ...] = Field(0.1, description="one for all, or one per robot")
    charge_rate: float = Field(
        0.1, ge=0.001, le=1, description="of capacity, per tick on a charger"
    )
    least_battery: float = Field(80, ge=1, le=MAX_ENERGY, description="capacities are drawn from")
    most_battery: float = Field(100, ge=1, le=MAX_ENERGY, description="least_battery to this")

    @model_validator(mode="after")
    def _check_energy(self) -> "EnergySettings":
        for name in ("move_cost", "wait_cost"):
            given = getattr(self, name)
            each = isinstance(given, tuple)
            if each and len(given) != self.num_robots:
                raise ValueError(
                    f"{name} lists {len(given)} costs for {self.num_robots} robots; "
                    "give one each, or one number for all."
                )
            for robot, cost in enumerate(given if each else [given]):
                if not 0 <= cost <= MAX_ENERGY or abs(cost * UNIT - round(cost * UNIT)) > 1e-3:
                    raise ValueError(
                        f"setting {name}{f' of robot {robot}' * each} is {cost}; "
                        "it should be 0 or more, in steps of 0.001."
                    )
        if self.least_battery > self.most_battery:
            raise ValueError(
                f"least_battery ({self.least_battery}) is above most_battery ({self.most_battery})."
            )
        return self


def draw_batteries(settings: EnergySettings, seed: int) -> Records:
    """Return (robots,) full batteries, for `Instance.energy`."""
    batteries = np.zeros(settings.num_robots, BATTERY)
    low, high = settings.least_battery, settings.most_battery
    capacities = np.round(stream(seed, "batteries").uniform(low, high, len(batteries)) * UNIT)
    batteries["level"] = batteries["capacity"] = capacities
    batteries["gain"] = np.round(settings.charge_rate * capacities)
    batteries["move_cost"] = np.round(np.multiply(settings.move_cost, UNIT))
    batteries["wait_cost"] = np.round(np.multiply(settings.wait_cost, UNIT))
    return batteries
