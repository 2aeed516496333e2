"""What a router is: a NamedTuple of arrays with a `route` kernel."""

from importlib import import_module
from typing import Any

from mapd_env.arrays import Bytes
from mapd_env.jit import generic
from mapd_env.sim.state import Board
from mapd_env.world.distances import Distances, Floor
from mapd_env.world.layout import Layout


@generic
def route(router: Any, board: Board, floor: Floor, moves: Bytes) -> None:
    """Write each robot's next move towards its goal. Call it once a tick, on one copy."""


@generic
def restart(router: Any, board: Board, floor: Floor) -> None:
    """Forget the last episode. Call it on one copy, at tick 0."""


def allocate_router(
    name: str, copies: int, robots: int, layout: Layout, distances: Distances
) -> Any:
    """Make the state of a batch of routers, from the `allocate` of the module with that name."""
    module = import_module(f"mapd_env.routing.{name.replace('-', '_')}")
    return module.allocate(copies, robots, layout, distances)
