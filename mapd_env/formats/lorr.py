"""Problem files of the League of Robot Runners, in the forms of 2023 and of 2024 and later."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mapd_env.arrays import NONE, Array
from mapd_env.errors import InputError, unknown
from mapd_env.formats import lorr_timing, movingai
from mapd_env.formats.lists import counted, first_of, wholes
from mapd_env.formats.text import Text, read_named
from mapd_env.world.grid import Grid
from mapd_env.world.instance import Binding
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ITEMS, MAX_ROBOTS, MAX_STOPS, require_at_most
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks

NEEDED = ("mapFile", "agentFile", "taskFile", "teamSize")
STRATEGY = "taskAssignmentStrategy"
MAX_STOP_TABLE = 32_000_000  # tasks x the stops of the longest
STRATEGIES = {
    "greedy": Binding.GREEDY,
    "roundrobin": Binding.ROUNDROBIN,
    "roundrobin-fixed": Binding.ROUNDROBIN_FIXED,
}
TURNING = (
    "The competition's robots spend ticks turning in place. Without the setting competition=true, "
    "throughput here cannot be compared with the competition's scores."
)
NO_LOOKAHEAD = "A robot sees only its current task here, though numTasksReveal is above 1."


def read_problem(text: Text, problem: dict[str, Any]) -> Scenario:
    """Read a problem's JSON, and the map, agent and task files that it names."""
    for key in NEEDED:
        if key not in problem:
            raise InputError(
                f"{text.path}: {key} is missing. A League of Robot Runners problem is a JSON "
                "object with mapFile, agentFile, taskFile and teamSize."
            )
    team, reveal = problem["teamSize"], problem.get("numTasksReveal", 1)
    team = int(team) if type(team) is float and team.is_integer() else team
    if type(team) is not int or team < 1:
        raise _bad(text, "teamSize", team, "give a whole number of 1 or more")
    require_at_most(team, MAX_ROBOTS, "robots", _place_of(text, "teamSize"))
    if type(reveal) not in (int, float) or not 0 < reveal <= MAX_ITEMS / team:
        fix = f"give a number above 0 that keeps the pool within {MAX_ITEMS:,} tasks"
        raise _bad(text, "numTasksReveal", reveal, fix)
    binding = _binding(text, problem)
    bound = binding != Binding.FREE
    text.notes.extend((TURNING, NO_LOOKAHEAD) if bound and reveal > 1 else (TURNING,))
    timing = lorr_timing.timing_settings(text, problem, partial(_bad, text))
    used = (*NEEDED, *lorr_timing.KEYS, "numTasksReveal", "version", *[STRATEGY] * bound)
    text.note_unused(problem, used)
    layout = movingai.read_map(read_named(text, problem["mapFile"], "mapFile"))
    agents = read_named(text, problem["agentFile"], "agentFile")
    layout = _with_agents(agents, layout, team)
    if team > len(layout.starts):
        fix = f"{agents.path} lists only {len(layout.starts):,} agents. Lower it, or list more"
        raise _bad(text, "teamSize", team, fix)
    tasks = read_tasks(read_named(text, problem["taskFile"], "taskFile"), layout.grid)
    settings = {"num_robots": team, "pool_ratio": 1.0 if bound else float(reveal)} | timing
    return Scenario(text.path.stem, "lifelong", settings, layout, tasks, binding)


def read_tasks(text: Text, grid: Grid) -> Tasks:
    """Read a count, then for each task the cells to visit, separated by commas."""
    parts = []
    tasks, longest = 0, 0
    for numbers, lines in counted(text, "tasks", MAX_ITEMS):
        counts = np.array([line.count(",") for line in lines]) + 1
        for index in first_of(counts > MAX_STOPS):
            require_at_most(counts[index], MAX_STOPS, "stops", text.place(numbers[index]))
        tasks, longest = tasks + len(lines), max(longest, int(counts.max()))
        what = f"stops, with every task counted as the longest ({longest}),"
        require_at_most(tasks * longest, MAX_STOP_TABLE, what, text.place(numbers[-1]))
        values = list(map(str.strip, ",".join(lines).split(",")))
        parts.append((numbers, counts, _cells(text, numbers.repeat(counts), values, grid)))
    numbers, counts, cells = map(np.concatenate, zip(*parts, strict=True))
    stops = np.full((tasks, longest), NONE, np.int32)
    stops[np.arange(longest) < counts[:, None]] = cells
    return Tasks.of(stops, source=str(text.path), lines=numbers.tolist())


def _with_agents(text: Text, layout: Layout, team: int) -> Layout:
    """Start robots on the first `team` cells. Sound ones after those serve a larger fleet."""
    line_of: dict[int, int] = {}
    skipped = []
    for numbers, lines in counted(text, "agents", MAX_ROBOTS):
        for number, line in zip(numbers.tolist(), lines, strict=True):
            try:
                cell = _cell(text, line, number, layout.grid)
                if line_of.setdefault(cell, number) != number:
                    raise text.error(
                        number,
                        f"the agent on line {line_of[cell]} starts on cell {cell} too; "
                        "give each its own.",
                    )
            except InputError:
                if len(line_of) < team:
                    raise
                skipped.append(number)
    if skipped:
        text.note(
            f"beyond teamSize, agents with no free cell of their own are left out ({len(skipped):,}"
            f" in all, the first on line {skipped[0]})."
        )
    starts = np.array(list(line_of), np.int32)
    return replace(layout, starts=starts, parking=np.sort(starts))


def _cells(text: Text, numbers: Array, values: list[str], grid: Grid) -> Array:
    def read(index: int) -> int:
        return _cell(text, values[index], numbers[index], grid)

    cells = wholes(values, read)
    for index in first_of((cells >= grid.size) | ~grid.free.take(cells, mode="clip")):
        read(index)
    return cells.astype(np.int32)


def _cell(text: Text, value: str, line: int, grid: Grid) -> int:
    cell = text.whole(value, line, "the cell")
    if cell >= grid.size:
        raise text.error(
            line, f"cell {cell} is off the map, whose cells are numbered 0 to {grid.size - 1}."
        )
    if not grid.free.item(cell):
        raise text.error(
            line, f"cell {cell}, at {grid.position(cell)}, is on a wall; choose a free cell."
        )
    return cell


def _binding(text: Text, problem: dict[str, Any]) -> Binding:
    if STRATEGY not in problem or not str(problem.get("version", "2023")).startswith("2023"):
        return Binding.FREE
    name = str(problem[STRATEGY])[:60].lower().replace("_", "-")
    if name not in STRATEGIES:
        raise InputError(f"{_place_of(text, STRATEGY)}: {unknown(STRATEGY, name, STRATEGIES)}")
    return STRATEGIES[name]


def _place_of(text: Text, key: str) -> str:
    return text.place(text.content.partition(f'"{key}"')[0].count("\n") + 1)


def _bad(text: Text, key: str, value: object, fix: str) -> InputError:
    return InputError(f"{_place_of(text, key)}: {key} is {value!r:.60}; {fix}.")
