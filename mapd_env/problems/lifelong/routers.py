"""The routers that the setting `router` names."""

from typing import Any

from mapd_env.problems.lifelong import guided_pibt
from mapd_env.routing import pibt, token
from mapd_env.world.distances import Distances
from mapd_env.world.layout import Layout

ROUTERS: dict[str, Any] = {"pibt": pibt, "guided-pibt": guided_pibt, "token": token}


def allocate_router(
    name: str, copies: int, robots: int, layout: Layout, distances: Distances
) -> Any:
    """Make the state of a batch of routers."""
    return ROUTERS[name].allocate(copies, robots, layout, distances)
