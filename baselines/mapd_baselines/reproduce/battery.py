"""The experiments of Bavaro and Amigoni (AAMAS 2025), and ours with fewer chargers than robots."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from mapd_baselines.battery import ATp
from mapd_baselines.reproduce.data_files import missing, where_to_get
from mapd_baselines.reproduce.playing import Section, play_all
from mapd_env.arrays import NONE, Array
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.parallel import Warehouse
from mapd_env.envs.setup import Setup
from mapd_env.errors import InputError
from mapd_env.evaluation.episode import play
from mapd_env.evaluation.sweeps.experiment import Comparison
from mapd_env.world.scenario import Scenario

COSTS = ((1, 0.1), (0.1, 0.1), (0.01, 0.01))  # of a move and of a wait
IN_THE_PAPER = {
    ("battery/small", 1): "20/20, none depleted, about 50 recharges",
    ("battery/large", 0.01): "finished, none depleted, 1 recharge or more",
}
AUTHORS_FLOORS = [f"battery/input_small_battery_{name}.yaml" for name in ("10a_10r", "6a_3r_coda")]


class _Counting(ATp):
    """A-TP, counting the paths that it seeks, and the recharges that keep a task waiting."""

    def start(self, env: Warehouse) -> None:
        super().start(env)
        self.counts: Counter[str] = Counter()

    def book(self, robot: int, task: int = NONE, charger: int = NONE, pause: int = 0) -> bool:
        self.counts.update(task_paths=int(task != NONE), charger_paths=1)  # each ends on a charger
        return super().book(robot, task, charger, pause)

    def plan(self, env: Warehouse) -> Array:
        begun = int(env.mechanics.energy.batteries["recharges"].sum()) - self.counts["recharges"]
        actions = super().plan(env)
        self.counts.update(recharges=begun, needed=begun * bool(len(self.token.unclaimed())))
        return actions


def _effort(scenario: Scenario, runs: int) -> dict[str, Any]:
    planner, counts = _Counting(), Counter[str]()
    for seed in range(runs):
        metrics = play(scenario, planner, seed, record=False).metrics
        counts += planner.counts + Counter(tasks=int(metrics["delivered"]))
    robot_runs = runs * Setup(scenario).settings.num_robots
    return {
        "floor": scenario.name,
        "paths through a task, per task": round(counts["task_paths"] / counts["tasks"], 2),
        "paths to a charger, per task": round(counts["charger_paths"] / counts["tasks"], 2),
        "recharges per robot": round(counts["recharges"] / robot_runs, 1),
        "with tasks waiting": round(counts["needed"] / robot_runs, 1),
    }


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
    lacking = missing(data, AUTHORS_FLOORS)
    for scenarios, name in zip((own, scarce), AUTHORS_FLOORS, strict=True):
        if data is not None and name not in lacking:
            scenarios.append(load_scenario(data / name))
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
        f"drawings, so the presets' floors are ours. {where_to_get(lacking)}"
    ).strip()
    effort_runs = 1 if quick else 3
    effort = _table([_effort(scenario, effort_runs) for scenario in own[:2]])
    drawback = (
        f"At the presets' costs, seeds 0 to {effort_runs - 1}. The paper's stated drawback is that "
        "it seeks almost as many paths to chargers as through tasks. We seek a task's path and the "
        "one to a charger after it in one search, which counts here as one of each."
    )
    return [
        ("A-TP, with a charger for each robot", _table(rows), source),
        ("What A-TP's guarantee costs", effort, drawback),
        ("shared-a-tp, with fewer chargers", _table(shared), "The paper leaves this case open."),
    ]
