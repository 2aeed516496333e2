"""The routers that the setting `router` names."""

from typing import Any

from mapd_env.jit import generic, kernel
from mapd_env.problems.lifelong import guided_pibt
from mapd_env.routing import pibt, token
from mapd_env.routing.jams import leave_to_another
from mapd_env.sim.state import World
from mapd_env.world.distances import Distances, Floor
from mapd_env.world.layout import Layout

ROUTERS: dict[str, Any] = {"pibt": pibt, "guided-pibt": guided_pibt, "token": token}


def allocate_router(
    name: str, copies: int, robots: int, layout: Layout, distances: Distances, stall_ticks: int = 0
) -> Any:
    """Make the state of a batch of routers. Those that can jam need `stall_ticks` to get out."""
    if name == "token":
        return token.allocate(copies, robots, layout, distances)
    return ROUTERS[name].allocate(copies, robots, layout, distances, stall_ticks)


@generic
def passes_on(router: Any, world: World, floor: Floor, robot: int, slot: int) -> bool:
    """Keep an item for another robot, and return True, if this one could never deliver it."""
    raise NotImplementedError


@passes_on.register(pibt.Pibt)
@kernel
def _pibt_passes_on(router: pibt.Pibt, world: World, floor: Floor, robot: int, slot: int) -> bool:
    return leave_to_another(router.jam, world, floor.neighbours, robot, slot)


@passes_on.register(guided_pibt.GuidedPibt)
@kernel
def _guided_passes_on(
    router: guided_pibt.GuidedPibt, world: World, floor: Floor, robot: int, slot: int
) -> bool:
    return leave_to_another(router.pibt.jam, world, floor.neighbours, robot, slot)


@passes_on.register(token.TokenRouter)
@kernel
def _token_passes_on(
    router: token.TokenRouter, world: World, floor: Floor, robot: int, slot: int
) -> bool:
    return False  # its floors are well-formed, so every robot can reach every stop
