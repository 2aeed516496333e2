"""Planners for orders that grow. All but `Greedy` and `SplitTp` are from arXiv 2606.05669."""

from mapd_baselines.dynamic_orders.binding import DynamicTp, Tp, TpAppend
from mapd_baselines.dynamic_orders.greedy import Greedy
from mapd_baselines.dynamic_orders.helping import CooperativeTp, SplitTp

__all__ = ["CooperativeTp", "DynamicTp", "Greedy", "SplitTp", "Tp", "TpAppend"]
