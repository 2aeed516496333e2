"""Problems such as users write. Worker processes import them from here."""

from dataclasses import replace
from typing import ClassVar

from mapd_env.problems import Headline, Lifelong, Preset


class Fair(Lifelong):
    """Judged by how evenly the robots share the work."""

    presets: ClassVar = {"small": Preset("three robots", {"num_robots": 3, "num_tasks": 8})}

    def __init__(self, scale=1):
        self.scale = scale

    def metrics(self, view):
        delivered = view.board.robots["delivered"]
        share = delivered.min() / max(delivered.max(), 1)
        return {"evenness": self.scale * share, "most: by one": delivered.max()}

    def headline(self, site):
        return Headline("evenness", higher_is_better=True)


class Ghosts(Fair):
    """Its robots pass through each other."""

    def draw(self, site, seed):
        return replace(super().draw(site, seed), collide=False)
