"""One checked episode, as a worker plays it."""

import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.fingerprints import require_code, versions

FAILED = "failed"  # the outcome of an episode that has no metrics
CHECK_FAILED = "check failed"  # the outcome of one whose trace the checker refused
LONGEST_REPLAY = 5_000_000  # robot-ticks; a longer trace would make the report too heavy to open
_PLAYING = ("act", "plan", "choose", "step", "advance")  # methods that run once a tick has begun


@dataclass(frozen=True)
class Trial:
    """All that a worker needs for an episode. Pickles give every episode a fresh policy."""

    key: str  # the fingerprint of the scenario and the policy
    seed: int
    scenario: bytes
    policy: bytes  # of a name or an object
    keep_trace: bool = False
    code: tuple[tuple[str, str], ...] = ()  # that another machine must have, to play it


@dataclass
class Result:
    """What came of a trial."""

    outcome: str
    metrics: dict[str, float] = field(default_factory=dict)
    timing: dict[str, float] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    error: str = ""  # one line
    traceback: str = ""
    trace: dict[str, Any] | None = None
    glimpse: str = ""  # how the policy got at the episode's future, if it did
    unreleased: int = 0
    own_metrics: list[str] = field(default_factory=list)  # those that a user's problem added


def play_trial(trial: Trial, on_start: Callable[[], None] = lambda: None) -> Result:
    """Play and check an episode. A policy's fault is a result; bad input raises InputError."""
    from mapd_env.evaluation.checker import CheckFailed
    from mapd_env.evaluation.checker.verdict import examine, own_metrics
    from mapd_env.evaluation.episode import play
    from mapd_env.evaluation.guard import ForbiddenWriteError

    if trial.code:
        require_code(trial.code)
    try:
        scenario = pickle.loads(trial.scenario)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a worker cannot load the problem ({error}); install its module on every machine."
        ) from None
    try:
        policy = pickle.loads(trial.policy)
        on_start()
        episode = play(scenario, policy, trial.seed)
        trace = episode.trace
    except (Exception, SystemExit) as error:
        policys_fault = isinstance(error, ForbiddenWriteError) or _raised_in_play(error)
        if isinstance(error, InputError) and not policys_fault:
            raise
        summary = " ".join(f"{type(error).__name__}: {error}".split())
        return Result(FAILED, error=summary[:500], traceback=traceback.format_exc())

    result = Result(episode.outcome, settings=episode.config, versions=versions())
    result.glimpse, result.unreleased = episode.glimpse, episode.unreleased
    try:
        result.own_metrics = own_metrics(trace, examine(trace)[0])
    except (CheckFailed, InputError) as error:
        result.outcome, result.error, result.trace = CHECK_FAILED, str(error), trace
        return result
    result.metrics, result.timing = episode.metrics, episode.timing
    length = len(trace["robots"]) * episode.metrics["ticks"]
    if trial.keep_trace and length <= LONGEST_REPLAY:
        result.trace = trace
    return result


def _raised_in_play(error: BaseException) -> bool:
    """Tell an illegal action, which is the policy's fault, from a scenario that it refuses."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_code.co_name in _PLAYING for frame, _ in frames)
