"""The five moves as candidates, so that one scorer serves control="move" too.

Each move is described as the robot would see it when facing that way. The scorer thus learns one
rule for all four directions. For waiting, the robot faces the way that it wants to go.
"""

import functools
import math

import numpy as np

from mapd_env.arrays import Array, Floats
from mapd_env.envs.controls.views import NUM_NUMBERS, NUMBERS
from mapd_env.errors import InputError

REACH = 2
NEAR = [  # (ahead, right) of the robot
    (ahead, right)
    for ahead in range(-REACH, REACH + 1)
    for right in range(-REACH, REACH + 1)
    if 0 < abs(ahead) + abs(right) <= REACH
]
WAYS = ("ahead", "right", "back", "left")
HEADINGS = ((-1, 0), (0, 1), (1, 0), (0, -1))  # north, east, south, west
OWN = ("has_goal", "blocked", "moved")

MOVE_FEATURES = (
    *(f"wall_{ahead}_{right}" for ahead, right in NEAR),
    *(f"robot_{a}_{r}_{wish}" for a, r in NEAR for wish in ("idle", *WAYS)),
    *(f"gain_{way}" for way in WAYS),
    *OWN,
    "near_goal",
    "is_wait",
)


@functools.cache
def _indexes(size: int) -> tuple[Array, Array, Array, Array]:
    """Return, for each heading, where an observation holds walls, robots and gains."""
    side = math.isqrt((size - NUM_NUMBERS) // 3)
    if side < 2 * REACH + 1 or 3 * side**2 + NUM_NUMBERS != size:
        raise InputError(f"learned moves need a local view with a view_radius of {REACH} or more.")
    cells = side**2 // 2 + np.array(
        [
            [
                (ahead * down + right * across) * side + ahead * across - right * down
                for ahead, right in NEAR
            ]
            for down, across in HEADINGS
        ]
    )
    turned = (np.arange(4)[:, None] + np.arange(4)) % 4
    wishes = np.concatenate([np.ones((4, 1)), 2 + turned], axis=1).astype(np.int8)
    return cells, cells + side**2, 3 * side**2 + turned, wishes[:, None, :]


def number(observations: Array, name: str) -> Array:
    """Return one of the numbers that follow each view."""
    return observations[..., NUMBERS.index(name) - NUM_NUMBERS]


def describe_moves(observations: Array) -> Floats:
    """Turn (robots, view) observations into (robots, 5, features)."""
    count = len(observations)
    walls, robots, gains, wishes = _indexes(observations.shape[1])
    features = np.zeros((count, 5, len(MOVE_FEATURES)), np.float32)
    facing, split = features[:, 1:], 6 * len(NEAR)
    facing[..., : len(NEAR)] = observations[:, walls]
    others = observations[:, robots][..., None] == wishes
    facing[..., len(NEAR) : split] = others.reshape(count, 4, -1)
    facing[..., split : split + 4] = observations[:, gains]
    for column, name in enumerate(OWN, split + 4):
        facing[..., column] = number(observations, name)[:, None]
    facing[..., -2] = 1 / np.maximum(number(observations, "goal_distance"), 1)[:, None]
    features[:, 0] = facing[np.arange(count), facing[..., split].argmax(axis=1)]
    features[:, 0, -1] = 1
    return features
