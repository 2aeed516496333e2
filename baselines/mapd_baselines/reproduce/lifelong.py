"""The tables of Zhang, Chen, Harabor, Le Bodic and Stuckey, and of Ma, Li, Kumar and Koenig."""

from itertools import chain, product
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mapd_baselines.flow import Flow
from mapd_baselines.reproduce.data_files import missing, where_to_get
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
PRESETS = "These are our presets, so published figures do not apply."
QUICK_FLEET = 600
REFERENCE = "kiva/reference.csv"

Fleet: TypeAlias = tuple[str | Path, int, dict[str, int]]  # a scenario, robots, the paper's figures


def _once(
    source: str | Path, policies: Any, tasks: Path | None = None, seed: int = 0, **settings: Any
) -> Comparison:
    return Comparison(source, policies, episodes=1, seed=seed, settings=settings, tasks=tasks)


def _fleets(data: Path | None, quick: bool) -> tuple[list[Fleet], list[str]]:
    """List the paper's rows whose files are there, or else ours; and the files that are not."""
    fleets: list[Fleet] = []
    lacking = []
    for stem, rows in TABLE_1.items():
        for robots in [size for size in rows if size == QUICK_FLEET or not quick]:
            lacking += (absent := missing(data, [name := f"lorr/flow/{stem}_{robots}.json"]))
            if data is not None and not absent:
                figures = dict(zip(PUBLISHED, rows[robots], strict=True))
                fleets.append((data / name, robots, figures))
    ours: list[Fleet] = [(name, size, {}) for name, sizes in OWN_FLEETS.items() for size in sizes]
    ours = [fleet for fleet in ours if fleet[1] == QUICK_FLEET or not quick]
    return fleets or ours, list(dict.fromkeys(lacking))


def _throughput(data: Path | None, quick: bool, out: Path | None) -> Section:
    fleets, lacking = _fleets(data, quick)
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
    return title, pd.DataFrame(rows), f"{note if fleets[0][2] else PRESETS} {where_to_get(lacking)}"


def _largest_map(data: Path | None, out: Path | None) -> Section:
    names = [f"lorr/flow/game.domain/game_orz_1.5_{robots}.json" for robots in PAPER_ORZ]
    title, lacking = "flow on orz900d for 2,000 ticks", missing(data, names)
    note = "Table 3 of the flow paper, which moves by PIBT on Manhattan distances."
    if data is None or lacking:
        table = pd.DataFrame(PAPER_ORZ.items(), columns=["robots", "paper"])
        return title, table, f"{note} {where_to_get(lacking)}"
    routers = {"PIBT": Flow(guided=False), "Guided PIBT": Flow()}
    rules: dict[str, Any] = {"max_ticks": 2000, "assign_every": 10, "distance_megabytes": 0}
    tables = play_all([_once(data / name, routers, **rules) for name in names], out)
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
    return title, pd.DataFrame(rows).astype({"paper": "Int64"}), note


def _token_planners(data: Path | None, quick: bool, out: Path | None) -> Section:
    cases = [(50, 1)] if quick else list(product((10, 30, 50), (0.2, 1, 10)))
    planners = ("tp", "tpts", "central")
    files = [(f"kiva/kiva-{robots}-500-5.map", f"kiva/kiva-{rate}.task") for robots, rate in cases]
    folder = None if (lacking := missing(data, chain(*files))) else data
    runs = [
        _once(folder / floor, planners, folder / tasks)
        if folder
        else _once("lifelong/kiva", planners, num_robots=robots, task_rate=rate)
        for (robots, rate), (floor, tasks) in zip(cases, files, strict=True)
    ]
    table = pd.concat(
        played.assign(planner=played["policy"], robots=robots, rate=float(rate))
        for (robots, rate), played in zip(cases, play_all(runs, out), strict=True)
    )
    keys, note = ["planner", "robots", "rate"], "" if folder else PRESETS
    table = table[[*keys, "makespan", "service_time"]].reset_index(drop=True)
    lacking += missing(data, [REFERENCE])
    if folder is not None and not lacking:
        reference = pd.read_csv(folder / REFERENCE)
        table = table.merge(reference, "left", keys, suffixes=("", " (reference)"))
        note = "The reference is from github.com/ChristinaTan0704/mapd-framework, not the paper."
    return "Token passing and CENTRAL on the Kiva floor", table, f"{note} {where_to_get(lacking)}"


def _makespans(data: Path | None, quick: bool, out: Path | None) -> Section:
    cases = [(2, 0)] if quick else list(product(PAPER_MAKESPANS, range(3)))
    planners = ("rmca", "flow")
    floor = "kiva/kiva-50-500-5.map"
    files = [f"kiva/rmca/rate{rate}-{number}.task" for rate, number in cases]
    folder = None if (lacking := missing(data, [floor, *files])) else data
    runs = [
        _once(folder / floor, planners, folder / tasks)
        if folder
        else _once("lifelong/kiva", planners, seed=number, task_rate=rate)
        for (rate, number), tasks in zip(cases, files, strict=True)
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
    note = note if folder else f"{PRESETS} {where_to_get(lacking)}"
    return "Makespan of 500 tasks with 50 robots", table, note


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Play the public files under `data`, or our presets for those that it lacks."""
    if data is not None and not any((data / name).is_dir() for name in ("lorr/flow", "kiva")):
        raise InputError(
            f"--data {data}: it has no folder kiva or lorr/flow. Name the folder that holds them, "
            "or leave --data out to play our presets and learn where to get each file."
        )
    kept = None if quick else out  # the whole is long, so it must survive an interruption
    played = [table(data, quick, kept) for table in (_token_planners, _makespans, _throughput)]
    if not quick:
        played.append(_largest_map(data, kept))
    sections = [(title, table, note.strip()) for title, table, note in played]
    times = solve_times((250, 1000, 2000) if quick else (250, 1000, 2000, 4000, 8000, 20000))
    plot_solve_times(times, out / "solve-times.png")
    return [*sections, ("One assignment, by flow and by scipy", times, "See solve-times.png.")]
