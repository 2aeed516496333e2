"""What a router is: a NamedTuple of arrays with a `route` kernel."""

from typing import Any

from mapd_env.arrays import Bytes
from mapd_env.jit import generic
from mapd_env.sim.state import Board
from mapd_env.world.distances import Floor


@generic
def route(router: Any, board: Board, floor: Floor, moves: Bytes) -> None:
    """Write each robot's next move towards its goal. Call it once a tick, on one copy."""


@generic
def restart(router: Any, board: Board, floor: Floor) -> None:
    """Forget the last episode. Call it on one copy, at tick 0."""
