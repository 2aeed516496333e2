"""What all of a scenario's episodes have in common."""

from dataclasses import dataclass
from typing import Any

from mapd_env.world.distances import Distances
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario


@dataclass(eq=False)
class Site:
    """A scenario with its checked settings, its floor and its distances."""

    scenario: Scenario
    settings: Any
    layout: Layout
    distances: Distances
