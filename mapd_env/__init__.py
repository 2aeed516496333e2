"""PettingZoo warehouses for multi-agent pickup and delivery."""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from mapd_env.errors import InputError

if TYPE_CHECKING:
    from mapd_env.envs.factory import make, make_vec
    from mapd_env.envs.loading import load_scenario
    from mapd_env.envs.problem import Problem
    from mapd_env.evaluation.checker import check_trace
    from mapd_env.evaluation.episode import play
    from mapd_env.evaluation.report.rebuilding import report
    from mapd_env.evaluation.statistics import paired_gain
    from mapd_env.evaluation.sweeps.runner import evaluate
    from mapd_env.policies import Chooser, Planner, make_policy
    from mapd_env.policies.datasets import record_dataset
    from mapd_env.render.replay import Replay
    from mapd_env.world.scenario import Scenario

__all__ = [
    "Chooser",
    "InputError",
    "Planner",
    "Problem",
    "Replay",
    "Scenario",
    "check_trace",
    "evaluate",
    "load_scenario",
    "make",
    "make_policy",
    "make_vec",
    "paired_gain",
    "play",
    "record_dataset",
    "report",
]

_HOMES = {
    "envs.factory": ("make", "make_vec"),
    "envs.loading": ("load_scenario",),
    "envs.problem": ("Problem",),
    "evaluation.checker": ("check_trace",),
    "evaluation.episode": ("play",),
    "evaluation.sweeps.runner": ("evaluate",),
    "evaluation.report.rebuilding": ("report",),
    "evaluation.statistics": ("paired_gain",),
    "policies": ("Chooser", "Planner", "make_policy"),
    "policies.datasets": ("record_dataset",),
    "render.replay": ("Replay",),
    "world.scenario": ("Scenario",),
}


def __getattr__(name: str) -> Any:
    if name == "problems":
        return import_module(f"{__name__}.problems")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


# The `mapd` command uses neither registry, and `mapd --help` is twice as quick without them.
if os.path.basename(sys.argv[0] if sys.argv else "") not in ("mapd", "mapd.exe"):
    import_module(f"{__name__}.registration")
