"""The observations of `_v1`: flat float32 vectors of about unit scale, at every control."""

import re

import numpy as np

from mapd_env.arrays import Floats
from mapd_env.envs.controls.base import Control
from mapd_env.envs.controls.desk import DeskControl
from mapd_env.world.distances import span
from mapd_env.world.grid import NUM_MOVES

IN_SPANS = re.compile(r"(^|_)(rows?|columns?|distance|trip|age|busy)$")


def flat_names(control: Control) -> tuple[str, ...]:
    """Name the numbers of a flat observation, the layers of a view aside."""
    if len(control.shape) == 1:
        return control.feature_names
    rows = range(control.num_actions)
    return tuple(f"candidate{row}.{name}" for row in rows for name in control.feature_names)


def flat_scales(control: Control) -> Floats:
    """Return what each number of an observation is multiplied by."""
    scales = np.ones(int(np.prod(control.shape)), np.float32)
    if isinstance(control, DeskControl):
        return scales
    unit, first = span(control.sim.floor), len(scales) - len(control.feature_names)
    scales[first // 3 : 2 * first // 3] = 1 / NUM_MOVES  # the layer of robots
    for index, name in enumerate(control.feature_names, first):
        if IN_SPANS.search(name):
            scales[index] = 1 / unit
        elif name.endswith("_ticks"):
            scales[index] = 1 / (4 * unit)
        elif name == "battery":
            scales[index] = 1 / 100
        elif re.fullmatch(r"item\d+_job", name):
            scales[index] = 1 / control.sim.num_slots
    return scales
