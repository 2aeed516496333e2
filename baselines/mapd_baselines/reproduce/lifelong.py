"""The tables of Zhang, Chen, Harabor, Le Bodic and Stuckey, and of Ma, Li, Kumar and Koenig."""

from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from mapd_baselines.flow import Flow
from mapd_baselines.reproduce.playing import Section, play_all
from mapd_baselines.reproduce.solve_times import plot_solve_times, solve_times
from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.experiment import Comparison

# Table 1's real-time columns, in the order of PUBLISHED, by file under lorr/flow and by fleet.
TABLE_1 = {
    "random/random": {
        400: (6925, 6972, 6964, 6975),
        800: (12660, 12826, 12745, 12787),
        1200: (15874, 16331, 16205, 16402),
        1600: (16316, 16383, 17097, 17001),
        2000: (15265, 16101, 15939, 16111),
    },
    "warehouseSmall/warehouseSmall": {
        200: (3512, 3642, 3596, 3632),
        300: (4779, 4919, 4863, 4816),
        400: (5494, 5718, 5761, 5637),
        500: (5894, 5829, 6174, 5819),
        600: (5593, 5652, 6185, 5678),
    },
    "sortationLarge/sortationLarge": {
        4000: (13642, 13173, 13449, 14094),
        8000: (25831, 18507, 25569, 26177),
        12000: (34414, 23136, 33355, 34568),
        16000: (31993, 26490, 34277, 33975),
        20000: (27323, 24501, 31658, 29477),
    },
}
OWN_FLEETS = {"lifelong/warehouse": (200, 400, 600), "lifelong/sortation": (4000, 12000, 20000)}
PAPER_MAKESPANS = {2: (324.96, 299.24), 5: (319.72, 271.64), 10: (315.48, 271.16)}  # RMCA, Flow
PAPER_ORZ = {10000: 1042, 20000: 2139}  # Table 3's Flow, by fleet
PUBLISHED = ("greedy", "flow", "flow-traffic", "flow-waiting")
LORR_FILES = (
    "These are our presets, so the paper's figures do not apply. Its instances are published at "
    "github.com/YueZhang-studyuse/LifelongTA; put them in DIR/lorr/flow and pass --data DIR."
)
KIVA_FILES = (
    "These are our presets, so published figures do not apply. The public instances are at "
    "github.com/ct2034/cobra and github.com/nobodyczcz/MCA-RMCA; put them in DIR/kiva and "
    "DIR/kiva/rmca and pass --data DIR."
)


def _once(
    source: str | Path, policies: Any, tasks: Path | None = None, seed: int = 0, **settings: Any
) -> Comparison:
    return Comparison(source, policies, episodes=1, seed=seed, settings=settings, tasks=tasks)


def _fleets(folder: Path | None) -> list[tuple[str | Path, int, dict[str, int]]]:
    """List each row's scenario, its robots and what the paper's planners deliver."""
    if folder is None:
        return [(preset, size, {}) for preset, sizes in OWN_FLEETS.items() for size in sizes]
    return [
        (folder / f"{stem}_{robots}.json", robots, dict(zip(PUBLISHED, figures, strict=True)))
        for stem, rows in TABLE_1.items()
        for robots, figures in rows.items()
    ]


def _throughput(folder: Path | None, quick: bool, out: Path | None) -> Section:
    fleets = [fleet for fleet in _fleets(folder) if fleet[1] == 600 or not quick]
    planners = (*(("flow-traffic",) if quick else PUBLISHED), "flow-lanes")
    rules: dict[str, Any] = {"router": "guided-pibt", "max_ticks": 1000, "tick_seconds": 1}
    runs = [_once(source, planners, num_robots=robots, **rules) for source, robots, _ in fleets]
    rows = []
    for (source, robots, paper), played in zip(fleets, play_all(runs, out), strict=True):
        row: dict[str, Any] = {"map": Path(source).stem.partition("_")[0], "robots": robots}
        for planner, delivered in zip(played["policy"], played["delivered"], strict=True):
            row[planner] = delivered
            if planner in paper:
                row[f"{planner} (paper)"] = paper[planner]
        if paper:
            row["flow-lanes, % of the paper's best"] = 100 * row["flow-lanes"] / max(paper.values())
        rows.append(row)
    note = (
        "Table 1 of the flow paper. Each figure is one run, and all planners move by Guided PIBT."
    )
    title = "Deliveries in 1,000 ticks at one second a tick"
    return title, pd.DataFrame(rows), note if folder else LORR_FILES


def _largest_map(folder: Path, out: Path | None) -> Section:
    routers = {"PIBT": Flow(guided=False), "Guided PIBT": Flow()}
    rules: dict[str, Any] = {"max_ticks": 2000, "assign_every": 10, "distance_megabytes": 0}
    files = [folder / f"game.domain/game_orz_1.5_{robots}.json" for robots in PAPER_ORZ]
    tables = play_all([_once(source, routers, **rules) for source in files], out)
    rows = [
        {
            "robots": robots,
            "router": run["policy"],
            "delivered": run["delivered"],
            "paper": paper if run["policy"] == "PIBT" else None,
            "slowest tick s": run["max_tick_seconds"],
        }
        for (robots, paper), played in zip(PAPER_ORZ.items(), tables, strict=True)
        for _, run in played.iterrows()
    ]
    note = "Table 3 of the flow paper, which moves by PIBT on Manhattan distances."
    return "flow on orz900d for 2,000 ticks", pd.DataFrame(rows).astype({"paper": "Int64"}), note


def _token_planners(folder: Path | None, quick: bool, out: Path | None) -> Section:
    cases = [(50, 1)] if quick else list(product((10, 30, 50), (0.2, 1, 10)))
    planners = ("tp", "tpts", "central")
    runs = [
        _once(folder / f"kiva-{robots}-500-5.map", planners, folder / f"kiva-{rate}.task")
        if folder
        else _once("lifelong/kiva", planners, num_robots=robots, task_rate=rate)
        for robots, rate in cases
    ]
    table = pd.concat(
        played.assign(planner=played["policy"], robots=robots, rate=float(rate))
        for (robots, rate), played in zip(cases, play_all(runs, out), strict=True)
    )
    keys, note = ["planner", "robots", "rate"], "" if folder else KIVA_FILES
    table = table[[*keys, "makespan", "service_time"]].reset_index(drop=True)
    if folder is not None and (folder / "reference.csv").is_file():
        reference = pd.read_csv(folder / "reference.csv")
        table = table.merge(reference, "left", keys, suffixes=("", " (reference)"))
        note = "The reference is from github.com/ChristinaTan0704/mapd-framework, not the paper."
    return "Token passing and CENTRAL on the Kiva floor", table, note


def _makespans(folder: Path | None, quick: bool, out: Path | None) -> Section:
    cases = [(2, 0)] if quick else list(product(PAPER_MAKESPANS, range(3)))
    planners = ("rmca", "flow")
    runs = [
        _once(folder / "kiva-50-500-5.map", planners, folder / f"rmca/rate{rate}-{number}.task")
        if folder
        else _once("lifelong/kiva", planners, seed=number, task_rate=rate)
        for rate, number in cases
    ]
    rows = []
    for (rate, number), played in zip(cases, play_all(runs, out), strict=True):
        row: dict[str, Any] = {"rate": rate, "file" if folder else "seed": number}
        row |= dict(zip(planners, played["makespan"], strict=True))
        row["floor"] = played["makespan_floor"].max()
        if folder is not None:
            row["paper's RMCA"], row["paper's Flow"] = PAPER_MAKESPANS[rate]
        for name, ticks in zip(planners, played["service_time"], strict=True):
            row[f"{name} service time"] = ticks
        rows.append(row)
    table = pd.DataFrame(rows)
    means = table.groupby("rate")[list(planners)].mean()
    note = (
        "Table 2 of the flow paper, which averages 25 files and finds flow sooner at every rate. "
        f"Here it is sooner at {(means['flow'] < means['rmca']).sum()} of {len(means)}."
    )
    return "Makespan of 500 tasks with 50 robots", table, note if folder else KIVA_FILES


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Play the public files under `data`, or our presets for those that it lacks."""
    lorr, kiva = (
        data / name if data and (data / name).is_dir() else None for name in ("lorr/flow", "kiva")
    )
    if data is not None and lorr is kiva is None:
        raise InputError(
            f"--data {data}: it has no folder kiva or lorr/flow. Name the folder that holds them, "
            "or leave --data out to play our presets."
        )
    kept = None if quick else out  # the whole is long, so it must survive an interruption
    sections = [
        _token_planners(kiva, quick, kept),
        _makespans(kiva, quick, kept),
        _throughput(lorr, quick, kept),
    ]
    if lorr is not None and not quick:
        sections.append(_largest_map(lorr, kept))
    times = solve_times((250, 1000, 2000) if quick else (250, 1000, 2000, 4000, 8000, 20000))
    plot_solve_times(times, out / "solve-times.png")
    return [*sections, ("One assignment, by flow and by scipy", times, "See solve-times.png.")]
