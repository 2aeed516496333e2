"""The keys of 2026 in a League of Robot Runners problem: slow actions, and delays at random.

A tick here is one of the competition's execution ticks, so that delays keep their odds and lengths.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mapd_env.errors import InputError
from mapd_env.formats.text import Text
from mapd_env.world.limits import MAX_HOLD

COUNTER, DELAYS = KEYS = "agentCounter", "delayConfig"
USUAL_COUNTER, MOST_COUNTER = 10, 100
DEFAULTS = {  # the Start-Kit's
    "eventModel": "bernoulli",
    "pDelay": 0.0,
    "durationModel": "uniform",
    "minDelay": 1,
    "maxDelay": 1,
    "gaussMeanRatio": 0.5,
    "gaussStdRatio": 0.0,
}
MODELS = {"eventModel": ("bernoulli", "poisson"), "durationModel": ("uniform", "gaussian")}

Refusal = Callable[[str, object, str], InputError]  # from a key, its value and the fix


def timing_settings(text: Text, problem: Mapping[str, Any], refuse: Refusal) -> dict[str, Any]:
    """Return the settings that `agentCounter` and `delayConfig` stand for; none before 2026."""
    if not problem.keys() & set(KEYS):
        return {}
    counter = _whole(COUNTER, problem.get(COUNTER, USUAL_COUNTER), 1, MOST_COUNTER, refuse)
    if COUNTER not in problem:
        text.note(f"{COUNTER} is missing, so it is {USUAL_COUNTER}, as in the competition.")
    delays = _delay_settings(text, problem.get(DELAYS, {}), refuse)
    if counter > 1:
        text.note(
            f"a move takes {counter} ticks, and with competition=true so does a turn. A robot "
            "holds only its new cell meanwhile, where the competition's glides from one to the "
            "next, and it needs no executor. So scores cannot be compared with those of 2026."
        )
    return {"move_ticks": counter} | delays


def _delay_settings(text: Text, given: Any, refuse: Refusal) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise refuse(DELAYS, given, "give an object with pDelay, minDelay and maxDelay")
    text.note_unused(given, (*DEFAULTS, "seed"), f"keys of {DELAYS}")
    config: dict[str, Any] = DEFAULTS | given
    for key, models in MODELS.items():
        if str(config[key]).lower() not in models:
            raise refuse(key, config[key], f"give {' or '.join(models)}")
    probability = _share("pDelay", config["pDelay"], refuse)
    least = _whole("minDelay", config["minDelay"], 1, MAX_HOLD, refuse)
    most = _whole("maxDelay", config["maxDelay"], least, MAX_HOLD, refuse)
    if not probability:
        return {}
    if "seed" in given:
        text.note(f"delays are drawn from the episode's seed, not from that of {DELAYS}.")
    if config["durationModel"].lower() == "gaussian" and least < most:
        least, most = _like_gaussian(config, least, most, refuse)
        text.note(f"the gaussian delays are played as uniform ones, of {least} to {most} ticks.")
    if config["eventModel"].lower() == "poisson":
        probability = _like_poisson(probability, (least + most) / 2)
        text.note(
            f"the poisson delays are played as bernoulli ones, with the probability {probability:g}"
            " that gives a large team as many."
        )
    return {"delay_probability": probability, "least_delay": least, "most_delay": most}


def _like_gaussian(
    config: Mapping[str, Any], least: int, most: int, refuse: Refusal
) -> tuple[int, int]:
    """Return the range whose mean, and then whose spread, is nearest to the clamped gaussian's."""
    from scipy.special import ndtr  # slow to import

    middle = least + (most - least) * _share("gaussMeanRatio", config["gaussMeanRatio"], refuse)
    ratio = config["gaussStdRatio"]
    if type(ratio) not in (int, float) or not 0 <= ratio <= MAX_HOLD:
        raise refuse("gaussStdRatio", ratio, f"give a number from 0 to {MAX_HOLD:,}")
    ticks, deviation = np.arange(least, most + 1), max((most - least) * ratio, 1e-9)
    odds = np.diff(np.r_[0, ndtr((ticks[:-1] + 0.5 - middle) / deviation), 1])
    mean = float(odds @ ticks)
    width = np.sqrt(12 * (odds @ (ticks - mean) ** 2) + 1) - 1  # of a range with that variance
    total = round(2 * mean)  # of the range's two ends
    low = min(max(round((total - width) / 2), least, total - most), total // 2)
    return low, total - low


def _like_poisson(rate: float, mean_ticks: float) -> float:
    """Return the odds for a robot that is not delayed, if `rate` counts all robots of the team."""
    available = 1 - rate * (mean_ticks - 1)
    return round(rate / available, 12) if available > rate else 1.0


def _whole(key: str, value: Any, least: int, most: int, refuse: Refusal) -> int:
    if type(value) not in (int, float) or not least <= value <= most or value != int(value):
        raise refuse(key, value, f"give a whole number from {least:,} to {most:,}")
    return int(value)


def _share(key: str, value: Any, refuse: Refusal) -> float:
    if type(value) not in (int, float) or not 0 <= value <= 1:
        raise refuse(key, value, "give a number from 0 to 1")
    return float(value)
