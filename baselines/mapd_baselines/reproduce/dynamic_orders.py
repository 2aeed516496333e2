"""Tables II and III of "Dynamic Multi-Agent Pickup and Delivery in Robotic Cellular Warehousing
Systems" (arXiv 2606.05669), beside ours.
"""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from mapd_baselines.reproduce.playing import Section, play_all
from mapd_env.evaluation.sweeps.experiment import Comparison

CELLS = {"dynamic-orders/square": "60 x 60", "dynamic-orders/wide": "40 x 80"}
PUBLISHED = ("tp", "tp-append", "dynamic-tp", "cooperative-tp")
PLANNERS = (*PUBLISHED, "split-tp")
COLOURS = dict(zip(PLANNERS, ("#59636e", "#0072b2", "#d55e00", "#009e73", "#cc79a7"), strict=True))
EPISODES = 13  # instances a setting, of 40 orders each; the paper plays 500

# (p, k): mean flowtime of the four planners on the square cell, then on the wide one
TABLE_II = {
    (0.1, 1): (152.65, 147.53, 145.17, 142.36, 151.66, 145.78, 142.98, 140.53),
    (0.1, 2): (156.91, 152.06, 149.14, 146.02, 150.81, 145.87, 143.54, 140.16),
    (0.1, 3): (162.13, 154.91, 151.73, 146.78, 156.31, 149.54, 146.97, 142.25),
    (0.1, 4): (162.34, 156.61, 153.24, 148.24, 156.94, 151.73, 148.75, 144.75),
    (0.1, 5): (164.93, 158.88, 154.52, 149.10, 159.29, 153.51, 149.34, 144.15),
    (0.3, 1): (172.24, 156.69, 151.88, 143.33, 166.91, 152.20, 147.34, 140.91),
    (0.3, 2): (184.73, 167.48, 158.45, 146.56, 181.40, 163.69, 156.11, 145.38),
    (0.3, 3): (189.13, 174.02, 164.47, 151.91, 188.10, 170.50, 160.91, 148.07),
    (0.3, 4): (198.88, 181.07, 170.29, 156.26, 193.43, 175.78, 166.14, 153.74),
    (0.3, 5): (196.84, 181.71, 172.00, 160.00, 197.52, 181.30, 169.12, 156.18),
    (0.5, 1): (193.64, 169.31, 160.22, 147.27, 190.46, 165.20, 154.52, 141.82),
    (0.5, 2): (208.16, 181.87, 168.47, 149.19, 206.60, 180.19, 165.54, 148.56),
    (0.5, 3): (223.80, 194.04, 178.22, 156.17, 221.34, 190.13, 175.09, 154.72),
    (0.5, 4): (231.73, 204.24, 187.44, 165.43, 230.29, 201.20, 183.64, 162.68),
    (0.5, 5): (239.11, 211.07, 193.44, 172.41, 234.23, 206.76, 187.81, 168.97),
    (0.7, 1): (214.05, 179.68, 165.49, 145.41, 207.93, 172.53, 159.80, 143.05),
    (0.7, 2): (237.17, 198.28, 179.11, 152.47, 234.33, 194.32, 176.17, 150.67),
    (0.7, 3): (254.38, 214.41, 192.88, 163.97, 251.92, 210.77, 189.61, 160.39),
    (0.7, 4): (267.13, 227.46, 203.24, 174.50, 263.92, 222.74, 197.60, 169.46),
    (0.7, 5): (284.93, 243.98, 217.82, 188.22, 276.16, 236.93, 211.08, 181.06),
    (0.9, 1): (232.98, 187.40, 171.50, 148.19, 224.06, 180.98, 164.59, 141.64),
    (0.9, 2): (268.27, 215.74, 192.48, 157.61, 260.71, 210.07, 185.89, 153.91),
    (0.9, 3): (284.72, 233.05, 206.79, 169.22, 285.55, 232.19, 204.94, 167.63),
    (0.9, 4): (306.70, 256.61, 225.06, 184.34, 300.98, 250.21, 217.33, 177.79),
    (0.9, 5): (321.25, 271.15, 237.33, 200.31, 315.26, 264.04, 230.66, 192.66),
}  # fmt: skip

# robots: milliseconds per update of dynamic-tp and cooperative-tp, on a Ryzen 7 5800H
TABLE_III = {
    45: (21.74, 92.06),
    50: (20.53, 170.34),
    55: (26.81, 326.05),
    60: (25.46, 430.43),
    65: (25.86, 525.45),
    70: (24.28, 639.58),
}


def _play(
    preset: str, planners: tuple[str, ...], episodes: int, **sweep: list[float]
) -> pd.DataFrame:
    return play_all([Comparison(preset, planners, episodes, sweep=sweep)], to_the_end=True)[0]


def _paper(cell: int) -> pd.DataFrame:
    """Return one cell's half of Table II, with a column for each planner."""
    rows = {setting: row[4 * cell : 4 * cell + 4] for setting, row in TABLE_II.items()}
    index = pd.MultiIndex.from_tuples(list(rows), names=["p", "k"])
    return pd.DataFrame(list(rows.values()), index, list(PUBLISHED))


def _side_by_side(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for planner in ours:
        columns[str(planner)] = ours[planner]
        if planner in paper:
            columns[f"{planner} (paper)"] = paper[planner]
    return pd.DataFrame(columns).loc[ours.index]


def _shares(flowtimes: pd.DataFrame) -> pd.DataFrame:
    return flowtimes.div(flowtimes["tp"], axis="index").drop(columns="tp")


def _verdict(ours: pd.DataFrame, paper: pd.DataFrame) -> str:
    """Say how often the planners rank as in the paper, and how far their shares are from its."""
    ranked = (ours[list(PUBLISHED)].diff(axis="columns").iloc[:, 1:] < 0).all(axis="columns")
    gap = (_shares(ours) - _shares(paper)).abs().max().max()
    return (
        f"The four published planners rank as in the paper at {ranked.sum()} of {len(ranked)} "
        f"settings. No share is more than {gap:.3f} from the paper's."
    )


def _draw_flowtimes(cells: dict[str, tuple[pd.DataFrame, pd.DataFrame]], path: Path) -> None:
    chances = next(iter(cells.values()))[0].index.unique("p")
    figure = Figure(figsize=(2 + 2.2 * len(chances), 6.4), layout="constrained")
    panels = figure.subplots(len(cells), len(chances), sharex=True, sharey=True, squeeze=False)
    for row, (size, (ours, paper)) in zip(panels, cells.items(), strict=True):
        for panel, chance in zip(row, chances, strict=True):
            for planner, shares in _shares(ours).loc[chance].items():
                panel.plot(shares, "o-", color=COLOURS[str(planner)], label=planner, markersize=4)
            for planner, shares in _shares(paper).loc[chance].items():
                panel.plot(shares, "x:", color=COLOURS[str(planner)], label=f"{planner} (paper)")
            panel.set(title=f"{size}, p = {chance}", xticks=range(1, 6))
            panel.grid(color="#eaeef2")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel("items in an update, k")
    figure.supylabel("flowtime as a share of tp's")
    figure.savefig(path, dpi=130)


def _draw_times(times: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    panel = figure.subplots()
    for name, milliseconds in times.items():
        planner, _, source = str(name).partition(" ")
        panel.plot(milliseconds, "x:" if source else "o-", color=COLOURS[planner], label=name)
    panel.set(xlabel="robots", ylabel="milliseconds per update", yscale="log")
    panel.grid(color="#eaeef2")
    figure.legend(loc="outside right center")
    figure.savefig(path, dpi=130)


def update_times(fleets: list[float], episodes: int) -> pd.DataFrame:
    """Return each planner's CPU milliseconds per update on the square cell, by fleet size."""
    table = _play("dynamic-orders/square", PLANNERS[2:], episodes, num_robots=fleets)
    table["milliseconds"] = 1000 * table["update_seconds"] * table["updates"]
    sums = table.groupby(["num_robots", "policy"])[["milliseconds", "updates"]].sum()
    times = (sums["milliseconds"] / sums["updates"]).unstack()
    return times[list(PLANNERS[2:])].rename_axis("robots")


def _one_to_one(episodes: int) -> Section:
    """Play a robot for each order, as the paper says it does, beside our 70 for 40."""
    setting: dict[str, list[float]] = {"update_probability": [0.9], "update_size": [3]}
    table = _play("dynamic-orders/square", PUBLISHED, episodes, num_robots=[40, 70], **setting)
    ours = table.groupby(["num_robots", "policy"])["flowtime"].mean().unstack()[list(PUBLISHED)]
    paper = _paper(0).loc[[(0.9, 3)]].set_axis(["the paper"])
    flowtimes = pd.concat([ours.rename(index="{} robots".format), paper]).rename_axis("fleet")
    note = (
        "Shares of tp's flowtime for 40 orders on 60 x 60, at p = 0.9 and k = 3. With a robot for "
        "each order none is idle when the updates come, so there is hardly anyone to help."
    )
    return "A robot for each order", _shares(flowtimes).round(3), note


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Play both cells at all 25 settings, or with `quick`, one episode at two of them."""
    chances: list[float] = [0.9] if quick else sorted({p for p, _ in TABLE_II})
    sizes: list[float] = [1, 3] if quick else sorted({k for _, k in TABLE_II})
    episodes, tables, cells = 1 if quick else EPISODES, [], {}
    for cell, (preset, size) in enumerate(CELLS.items()):
        table = _play(preset, PLANNERS, episodes, update_probability=chances, update_size=sizes)
        means = table.groupby(["update_probability", "update_size", "policy"])["flowtime"].mean()
        ours, paper = means.unstack()[list(PLANNERS)].rename_axis(["p", "k"]), _paper(cell)
        cells[size] = ours, paper
        note = (
            f"Instances a setting: {episodes}, and in the paper 500. All were completed, with "
            f"{table['blocked_moves'].sum()} moves blocked. We have 70 robots for 40 orders, where "
            "the paper says one each. The stations and the times of updates are our choices; "
            "split-tp is our planner."
        )
        shares = _side_by_side(_shares(ours), _shares(paper))
        tables.append((f"Table II, {size}: mean flowtime", _side_by_side(ours, paper), note))
        tables.append((f"Table II, {size}: share of tp's flowtime", shares, _verdict(ours, paper)))
    _draw_flowtimes(cells, out / "table-ii.png")

    published = pd.DataFrame(list(TABLE_III.values()), list(TABLE_III), list(PUBLISHED[2:]))
    times = _side_by_side(update_times([45, 70] if quick else [*TABLE_III], episodes), published)
    _draw_times(times, out / "table-iii.png")
    note = (
        "Ours is the CPU time of all that a planner does in the ticks with updates. The paper's "
        "is from its own code on a Ryzen 7 5800H."
    )
    tables.append(("Table III: milliseconds per update", times.rename_axis("robots"), note))
    return [*tables, _one_to_one(episodes)]
