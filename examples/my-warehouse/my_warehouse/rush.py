"""A daily cycle of demand, and a reward for sharing the work fairly."""

import numpy as np

from mapd_env.problems import Lifelong, Preset, View

DAY = 600  # ticks


class Rush(Lifelong):
    """Demand peaks at noon. An uneven share of deliveries costs the team."""

    name = "rush"
    presets = {"rush/day": Preset("25 robots on the kiva floor, for one day", {"num_robots": 25})}

    def releases(self, settings: Lifelong.Settings, rng: np.random.Generator) -> np.ndarray:
        ticks = np.arange(DAY)
        return np.repeat(ticks, rng.poisson(0.5 - 0.4 * np.cos(2 * np.pi * ticks / DAY)))

    def score(self, view: View) -> np.ndarray:
        return super().score(view) - 100 * view.board.robots["delivered"].std(axis=-1)

    def metrics(self, view: View) -> dict[str, float]:
        return {"unfairness": view.board.robots["delivered"].std()}
