"""The experiments of Bavaro and Amigoni (AAMAS 2025), and ours with fewer chargers than robots."""

from pathlib import Path
from typing import Any

import pandas as pd

from mapd_baselines.reproduce.playing import Section, play_all
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.experiment import Comparison
from mapd_env.world.scenario import Scenario

COSTS = ((1, 0.1), (0.1, 0.1), (0.01, 0.01))  # of a move and of a wait
IN_THE_PAPER = {
    ("battery/small", 1): "20/20, none depleted, about 50 recharges",
    ("battery/large", 0.01): "finished, none depleted, 1 recharge or more",
}
AUTHORS_FLOORS = ("input_small_battery_10a_10r", "input_small_battery_6a_3r_coda")


def _row(scenario: Scenario, policy: str, runs: int) -> dict[str, Any]:
    try:
        (table,) = play_all([Comparison(scenario, [policy], runs)])
    except InputError as error:
        if "no battery can afford" not in str(error):
            raise
        return {"finished": "refused: a task is too dear"}
    return {
        "finished": f"{(table['outcome'] == 'finished').sum()}/{runs}",
        "depleted": int(table["depleted"].sum()),
        "blocked moves": int(table["blocked_moves"].sum()),
        "recharges per robot": round((table["recharges"] / table["num_robots"]).mean(), 1),
        "makespan": round(table["makespan"].mean()),
        "service time": round(table["service_time"].mean(), 1),
        "ms per tick": round(1000 * table["policy_seconds"].sum() / table["ticks"].sum(), 2),
    }


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, dtype=object).fillna("")


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Run A-TP on both floors at three costs, and `shared-a-tp` on ever fewer chargers."""
    runs, shared_runs = (1, 2) if quick else (20, 50)
    own = [load_scenario("battery/small"), load_scenario("battery/large")]
    scarce = [load_scenario("battery/scarce", num_chargers=count) for count in (1, 2, 3, 5)]
    if data is not None:
        for scenarios, name in zip((own, scarce), AUTHORS_FLOORS, strict=True):
            scenarios.append(load_scenario(data / "battery" / f"{name}.yaml"))
    cases = [(scenario, "a-tp", costs) for scenario in own for costs in COSTS]
    rows = []
    for scenario, policy, (move, wait) in [*cases, (own[0], "tp", COSTS[0])]:
        row = {"floor": scenario.name, "planner": policy, "costs": f"{move}, {wait}"}
        row |= _row(scenario.with_settings(move_cost=move, wait_cost=wait), policy, runs)
        rows.append(
            row | {"paper": IN_THE_PAPER.get((scenario.name, move), "") * (policy == "a-tp")}
        )
    shared = [
        {"floor": scenario.name, "chargers": len(Setup(scenario).layout.chargers)}
        | _row(scenario, "shared-a-tp", shared_runs)
        for scenario in scarce
    ]
    source = (
        "The paper's planner, in Python, takes 50 ms a tick. It gives counts of cells, not "
        "drawings, so the presets' floors are ours. The authors' floors are published at "
        "github.com/MarcelloBavaroff/Multi-Agent_Pickup_and_Delivery; --data DIR reads DIR/battery."
    )
    return [
        ("A-TP, with a charger for each robot", _table(rows), source),
        ("shared-a-tp, with fewer chargers", _table(shared), "The paper leaves this case open."),
    ]
