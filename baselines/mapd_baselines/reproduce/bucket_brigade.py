"""Table 3 and Figure 11 of the bucket-brigade paper.

The paper is in Advances in Science and Technology Research Journal 19(1), 2025, pages 406-418.
"""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mapd_baselines.bucket_brigade import Cooperative
from mapd_baselines.reproduce.playing import Section
from mapd_env.arrays import Array
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play

LAYOUTS, FLEETS = ("tall", "wide"), (1, 2, 3, 4, 5)
RULES = {"individual": "#d55e00", "cooperative": "#0072b2", "adaptive": "#009e73"}  # and colours
READING_RUNS = 10
CASE = ["layout", "rule", "robots"]

TOTAL_TIME = {
    ("tall", "individual"): (5145, 3441, 3000, 2756, 2820),
    ("tall", "cooperative"): (4621, 2961, 2364, 1853, 1957),
    ("wide", "individual"): (5657, 3776, 3285, 3172, 3134),
    ("wide", "cooperative"): (9436, 4670, 3764, 2944, 2736),
}
CYCLES_PER_ROBOT = {  # the paper's cycles in all are these times the number of robots
    ("tall", "individual"): (1156, 867, 887, 906, 1198),
    ("tall", "cooperative"): (1130, 834, 593, 531, 671),
    ("wide", "individual"): (1443, 966, 873, 875, 1041),
    ("wide", "cooperative"): (1848, 1097, 864, 708, 787),
}


class _StaysUntilEmpty(Cooperative):
    """Keeps its alley even when there is no room on the right."""

    def keeps(self, features: Array) -> Array:
        return np.ones(features.shape[:2], bool)


class _ChoosesForEachParcel(Cooperative):
    """Leaves as soon as a free alley has a greater surplus, as the pseudocode reads."""

    def keeps(self, features: Array) -> Array:
        left, right, fullest = self.read(features, "left", "right", "is_fullest")
        rival = np.where(fullest > 0, left - right, -np.inf).max(axis=1, keepdims=True)
        return np.asarray(super().keeps(features) & (left - right > rival - 1e-6))


def empty_tick_share(trace: dict[str, Any]) -> float:
    """Return the share of robots' ticks off the siding in which they hold and handle nothing."""
    first_alley, away = trace["shelves"][0][1] - 1, 0
    for robot in trace["robots"]:
        moves = np.array(list(robot["moves"]))
        columns = robot["start"][1] + np.cumsum((moves == "E").astype(int) - (moves == "W"))
        away += int((columns >= first_alley).sum())
    handling = trace["config"]["handling_ticks"]
    laden = sum(handling - e["t"] if e["type"] == "pickup" else e["t"] for e in trace["events"])
    return float(1 - laden / away)


def _play_all(runs: int) -> pd.DataFrame:
    rows = []
    for layout, rule, robots, seed in product(LAYOUTS, RULES, FLEETS, range(runs)):
        episode = play(load_scenario(f"bucket-brigade/{layout}", num_robots=robots), rule, seed)
        if episode.outcome != "finished":
            raise RuntimeError(f"{rule} on {layout}, {robots} robots, seed {seed} did not finish.")
        case = {"layout": layout, "rule": rule, "robots": robots}
        empty = {"empty_tick_share": empty_tick_share(episode.trace)}
        rows.append(case | check_trace(episode.trace) | empty)
    return pd.DataFrame(rows)


def _published(table: dict[tuple[str, str], Any]) -> "pd.Series[float]":
    figures = {(*case, n): row[n - 1] for case, row in table.items() for n in FLEETS}
    return pd.Series(figures).rename_axis(CASE)


def _table_3(means: pd.DataFrame) -> pd.DataFrame:
    paper, cycles = _published(TOTAL_TIME), _published(CYCLES_PER_ROBOT)
    ours = means.loc[paper.index]
    columns = {
        "paper's time": paper,
        "our time": ours["makespan"].round().astype(int),
        "difference %": (100 * (ours["makespan"] / paper - 1)).round(1),
        "paper's cycles per robot": cycles,
        "our cycles per robot": ours["action_cycles_per_robot"].round().astype(int),
        "paper's cycles in all": cycles * cycles.index.get_level_values("robots").to_numpy(),
        "our cycles in all": ours["action_cycles"].round().astype(int),
    }
    return pd.DataFrame(columns).reset_index()


def _rules_compared(means: pd.DataFrame) -> pd.DataFrame:
    ours, paper = means["makespan"].unstack("rule"), _published(TOTAL_TIME).unstack("rule")
    better = ours[["individual", "cooperative"]].min(axis=1)
    changes = {
        "paper: cooperative to individual %": paper["cooperative"] / paper["individual"],
        "ours: cooperative to individual %": ours["cooperative"] / ours["individual"],
        "adaptive to the better rule %": ours["adaptive"] / better,
    }
    return (100 * (pd.DataFrame(changes) - 1)).round(1).reset_index()


def _readings(means: pd.DataFrame) -> pd.DataFrame:
    """Play `cooperative` on tall under the other readings of when a robot leaves its alley."""
    ours = means["makespan"].xs("tall").xs("cooperative").tolist()
    rows = {
        "the paper": TOTAL_TIME["tall", "cooperative"],
        "when it can shift no more (ours)": ours,
    }
    for name, rule in (
        ("when its left shelf is empty", _StaysUntilEmpty()),
        ("when another has a greater surplus", _ChoosesForEachParcel()),
    ):
        yards = (load_scenario("bucket-brigade/tall", num_robots=robots) for robots in FLEETS)
        rows[name] = [
            np.mean([play(yard, rule, seed).metrics["makespan"] for seed in range(READING_RUNS)])
            for yard in yards
        ]
    table = pd.DataFrame(rows, index=[f"fleet of {robots}" for robots in FLEETS]).T
    return table.round().astype(int).rename_axis("a robot leaves its alley").reset_index()


def _plot(means: pd.DataFrame, panels: dict[str, str], path: Path) -> None:
    figure = Figure(figsize=(9, 3.4 * len(panels)), layout="constrained")
    grid = figure.subplots(len(panels), len(LAYOUTS), sharey="row", squeeze=False)
    for row, (metric, label) in zip(grid, panels.items(), strict=True):
        for axes, layout in zip(row, LAYOUTS, strict=True):
            for rule, colour in RULES.items():
                values = means[metric].xs(layout).xs(rule)
                style = ".:" if rule == "adaptive" else "o-"  # it often lies on another line
                axes.plot(FLEETS, values, style, color=colour, label=rule)
                if metric == "makespan" and (layout, rule) in TOTAL_TIME:
                    paper = TOTAL_TIME[layout, rule]
                    axes.plot(FLEETS, paper, "x--", color=colour, label=f"{rule}, paper")
            axes.set(title=layout, xlabel="robots", xticks=FLEETS)
        row[0].set(ylabel=label, ylim=(0, None if metric == "makespan" else 1))
    grid[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=120)


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Play both layouts with 1 to 5 robots, and check every episode. It needs no `data`."""
    runs = 10 if quick else 30
    means = _play_all(runs).groupby(CASE).mean()
    shares = {
        "empty_tick_share": "share of working ticks empty",
        "empty_run_share": "share of cells driven empty",
    }
    _plot(means, {"makespan": "total time (ticks)"}, out / "total-time.png")
    _plot(means, shares, out / "empty-runs.png")
    empty = means[list(shares)].rename(columns=shares).round(3).reset_index()
    return [
        (
            "Total time and action cycles (the paper's Table 3)",
            _table_3(means),
            f"Means over seeds 0 to {runs - 1}. Plotted in total-time.png.",
        ),
        ("The rules compared", _rules_compared(means), "Change in total time; below 0 is sooner."),
        (
            "Total time of cooperative on tall, by reading of the paper",
            _readings(means),
            f"The last two rows are means over seeds 0 to {READING_RUNS - 1}.",
        ),
        (
            "Empty runs (the paper's Figure 11)",
            empty,
            "Plotted in empty-runs.png. The paper tabulates no values. It says that cooperative "
            "runs empty much less on wide, and as much as individual on tall with 3 to 5 robots.",
        ),
    ]
