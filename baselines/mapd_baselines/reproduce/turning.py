"""`windowed` beside the records of the League of Robot Runners."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mapd_baselines.reproduce.data_files import missing, where_to_get
from mapd_baselines.reproduce.playing import Section, play_all
from mapd_env.evaluation.sweeps.experiment import Comparison


class Record(NamedTuple):
    """An instance of the competition, and the most tasks that any entry finished."""

    year: int
    name: str
    robots: int
    ticks: int
    best: int
    claimed: int | None = None  # since the competition, at github.com/fywu85/lorr


RECORDS = (
    Record(2023, "MR23-I-04", 100, 500, 1741),
    Record(2023, "MR23-I-05", 400, 1000, 7432),
    Record(2023, "MR23-I-08", 800, 2000, 6059),
    Record(2024, "RANDOM-02", 200, 600, 1260, 1408),
    Record(2024, "RANDOM-03", 400, 800, 2368, 2646),
    Record(2024, "RANDOM-05", 800, 2000, 3050, 4254),
)
TICK_SECONDS = 0.25


def _play(file: Path, record: Record, seconds: float, out: Path | None) -> dict[str, Any]:
    """Play one instance, alone on the machine."""
    rules = {"competition": True, "max_ticks": record.ticks, "tick_seconds": seconds}
    (played,) = play_all([Comparison(file, ["windowed"], episodes=1, seed=0, settings=rules)], out)
    run = played.iloc[0]
    return {
        "windowed": run["delivered"],
        "% of best known": 100 * run["delivered"] / record.best,
        "late ticks": run["late_ticks"],
        "refused moves": run["blocked_moves"] + run["masked_actions"],
    }


def reproduce(quick: bool, data: Path | None, out: Path) -> list[Section]:
    """Play the instances that are under `data`, and say where to get the others."""
    rows, lacking = [], []
    for record in RECORDS[:1] if quick else RECORDS:
        place = f"lorr/records/{record.year}/{record.name}.json"
        row: dict[str, Any] = {"instance": record.name, "robots": record.robots}
        row |= {"ticks": record.ticks, "best known": record.best, "claimed since": record.claimed}
        lacking += (absent := missing(data, [place]))
        if data is not None and not absent:
            row |= _play(data / place, record, *((0, None) if quick else (TICK_SECONDS, out)))
        rows.append(row)
    ours = "its default effort" if quick else f"{TICK_SECONDS} s a tick"
    note = (
        f"`windowed` has {ours} on one core. The records had 1 s, in 2024 on 32 virtual cores. "
        "The claims are self-reported: best seeds, tuned for each instance, on 16 cores. "
        f"{where_to_get(dict.fromkeys(lacking))}"
    )
    table = pd.DataFrame(rows)
    counts = {name: "Int64" for name in table if name not in ("instance", "% of best known")}
    return [("Tasks finished by the competition's rules", table.astype(counts), note.strip())]
