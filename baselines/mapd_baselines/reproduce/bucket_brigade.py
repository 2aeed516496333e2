"""Table 3 and Figure 11 of the bucket-brigade paper.

The paper is in Advances in Science and Technology Research Journal 19(1), 2025, pages 406-418.
"""

from collections.abc import Iterable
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
PUBLISHED = {"individual": "#d55e00", "cooperative": "#0072b2"}  # rules, and their colours
READING_RUNS = 10
PAPERS, OURS = "paper-", ""  # what a preset's name begins with, by whose router it has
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


def _play_all(prefix: str, rules: Iterable[str], runs: int) -> pd.DataFrame:
    """Return the mean metrics of each case. Action cycles count each try, as the paper's do."""
    rows = []
    for layout, rule, robots, seed in product(LAYOUTS, rules, FLEETS, range(runs)):
        yard = load_scenario(f"bucket-brigade/{prefix}{layout}", num_robots=robots)
        episode = play(yard, rule, seed)
        if episode.outcome != "finished":
            raise RuntimeError(
                f"{rule} on {yard.name}, {robots} robots, seed {seed} did not finish."
            )
        row = {"layout": layout, "rule": rule, "robots": robots, **check_trace(episode.trace)}
        picks = sum(event["type"] == "pickup" for event in episode.trace["events"])
        tries = picks if (prefix, rule) == (PAPERS, "cooperative") else 0
        cycles = episode.metrics["action_cycles"] + tries
        rows.append(row | {"cycles": cycles, "empty_tick_share": empty_tick_share(episode.trace)})
    return pd.DataFrame(rows).groupby(CASE).mean()


def _published(table: dict[tuple[str, str], Any]) -> "pd.Series[float]":
    figures = {(*case, n): row[n - 1] for case, row in table.items() for n in FLEETS}
    return pd.Series(figures).rename_axis(CASE)


def _table_3(means: pd.DataFrame) -> pd.DataFrame:
    times, cycles = _published(TOTAL_TIME), _published(CYCLES_PER_ROBOT)
    ours = means.loc[times.index]
    cycles *= cycles.index.get_level_values("robots").to_numpy()
    columns: dict[str, Any] = {}
    for name, paper, own in (("time", times, ours["makespan"]), ("cycles", cycles, ours["cycles"])):
        columns[f"paper's {name}"], columns[f"our {name}"] = paper, own.round().astype(int)
        columns[f"{name} %"] = (100 * (own / paper - 1)).round(1)
    return pd.DataFrame(columns).reset_index()


def _rules_compared(literal: pd.DataFrame, persistent: pd.DataFrame) -> pd.DataFrame:
    ours = persistent["makespan"].unstack("rule")
    times = {
        "the paper": _published(TOTAL_TIME).unstack("rule"),
        "its rules": literal["makespan"].unstack("rule"),
        "our router": ours,
    }
    changes = {name: table["cooperative"] / table["individual"] for name, table in times.items()}
    changes["adaptive"] = ours["adaptive"] / ours[list(PUBLISHED)].min(axis=1)
    return (100 * (pd.DataFrame(changes) - 1)).round(1).reset_index()


def _readings(means: pd.DataFrame) -> pd.DataFrame:
    """Play `cooperative` on paper-tall under other readings of when a robot leaves its alley."""
    ours = means["makespan"].xs("tall").xs("cooperative").tolist()
    rows = {
        "the paper": TOTAL_TIME["tall", "cooperative"],
        "when it can shift no more (ours)": ours,
    }
    for name, rule in (
        ("when its left shelf is empty", _StaysUntilEmpty()),
        ("when another has a greater surplus", _ChoosesForEachParcel()),
    ):
        yards = (load_scenario("bucket-brigade/paper-tall", num_robots=robots) for robots in FLEETS)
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
            for rule, colour in PUBLISHED.items():
                axes.plot(FLEETS, means[metric].xs(layout).xs(rule), "o-", color=colour, label=rule)
                if metric == "makespan":
                    paper = TOTAL_TIME[layout, rule]
                    axes.plot(FLEETS, paper, "x--", color=colour, label=f"{rule}, paper")
            axes.set(title=PAPERS + layout, xlabel="robots", xticks=FLEETS)
        row[0].set(ylabel=label, ylim=(0, None if metric == "makespan" else 1))
    grid[0, 0].legend(frameon=False)
    figure.savefig(path, dpi=120)


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Play both layouts with 1 to 5 robots, and check every episode. It needs no `data`."""
    runs = 5 if quick else 30
    means = _play_all(PAPERS, PUBLISHED, runs)
    persistent = _play_all(OURS, [*PUBLISHED, "adaptive"], runs)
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
            f"On paper-tall and paper-wide: means over seeds 0 to {runs - 1}. Cycles are those of "
            "all robots. Plotted in total-time.png.",
        ),
        (
            "The same with our router",
            _table_3(persistent),
            "On tall and wide, where a blocked robot persists and a try takes no time.",
        ),
        (
            "The rules compared",
            _rules_compared(means, persistent),
            "Percent change in total time from individual to cooperative; below 0 is sooner. The "
            "last column is from the better of the two to adaptive, with our router.",
        ),
        (
            "Total time of cooperative on paper-tall, by reading of the paper",
            _readings(means),
            f"The last two rows are means over seeds 0 to {READING_RUNS - 1}.",
        ),
        (
            "Empty runs (the paper's Figure 11)",
            empty,
            "Plotted in empty-runs.png. The paper tabulates no values. It counts ticks, and says "
            "that cooperative runs empty much less in one yard, and as much as individual in the "
            "other with 3 to 5 robots. Its prose swaps the yards' names in places.",
        ),
    ]
