"""Plays fulfilment over random combinations of its mechanics, and has every episode checked.

python benchmarks/combinations.py --episodes 2000

Episode i draws its settings from the seed i, and is played by random, greedy or rule in turn, at
"assign" or "team". It fails if the checker objects, a robot is depleted, or work is left undone.
"""

import argparse
import sys
from collections import Counter
from typing import Any

import numpy as np

import mapd_env
from mapd_env.evaluation.checker import CheckFailed

POLICIES = ("random", "greedy", "rule")
NARROW = (  # floors with niches, single-file aisles and dead ends
    "@c@d@@@d@c@ ........... .p@p.p.p@p. .p@p.@.p@p. .p@p.p.p@p. ........... ...........",
    "c..........d .@@@@.@@@@@. .pppp.ppppp. .@@@@.@@@@@. .pppp.ppppp. .@@@@.@@@@@. c..........d",
    "p@p@p@p@p p@p@p@p@p p@p@p@p@p ......... ......... c...d...c",
    "ppppp@ppppp ppppp@ppppp ........... ppppp@ppppp cpppp@ppppd",
)


def draw_settings(seed: int) -> dict[str, Any]:
    """Switch each mechanic on or off, and draw its size, the floor and the fleet."""
    rng = np.random.default_rng(seed)

    def one_of(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    drawing = one_of(None, None, None, one_of(*NARROW))
    rows, columns = (1, 2) if drawing else one_of((1, 2), (2, 2), (3, 2), (2, 4), (4, 4))
    robots = int(rng.integers(1, 3 * rows * columns + 3))
    chargers = min(-(-robots // one_of(2, 6, 10)), 2 * (3 * rows // 2))
    return {
        "drawing": drawing,
        "shelf_rows": rows,
        "shelf_columns": columns,
        "num_robots": robots,
        "num_stations": one_of(1, 2, 4),
        "num_orders": 8 + 2 * robots,
        "order_rate": robots * one_of(0, 0.002, 0.006, 0.02),
        "first_items": one_of(1, 3, 5),
        "update_probability": one_of(0, 0.5, 0.9),
        "max_updates": one_of(1, 3),
        "cancel_share": one_of(0, 0.3),
        "packing_ticks": one_of(0, 4, 10),
        "handling_ticks": one_of(0, 1, 4),
        "turn_ticks": one_of(0, 1, 2),
        "capacity": one_of(1, 8, (2, 8, 4)),
        "move_ticks": one_of(1, (1, 2), (1, 1, 3)),
        "delay_probability": one_of(0, 0.01, 0.08),
        "most_delay": one_of(1, 5, 15),
        "helpers": one_of(False, True),
        "handovers": one_of(False, True),
        "transfer_ticks": one_of(0, 2),
        "battery": one_of(False, True, True),
        "num_chargers": None if drawing else chargers,
        "wait_cost": one_of(0, 0.05, 0.1),
        "charge_rate": one_of(0.02, 0.1),
        "max_ticks": 200_000,
    }


def draw_scenario(seed: int) -> mapd_env.Scenario:
    """Give the settings the smallest batteries that are accepted, to within a quarter."""
    settings, source = draw_settings(seed), "fulfilment/small"
    if drawing := settings.pop("drawing"):
        source = mapd_env.Scenario.from_map(drawing, problem="fulfilment")
    for least in np.geomspace(100, 100 * 1.25**19, 20):
        batteries = {"least_battery": round(least), "most_battery": round(1.3 * least)}
        scenario = mapd_env.load_scenario(source, **settings, **batteries)
        try:
            mapd_env.make(scenario, control="full")
        except mapd_env.InputError:
            continue
        break
    return scenario


def fault_of(seed: int, totals: Counter[str]) -> str:
    """Play and check one episode. Return what went wrong, or ""."""
    name, control = POLICIES[seed % 3], ("assign", "team")[seed // 3 % 2]
    policy = mapd_env.make_policy(name, "fulfilment")
    policy.control = control
    episode = mapd_env.play(draw_scenario(seed), policy, seed)
    try:
        metrics = mapd_env.check_trace(episode.trace)
    except CheckFailed as error:
        return f"{name} at {control}: {error}"
    totals.update({key: metrics.get(key, 0) for key in ("delivered", "recharges", "handovers")})
    outcome, depleted = episode.outcome, metrics.get("depleted", 0)
    failed = depleted or outcome != "finished"
    return f"{name} at {control}: {outcome}, {depleted} depleted" if failed else ""


def main() -> None:
    """Print each failure with its settings, and then the count."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="seed")
    options, failures, totals = parser.parse_args(), 0, Counter[str]()
    for seed in range(options.first, options.first + options.episodes):
        if fault := fault_of(seed, totals):
            failures += 1
            print(f"seed {seed}, {fault}: {draw_settings(seed)}", flush=True)
    print(f"{failures} of {options.episodes} episodes failed; in all: {dict(totals)}")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
