"""Figure 6 of Coltin and Veloso, "Online Pickup and Delivery Planning with Transfers"."""

from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mapd_baselines.reproduce.playing import Section
from mapd_baselines.transfer import Auction, AuctionTransfer
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.checker import check_trace
from mapd_env.evaluation.episode import play
from mapd_env.evaluation.statistics import percent_gain
from mapd_env.policies import Policy

ITEMS = (20, 40, 80, 120, 160, 200, 240)
FLEETS, WINDOWS = (20, 40, 80), (10, 20, 30, 60)
COLOURS = {"without": "#d55e00", "with": "#0072b2", "ours": "#009e73"}
LABELS = {"without": "without transfers", "with": "the paper's bids", "ours": "auction-transfer"}
AS_PUBLISHED = {"trust_ends": True, "planned_paths": True}
PAPER = {"saving": "almost 33", "handovers": 26.6, "ms": 58}  # with 240 items

Trials = dict[str, pd.DataFrame]  # by the keys of LABELS: a row for each seed


def _play(policy: Policy, trials: int, **settings: int) -> pd.DataFrame:
    scenario, rows = load_scenario("transfer/city", None, **settings), []
    for seed in range(trials):
        episode = play(scenario, policy, seed)
        if episode.outcome != "finished":
            raise RuntimeError(f"{episode.policy} did not finish seed {seed} with {settings}.")
        seconds = episode.timing["policy_seconds"] / episode.metrics["released"]
        rows.append(check_trace(episode.trace) | {"ms": 1000 * seconds})
    return pd.DataFrame(rows)


def _trials(trials: int, **settings: int) -> Trials:
    return {
        "without": _play(Auction(), trials, **settings),
        "with": _play(AuctionTransfer(**AS_PUBLISHED), trials, **settings),
        "ours": _play(AuctionTransfer(), trials, **settings),
    }


def _compare(trials: Trials) -> dict[str, Any]:
    without, using = trials["without"], trials["with"]
    saved = {m: percent_gain(using[m], without[m], m) for m in ("cost", "excess_cost")}
    return {
        "floor": round(without["cost_floor"].mean()),
        "cost without": round(without["cost"].mean()),
        "cost with": round(using["cost"].mean()),
        "cost saved %": round(saved["cost"].value, 2),
        "excess saved %": f"{saved['excess_cost']:.1f}",
        "handovers": round(using["handovers"].mean(), 1),
    }


def _with_ours(trials: Trials) -> dict[str, Any]:
    """Compare the paper's bids with no transfers, and add what our rule for bids saves."""
    saved = percent_gain(trials["ours"]["cost"], trials["without"]["cost"], "cost")
    return _compare(trials) | {"cost saved by ours %": f"{saved:.2f}"}


def _beside_the_paper(trials: Trials) -> pd.DataFrame:
    def played(policy: Policy) -> pd.DataFrame:
        return _play(policy, len(trials["with"]), num_tasks=ITEMS[-1])

    without = trials["without"]
    pairs = {
        "trust_ends, planned_paths (as published)": (without, trials["with"]),
        "the same, and both auctions in_rounds": (
            played(Auction(in_rounds=True)),
            played(AuctionTransfer(**AS_PUBLISHED, in_rounds=True)),
        ),
        "trust_ends": (without, played(AuctionTransfer(trust_ends=True))),
        "none": (without, trials["ours"]),
    }
    rows: list[dict[str, Any]] = [
        {
            "options": "the paper",
            "cost without": "",
            "cost with": "",
            "cost saved %": PAPER["saving"],
            "excess saved %": "",
            "handovers": PAPER["handovers"],
            "ms a request": PAPER["ms"],
        }
    ]
    for name, (plain, using) in pairs.items():
        pace = {"ms a request": round(using["ms"].mean(), 2)}
        rows.append({"options": name} | _compare({"without": plain, "with": using}) | pace)
    return pd.DataFrame(rows)[list(rows[0])].astype(str)


def _plot_costs(by_items: dict[int, Trials], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = dict(zip(("cost", "excess_cost"), figure.subplots(1, 2), strict=True))
    for (metric, axes), (name, colour) in product(panels.items(), COLOURS.items()):
        table = pd.DataFrame({items: trials[name][metric] for items, trials in by_items.items()})
        mean, spread, style = table.mean(), table.std(), "o-" if name == "without" else "x--"
        axes.plot(mean, style, color=colour, label=LABELS[name])
        axes.fill_between(mean.index, mean - spread, mean + spread, color=colour, alpha=0.15)
        axes.set(xlabel="items", ylabel=metric.replace("_", " "))
    floors = [trials["without"]["cost_floor"].mean() for trials in by_items.values()]
    panels["cost"].plot(list(by_items), floors, ":", color="black", label="floor")
    panels["cost"].legend(frameon=False)
    figure.savefig(path, dpi=120)


def _plot_savings(table: pd.DataFrame, path: Path) -> None:
    saved = table.pivot_table(index="robots", columns="window", values="cost saved %")
    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes, limit = figure.subplots(), 1.5 * max(float(saved.abs().max().max()), 1)
    axes.imshow(saved, cmap="RdBu", vmin=-limit, vmax=limit, aspect="auto")
    for row, column in product(*map(range, saved.shape)):
        axes.text(column, row, f"{saved.to_numpy()[row, column]:.1f}", ha="center", va="center")
    axes.set_xticks(range(saved.shape[1]), list(saved.columns))
    axes.set_yticks(range(saved.shape[0]), list(saved.index))
    axes.set(xlabel="window (ticks)", ylabel="robots", title="cost saved by the paper's bids (%)")
    figure.savefig(path, dpi=120)


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Play `transfer/city` with and without transfers, and check every episode. No `data`."""
    trials, map_trials = (5, 2) if quick else (50, 10)
    by_items = {items: _trials(trials, num_tasks=items) for items in ITEMS[:: 3 if quick else 1]}
    costs = [{"items": items} | _with_ours(played) for items, played in by_items.items()]
    savings = pd.DataFrame(
        {"robots": robots, "window": window}
        | _with_ours(_trials(map_trials, num_robots=robots, window=window))
        for robots, window in product(FLEETS, WINDOWS)
    )
    _plot_costs(by_items, out / "cost.png")
    _plot_savings(savings, out / "saving.png")
    last = by_items[ITEMS[-1]]
    avoidable = last["without"]["excess_cost"].mean() / last["without"]["cost"].mean()
    return [
        (
            "Cost without and with transfers (the paper's Figure 6)",
            pd.DataFrame(costs),
            f"Means over seeds 0 to {trials - 1}, with paired 95% intervals. Plotted in cost.png, "
            "where the bands are one standard deviation. Transfers are bid for as in the paper; "
            "ours is auction-transfer with no option.",
        ),
        (
            "Beside the paper, with 240 items",
            _beside_the_paper(last),
            f"At the paper's settings no planner could save more than {avoidable:.1%} of auction's "
            "cost: the rest is the floor, mostly fees for trips that are longer than their "
            "windows. The options are those of auction-transfer. The paper's experiment plans one "
            "new item at a time; in_rounds makes both auctions dearer.",
        ),
        (
            "Where transfers pay",
            savings,
            f"240 items, seeds 0 to {map_trials - 1}. Plotted in saving.png.",
        ),
    ]
