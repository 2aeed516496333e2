"""The public files that the reproductions read under `--data DIR`, and where each is published."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

WITH_PARTS = "with the folders agents, maps and tasks that lie beside the problem files"
ORIGINS = {  # a file belongs to the first pattern that fits it
    "kiva/reference.csv": (
        "from the results at github.com/ChristinaTan0704/mapd-framework, as a table with the "
        "columns planner, robots, rate, makespan and service_time"
    ),
    "kiva/rmca/*": (
        "from github.com/nobodyczcz/MCA-RMCA, where rateR-N.task is "
        "examples/kiva-tasks/R-500/N.task"
    ),
    "kiva/*": "from Instances/small or COBRA at github.com/ct2034/cobra",
    "lorr/flow/*": f"from instances at github.com/YueZhang-studyuse/LifelongTA, {WITH_PARTS}",
    "lorr/records/*": (
        "from the year's random domain at github.com/MAPF-Competition/Benchmark-Archive, "
        f"{WITH_PARTS}"
    ),
    "battery/*": "from Environments at github.com/MarcelloBavaroff/Multi-Agent_Pickup_and_Delivery",
}


def _with_parts(data: Path, name: str) -> Iterator[str]:
    """Yield a file, and those that it names if it is a League of Robot Runners problem."""
    yield name
    if name.endswith(".json"):
        with suppress(OSError, ValueError, KeyError, TypeError):  # its reader says what is wrong
            problem = json.loads((data / name).read_bytes())
            for key in ("mapFile", "agentFile", "taskFile"):
                yield str(PurePosixPath(name).parent / problem[key])


def missing(data: Path | None, names: Iterable[str]) -> list[str]:
    """Return those of the files, named from DIR, that are not there."""
    if data is not None:
        needed = (part for name in names for part in _with_parts(data, name))
        names = (name for name in needed if not (data / name).is_file())
    return list(dict.fromkeys(names))


def where_to_get(names: Iterable[str]) -> str:
    """Name some missing files, and say where they are published. Of none, say nothing."""
    groups: dict[str, list[str]] = {}
    for name in names:
        origin = next(text for pattern, text in ORIGINS.items() if fnmatch(name, pattern))
        groups.setdefault(origin, []).append(f"DIR/{name}")
    advice = [
        f"{', '.join(files)} {'are missing: get them' if files[1:] else 'is missing: get it'} "
        f"{origin}."
        for origin, files in groups.items()
    ]
    return " ".join([*advice, "Then pass --data DIR."]) if advice else ""
