"""A sixth problem, with a floor, settings, tasks, a cost, a feature and a policy of its own."""

import numpy as np
from pydantic import Field

from mapd_env import Chooser
from mapd_env.problems import Lifelong, Preset, Site, Tasks, View

WARDS = """
    p.@.p.@.p.@.p.@.p
    ..@...@...@...@..
    .................
    .................
    @@@@@@@...@@@@@@@
    d...............d
    .................
"""
DESK = 5 * 17 + 8  # a cell is row * width + column


class HospitalSettings(Lifelong.Settings):
    """The lifelong problem's settings, and three more."""

    urgent_share: float = Field(0.3, ge=0, le=1, description="of the samples")
    urgent_ticks: int = Field(35, ge=1, description="in which an urgent sample is due")
    routine_ticks: int = Field(150, ge=1, description="in which any other is due")


def lateness(view: View) -> np.ndarray:
    """Return the ticks by which the samples are late so far, in all."""
    items, now = view.board.items, view.board.clock["tick"][..., None]
    until = np.where(items["done"] < 0, now, items["done"])
    return np.maximum(until - items["deadline"], 0).sum(axis=-1)


class Hospital(Lifelong):
    """Samples go from the wards, by way of the desk, to a laboratory. Only lateness costs."""

    name = "hospital"
    Settings = HospitalSettings
    presets = {
        "hospital/shift": Preset(
            "6 robots, 100 samples",
            {"num_robots": 6, "num_tasks": 100, "task_rate": 0.16, "arrivals": "poisson"},
        )
    }
    extra_features = ("time_left",)

    def layout(self, settings: HospitalSettings) -> str:
        return WARDS

    def tasks(self, site: Site, drawn: Tasks, rng: np.random.Generator) -> Tasks:
        settings = site.settings
        urgent = rng.random(len(drawn)) < settings.urgent_share
        due = drawn.terms["release"] + np.where(
            urgent, settings.urgent_ticks, settings.routine_ticks
        )
        return drawn.changed(stops=np.insert(drawn.stops, 1, DESK, axis=1), deadline=due)

    def score(self, view: View) -> np.ndarray:
        return -lateness(view)

    def metrics(self, view: View) -> dict[str, float]:
        return {"lateness": lateness(view)}

    def headline(self, site: Site) -> str:
        return "lateness"

    def features(self, view: View) -> dict[str, np.ndarray]:
        now = view.board.clock["tick"][:, None, None]
        return {"time_left": view.feature("is_task") * (view.item("deadline") - now) / 100}


class UrgentFirst(Chooser):
    """The sample that is due soonest."""

    def choose(self, features: np.ndarray, masks: np.ndarray) -> np.ndarray:
        is_task = features[..., self.column("is_task")] > 0
        return np.where(is_task, features[..., self.column("time_left")], np.inf).argmin(axis=1)
