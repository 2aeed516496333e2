"""Replays a trace against the rules and recomputes its metrics, with no code of the simulator's."""

from mapd_env.evaluation.checker.failure import CheckFailed
from mapd_env.evaluation.checker.verdict import check_trace

__all__ = ["CheckFailed", "check_trace"]
