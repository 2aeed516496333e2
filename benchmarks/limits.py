"""Input just under each limit: the time and memory until it is read, and played or refused.

Each case has a process of its own, with a cap on both. Arguments pick cases by their first words.
"""

import gzip
import json
import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PIL import Image

from mapd_env import InputError, check_trace, load_scenario, play
from mapd_env.evaluation.episode import Stopwatch
from mapd_env.formats.traces import read_trace

CAP_BYTES, CAP_SECONDS = 6 << 30, 45  # of address space, and of CPU time
TASKS = 5_000_000
ENDS = "pickup_row,pickup_column,delivery_row,delivery_column"
FLOOR = "r.e.e\n....d\n"
LEAGUE = {"mapFile": "a.map", "agentFile": "a.agents", "taskFile": "a.tasks", "teamSize": 1}


def numbered(line: str, count: int = TASKS) -> str:
    """Repeat a line, with its number in place of `#`."""
    before, after = line.split("#")
    return before + f"{after}\n{before}".join(map(str, range(count))) + f"{after}\n"


def open_map(side: int) -> str:
    """Draw a square MovingAI map."""
    return f"height {side}\nwidth {side}\nmap\n" + ("." * side + "\n") * side


def league(line: str, count: int) -> dict[str, str]:
    """Make a League of Robot Runners problem with one task repeated."""
    files = {"a.json": json.dumps(LEAGUE), "a.map": open_map(3), "a.agents": "1\n0"}
    return files | {"a.tasks": f"{count}\n" + f"{line}\n" * count}


def flood(entry: str, count: int) -> dict[str, bytes]:
    """Make a small compressed trace whose items are all `entry`."""
    head = '{"format":1,"problem":"lifelong","map":["."],"robots":[{"start":[0,0],"moves":""}],'
    content = head + '"events":[],"metrics":{},"items":[' + f"{entry}," * count + "0]}"
    return {"trace.json.gz": gzip.compress(content.encode(), 3)}


def layout(obstacles: int) -> str:
    """Make a YAML layout with so many obstacles."""
    head = "agents: [{start: [0, 0]}]\nmap:\n dimensions: [2000, 1000]\n"
    marks = " start_locations: [[0, 1]]\n goal_locations: [[0, 2]]\n obstacles: ["
    return head + marks + ",".join(f"[{1 + i // 1000},{i % 1000}]" for i in range(obstacles)) + "]"


# The first file is the scenario. One named tasks.* is its tasks, and "" holds settings.
CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "cells: 4,000 x 4,000": lambda: {"a.map": open_map(4000)},
    "cells: one column": lambda: {"a.txt": ".\n" * 16_000_000},
    "cells: all endpoints, router=token": lambda: {
        "a.txt": "r" + (("e" * 4000 + "\n") * 4000)[1:],
        "": {"router": "token"},
    },
    "pixels: colour": lambda: {
        "a.png": Image.new("RGBA", (10_000, 8000), "white"),
        "": {"cell_size": 12.5},
    },
    "pixels: a PGM in text": lambda: {"a.pgm": "P2 2000 2000 255\n" + "254 " * 4_000_000},
    "robots": lambda: {"a.map": open_map(700), "": {"num_robots": 200_000}},
    "ticks": lambda: {
        "a.txt": FLOOR,
        "tasks.csv": f"release,{ENDS}\n9999990,0,2,0,4",
        "": {"max_ticks": 10_000_000},
    },
    "tasks: kiva": lambda: {"a.txt": FLOOR, "tasks.task": f"{TASKS}\n" + numbered("# 0 1 0 0")},
    "tasks: CSV": lambda: {
        "a.txt": FLOOR,
        "tasks.csv": f"release,{ENDS}\n" + numbered("#,0,2,0,4"),
    },
    "tasks: orders": lambda: {
        "a.txt": FLOOR,
        "tasks.csv": "order,release,row,column\n" + numbered("A#,9,0,2"),
        "": {"problem": "dynamic-orders"},
    },
    "tasks: MovingAI, all at once": lambda: {
        "a.map": open_map(9),
        "tasks.scen": "version 1\n" + "0 a.map 9 9 0 0 5 5 7\n" * TASKS,
    },
    "stops: 6 to a task": lambda: league("1,2,3,4,5,6", TASKS),
    "stops: 64 to a task": lambda: league(",".join("12" * 32), 500_000),
    "lines: comments": lambda: {"a.txt": FLOOR, "tasks.task": "#\n" * 19_999_990 + "1\n0 0 1"},
    "bytes: blanks": lambda: {"a.txt": FLOOR + " " * ((256 << 20) - 20)},
    "TOML": lambda: {"a.toml": 'map = "r.."\ntasks = [' + "[0,[0,1],[0,2]]," * 999_990 + "]"},
    "YAML": lambda: {"a.yaml": layout(1_333_000)},
    "JSON: lists": lambda: flood("[]", 23_999_000),
    "JSON: tables": lambda: flood('{"a":[0]}', 8_999_000),
    "JSON: 84 million lists": lambda: flood("[]", 84_000_000),
}


def attempt(paths: list[Path], settings: dict[str, Any]) -> None:
    """Read, play two ticks with `greedy`, and check the trace. Print each time when it is known."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CAP_SECONDS, CAP_SECONDS))
    tasks = next((path for path in paths if path.stem == "tasks"), None)

    clock = Stopwatch().__enter__()  # to the end of the process; it leaves compiling out

    def report(what: str) -> None:
        print(f"{what} {clock():.1f} s", end=", ", flush=True)

    try:
        if paths[0].name.startswith("trace"):
            trace = read_trace(paths[0])
        else:
            scenario = load_scenario(paths[0], tasks, **{"max_ticks": 2, **settings})
            report("read")
            episode = play(scenario, "greedy", 0)
            report("played")
            trace = episode.trace
        check_trace(trace)
        report("checked")
    except InputError as error:
        report(f"refused ({str(error).rpartition('/')[2][:70]})")
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")


def write(folder: Path, files: dict[str, Any]) -> list[Path]:
    """Write a case's files."""
    for name, content in files.items():
        if isinstance(content, Image.Image):
            content.save(folder / name, compress_level=1)
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in files]


if __name__ == "__main__":
    context = multiprocessing.get_context(
        "forkserver"
    )  # so that no case inherits this one's memory
    for case, make in CASES.items():
        if not case.startswith(tuple(sys.argv[1:]) or ""):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            files = make()
            changes = files.pop("", {})
            print(f"{case:<36}", end="", flush=True)
            child = context.Process(target=attempt, args=(write(Path(scratch), files), changes))
            child.start()
            child.join()
            if child.exitcode:
                print("FAILED, or beyond a cap")
