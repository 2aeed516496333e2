"""The dispatcher of control="move": it answers the desk's questions by the earliest delivery."""

from typing import NamedTuple

import numpy as np

from mapd_env.arrays import NONE, Bytes, Floats
from mapd_env.envs.controls.move import MoveControl, dispatch
from mapd_env.jit import kernel
from mapd_env.problems.dynamic_orders.desk import (
    OrderDesk,
    allocate_desk,
    answer,
    ask,
    hand_out_jobs,
    reopen_desk,
)
from mapd_env.problems.dynamic_orders.features import (
    FEATURES,
    IS_DIVISION,
    IS_ORDER,
    NUM_CANDIDATES,
    TICKS,
)
from mapd_env.sim.simulator import Simulator
from mapd_env.sim.state import RUNNING, World
from mapd_env.sim.tick import Mechanics
from mapd_env.world.distances import Floor
from mapd_env.world.layout import Layout


class OrderDispatcher(NamedTuple):
    """The desk, and room for one question."""

    desk: OrderDesk
    features: Floats  # (candidates, features)
    mask: Bytes  # (candidates,)


def dispatched_orders(sim: Simulator, layout: Layout, radius: int) -> MoveControl:
    """Build control="move"."""
    features = np.zeros((sim.copies, NUM_CANDIDATES, len(FEATURES)), np.float32)
    masks = np.zeros((sim.copies, NUM_CANDIDATES), np.int8)
    return MoveControl(sim, OrderDispatcher(allocate_desk(sim, layout), features, masks), radius)


@kernel
def _earliest(features: Floats) -> int:
    best, least = 0, np.inf
    for row in range(len(features)):
        if (features[row, IS_ORDER] or features[row, IS_DIVISION]) and features[row, TICKS] < least:
            best, least = row, features[row, TICKS]
    return best


@dispatch.register(OrderDispatcher)
@kernel
def _dispatch(
    dispatcher: OrderDispatcher, world: World, mechanics: Mechanics, floor: Floor
) -> None:
    desk, board, features = dispatcher.desk, world.board, dispatcher.features
    if board.clock.tick == 0:
        reopen_desk(desk, world, mechanics, floor)
    while board.clock.outcome == RUNNING:
        features[:] = 0
        number = ask(desk, world, mechanics, floor, features, dispatcher.mask)
        if number == NONE:
            hand_out_jobs(desk.office.rounds, world)
            return
        answer(desk, world, mechanics, floor, number, _earliest(features))
