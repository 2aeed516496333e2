"""The six problems, and the parts that a problem of your own is written with."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mapd_env.envs.controls.desk import Kind
from mapd_env.envs.problem import Headline
from mapd_env.envs.settings import Preset
from mapd_env.envs.site import Site
from mapd_env.envs.view import View
from mapd_env.world.layout import Layout
from mapd_env.world.tasks import Tasks

if TYPE_CHECKING:
    from mapd_env.problems.battery.problem import Battery
    from mapd_env.problems.bucket_brigade.problem import BucketBrigade
    from mapd_env.problems.dynamic_orders.problem import DynamicOrders
    from mapd_env.problems.fulfilment.problem import Fulfilment
    from mapd_env.problems.lifelong.problem import Lifelong
    from mapd_env.problems.transfer.problem import Transfer

__all__ = [
    "Battery",
    "BucketBrigade",
    "DynamicOrders",
    "Fulfilment",
    "Headline",
    "Kind",
    "Layout",
    "Lifelong",
    "Preset",
    "Site",
    "Tasks",
    "Transfer",
    "View",
]

_FOLDERS = {
    "Battery": "battery",
    "BucketBrigade": "bucket_brigade",
    "DynamicOrders": "dynamic_orders",
    "Fulfilment": "fulfilment",
    "Lifelong": "lifelong",
    "Transfer": "transfer",
}


def __getattr__(name: str) -> Any:  # so that using one problem does not import all
    if name not in _FOLDERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_FOLDERS[name]}.problem"), name)


def __dir__() -> list[str]:
    return __all__
