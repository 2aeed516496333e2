"""The tables of Zhang, Chen, Harabor, Le Bodic and Stuckey, and of Ma, Li, Kumar and Koenig."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mapd_baselines.flow import Flow
from mapd_baselines.reproduce.solve_times import plot_solve_times, solve_times
from mapd_env.envs.loading import Source, load_scenario
from mapd_env.errors import InputError
from mapd_env.evaluation.episode import Episode, play
from mapd_env.policies import Policy

__all__ = ["reproduce"]

Section: TypeAlias = tuple[str, pd.DataFrame, str]

# The best of Table 1's three real-time flow variants, by file under lorr/flow.
PAPER_BEST = {
    "random/random": {400: 6975, 800: 12826, 1200: 16402, 1600: 17097, 2000: 16111},
    "warehouseSmall/warehouseSmall": {200: 3642, 300: 4919, 400: 5761, 500: 6174, 600: 6185},
    "sortationLarge/sortationLarge": {
        4000: 14094, 8000: 26177, 12000: 34568, 16000: 34277, 20000: 31658,
    },
}  # fmt: skip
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


def _play(
    source: Source, policy: str | Policy, tasks: Path | None = None, seed: int = 0, **settings: Any
) -> Episode:
    episode = play(load_scenario(source, tasks, **settings), policy, seed, record=False)
    seconds = episode.timing["policy_seconds"]
    print(f"{episode.scenario}, {episode.policy}: {episode.outcome}, {seconds:.0f} s", flush=True)
    return episode


def _fleets(folder: Path | None, quick: bool) -> Iterator[tuple[Source, int, int | None]]:
    """Yield each row's scenario, its robots and the paper's best."""
    if folder is None:
        fleets = {"warehouse": (200, 400, 600), "sortation": (4000, 12000, 20000)}
        for floor, sizes in ({"warehouse": (400,)} if quick else fleets).items():
            yield from ((f"lifelong/{floor}", robots, None) for robots in sizes)
        return
    for stem, rows in PAPER_BEST.items():
        for robots, best in rows.items():
            if robots == 600 or not quick:
                yield folder / f"{stem}_{robots}.json", robots, best


def _throughput(folder: Path | None, quick: bool) -> Section:
    variants, rows = VARIANTS[1:2] if quick else VARIANTS, []
    for source, robots, best in _fleets(folder, quick):
        settings: dict[str, Any] = {"num_robots": robots, "max_ticks": 1000, "tick_seconds": 1}
        row: dict[str, Any] = {"map": Path(str(source)).stem.partition("_")[0], "robots": robots}
        for name in (*(() if quick else ("greedy",)), *variants, "flow-lanes"):
            episode = _play(source, name, router="guided-pibt", **settings)
            row[name] = episode.metrics["delivered"]
        if best is not None:
            row["paper's best"] = best
            row["our best of its variants, %"] = 100 * max(row[name] for name in variants) / best
            row["flow-lanes, %"] = 100 * row["flow-lanes"] / best
        rows.append(row)
    note = "Table 1 of the flow paper. All planners move by Guided PIBT." if folder else LORR_FILES
    return "Deliveries in 1,000 ticks at one second a tick", pd.DataFrame(rows), note


def _largest_map(folder: Path) -> Section:
    source, rows = folder / "game.domain/game_orz_1.5_10000.json", []
    for router, policy in (("PIBT", Flow(guided=False)), ("Guided PIBT", Flow())):
        episode = _play(source, policy, max_ticks=2000, assign_every=10, distance_megabytes=0)
        rows.append(
            {
                "router": router,
                "delivered": episode.metrics["delivered"],
                "paper": PAPER_ORZ if router == "PIBT" else None,
                "slowest tick s": episode.timing["max_tick_seconds"],
            }
        )
    note = "Table 3 of the flow paper, which moves by PIBT on Manhattan distances."
    return "flow on orz900d: 10,000 robots, 2,000 ticks", pd.DataFrame(rows), note


def _token_planners(folder: Path | None, quick: bool) -> Section:
    rows = []
    for robots in (50,) if quick else (10, 30, 50):
        for rate in (1,) if quick else (0.2, 1, 10):
            for name in ("tp", "tpts", "central"):
                if folder is None:
                    episode = _play("lifelong/kiva", name, num_robots=robots, task_rate=rate)
                else:
                    floor = folder / f"kiva-{robots}-500-5.map"
                    episode = _play(floor, name, folder / f"kiva-{rate}.task")
                measured = {key: episode.metrics[key] for key in ("makespan", "service_time")}
                rows.append({"planner": name, "robots": robots, "rate": float(rate), **measured})
    table, note = pd.DataFrame(rows), "" if folder else KIVA_FILES
    if folder is not None and (folder / "reference.csv").is_file():
        reference, keys = pd.read_csv(folder / "reference.csv"), ["planner", "robots", "rate"]
        table = table.merge(reference, "left", keys, suffixes=("", " (reference)"))
        note = "The reference is from github.com/ChristinaTan0704/mapd-framework, not the paper."
    return "Token passing and CENTRAL on the Kiva floor", table, note


def _makespans(folder: Path | None, quick: bool) -> Section:
    rows = []
    for rate in (2,) if quick else PAPER_MAKESPANS:
        for seed in range(1 if quick else 3):
            row: dict[str, Any] = {"rate": rate, "file" if folder else "seed": seed}
            for name in ("rmca", "flow"):
                if folder is None:
                    episode = _play("lifelong/kiva", name, seed=seed, task_rate=rate)
                else:
                    tasks = folder / f"rmca/rate{rate}-{seed}.task"
                    episode = _play(folder / "kiva-50-500-5.map", name, tasks)
                row[name] = episode.metrics["makespan"]
                row[f"{name} service time"] = episode.metrics["service_time"]
            row["floor"] = episode.metrics["makespan_floor"]
            if folder is not None:
                row["paper's RMCA"], row["paper's Flow"] = PAPER_MAKESPANS[rate]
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
    sections = [_token_planners(kiva, quick), _makespans(kiva, quick), _throughput(lorr, quick)]
    if lorr is not None and not quick:
        sections.append(_largest_map(lorr))
    times = solve_times((250, 1000, 2000) if quick else (250, 1000, 2000, 4000, 8000, 20000))
    plot_solve_times(times, out / "solve-times.png")
    return [*sections, ("One assignment, by flow and by scipy", times, "See solve-times.png.")]
