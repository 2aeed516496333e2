"""Which rules of the world apply to a trace."""

from collections.abc import Mapping
from typing import Any

from mapd_env.errors import unknown
from mapd_env.evaluation.checker.fields import listing, malformed

MECHANICS = (
    "collisions", "energy", "handovers", "rails", "disturbances", "turning", "competition",
    "handling", "speeds", "delays",
)  # fmt: skip
COLLISIONS, ENERGY, HANDOVERS, RAILS, DISTURBANCES, TURNING, COMPETITION = MECHANICS[:7]
HANDLING, SPEEDS, DELAYS = MECHANICS[7:]

# For each built-in problem: the mechanics that it always has, and those that a setting may add.
BUILT_IN: dict[str, tuple[set[str], set[str]]] = {
    "lifelong": ({COLLISIONS}, set()),
    "battery": ({COLLISIONS, ENERGY}, set()),
    "dynamic_orders": ({COLLISIONS}, set()),
    "bucket_brigade": ({COLLISIONS, RAILS}, set()),
    "transfer": (set(), {HANDOVERS, DISTURBANCES}),
    "fulfilment": ({COLLISIONS}, {HANDOVERS, DISTURBANCES}),
}
# Adding one of these can only hold robots up, so it is no departure from any problem's rules.
_ONLY_FORBID = {COLLISIONS, ENERGY, TURNING, COMPETITION, HANDLING, SPEEDS, DELAYS}

# The settings that switch mechanics on, where that is known: `turn_ticks` may be a turntable's.
_FLEET = {"turn_ticks": {TURNING}, "handling_ticks": {HANDLING}, "delay_probability": {DELAYS}}
PROMISES = {
    "lifelong": _FLEET | {"competition": {TURNING, COMPETITION}},
    "fulfilment": _FLEET | {"packing_ticks": {HANDLING}, "battery": {ENERGY}},
}
_ALLOWED_BY = {"fulfilment": {"handovers": HANDOVERS, "cancel_share": DISTURBANCES}}


def mechanics_of(problem: str, listed: Any, config: Mapping[str, Any]) -> set[str]:
    """Return a trace's mechanics. One that lists none has its problem's."""
    always, optional = _allowed(problem, config)
    if listed is None:
        return always | optional
    for name in listing(listed, "mechanics"):
        if not isinstance(name, str):
            raise malformed("mechanics", listed, "a list of names")
        if name not in MECHANICS:
            raise unknown("mechanic in the trace:", name[:60], MECHANICS)
    return set(listed)


def promised_by(problem: str, config: Mapping[str, Any]) -> set[str]:
    """Return the mechanics that a trace's settings switch on, whether it lists them or not."""
    promises = PROMISES.get(problem, {})
    return {name for setting, names in promises.items() if config.get(setting) for name in names}


def _allowed(problem: str, config: Mapping[str, Any]) -> tuple[set[str], set[str]]:
    """Return a problem's entry in BUILT_IN, less what the settings switch off."""
    always, optional = BUILT_IN.get(problem, ({COLLISIONS}, set()))
    switches = _ALLOWED_BY.get(problem, {}).items()
    return always, optional - {name for setting, name in switches if not config.get(setting, True)}


def departures(problem: str, mechanics: set[str], config: Mapping[str, Any]) -> str:
    """Say how some mechanics loosen a built-in problem's rules, or return "" if they do not."""
    if problem not in BUILT_IN:
        return ""
    always, optional = _allowed(problem, config)
    changes = [f"without {name}" for name in sorted(always - mechanics)]
    changes += [f"with {name}" for name in sorted(mechanics - always - optional - _ONLY_FORBID)]
    return " and ".join(changes)
