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

# The best of Table 1's three real-time flow variants, by file under lorr/flow.
PAPER_BEST = {
    "random/random": {400: 6975, 800: 12826, 1200: 16402, 1600: 17097, 2000: 16111},
    "warehouseSmall/warehouseSmall": {200: 3642, 300: 4919, 400: 5761, 500: 6174, 600: 6185},
    "sortationLarge/sortationLarge": {4000: 14094, 12000: 34568, 20000: 31658},
}
OWN_FLEETS = {"lifelong/warehouse": (200, 400, 600), "lifelong/sortation": (4000, 12000, 20000)}
PAPER_MAKESPANS = {2: (324.96, 299.24), 5: (319.72, 271.64), 10: (315.48, 271.16)}  # RMCA, Flow
PAPER_ORZ = 1042
VARIANTS = ("flow", "flow-traffic", "flow-waiting")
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


def _fleets(folder: Path | None) -> list[tuple[str | Path, int, int | None]]:
    """List each row's scenario, its robots and the paper's best."""
    if folder is None:
        return [(preset, size, None) for preset, sizes in OWN_FLEETS.items() for size in sizes]
    return [
        (folder / f"{stem}_{robots}.json", robots, best)
        for stem, rows in PAPER_BEST.items()
        for robots, best in rows.items()
    ]


def _throughput(folder: Path | None, quick: bool, out: Path | None) -> Section:
    fleets = [fleet for fleet in _fleets(folder) if fleet[1] == 600 or not quick]
    variants = VARIANTS[1:2] if quick else VARIANTS
    planners = (*(() if quick else ("greedy",)), *variants, "flow-lanes")
    rules: dict[str, Any] = {"router": "guided-pibt", "max_ticks": 1000, "tick_seconds": 1}
    runs = [_once(source, planners, num_robots=robots, **rules) for source, robots, _ in fleets]
    rows = []
    for (source, robots, best), played in zip(fleets, play_all(runs, out), strict=True):
        row: dict[str, Any] = {"map": Path(source).stem.partition("_")[0], "robots": robots}
        row |= dict(zip(played["policy"], played["delivered"], strict=True))
        if best is not None:
            row["paper's best"] = best
            row["our best of its variants, %"] = 100 * max(row[name] for name in variants) / best
            row["flow-lanes, %"] = 100 * row["flow-lanes"] / best
        rows.append(row)
    note = "Table 1 of the flow paper. All planners move by Guided PIBT." if folder else LORR_FILES
    return "Deliveries in 1,000 ticks at one second a tick", pd.DataFrame(rows), note


def _largest_map(folder: Path, out: Path | None) -> Section:
    routers = {"PIBT": Flow(guided=False), "Guided PIBT": Flow()}
    source = folder / "game.domain/game_orz_1.5_10000.json"
    run = _once(source, routers, max_ticks=2000, assign_every=10, distance_megabytes=0)
    (played,) = play_all([run], out)
    columns = {"policy": "router", "delivered": "delivered", "max_tick_seconds": "slowest tick s"}
    table = played[list(columns)].rename(columns=columns)
    table.insert(2, "paper", pd.Series([PAPER_ORZ, None], table.index, "Int64"))
    note = "Table 3 of the flow paper, which moves by PIBT on Manhattan distances."
    return "flow on orz900d: 10,000 robots, 2,000 ticks", table, note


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
    note = "Table 2 of the flow paper, which averages 25 files." if folder else KIVA_FILES
    return "Makespan of 500 tasks with 50 robots", pd.DataFrame(rows), note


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
