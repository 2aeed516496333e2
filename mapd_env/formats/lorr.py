"""Problem files of the League of Robot Runners, in the forms of 2023 and of 2024 and later."""

from dataclasses import replace
from typing import Any

import numpy as np

from mapd_env.errors import InputError, unknown
from mapd_env.formats import movingai
from mapd_env.formats.lists import counted
from mapd_env.formats.text import Text, read_named
from mapd_env.world.grid import Grid
from mapd_env.world.instance import Binding
from mapd_env.world.layout import Layout
from mapd_env.world.limits import MAX_ITEMS, MAX_ROBOTS, MAX_STOPS, require_at_most
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks, padded

STRATEGIES = {
    "greedy": Binding.GREEDY,
    "roundrobin": Binding.ROUNDROBIN,
    "roundrobin-fixed": Binding.ROUNDROBIN_FIXED,
}
TURNING = (
    "The competition's robots spend ticks turning in place. Ours move four ways without turning, "
    "so throughput here cannot be compared with the competition's scores."
)
NO_LOOKAHEAD = "A robot sees only its current task here, though numTasksReveal is above 1."


def read_problem(text: Text) -> Scenario:
    """Read a problem's JSON, and the map, agent and task files that it names."""
    problem = text.json()
    if isinstance(problem, dict) and "robots" in problem and "events" in problem:
        raise InputError(f"{text.path}: this is a trace, not a scenario; `mapd check` reads it.")
    for key in ("mapFile", "agentFile", "taskFile", "teamSize"):
        if not isinstance(problem, dict) or key not in problem:
            raise InputError(
                f"{text.path}: {key} is missing. A League of Robot Runners problem is a JSON "
                "object with mapFile, agentFile, taskFile and teamSize."
            )
    team, reveal = problem["teamSize"], problem.get("numTasksReveal", 1)
    if type(team) is not int or team < 1:
        raise _bad(text, "teamSize", team, "give a whole number of 1 or more")
    require_at_most(team, MAX_ROBOTS, "robots", _place_of(text, "teamSize"))
    if type(reveal) not in (int, float) or not 0 < reveal <= MAX_ITEMS / team:
        fix = f"give a number above 0 that keeps the pool within {MAX_ITEMS:,} tasks"
        raise _bad(text, "numTasksReveal", reveal, fix)
    binding = _binding(text, problem)
    layout = movingai.read_map(read_named(text, problem["mapFile"], "mapFile"))
    agents = read_named(text, problem["agentFile"], "agentFile")
    layout = _with_agents(agents, layout)
    if team > len(layout.starts):
        fix = f"{agents.path} lists only {len(layout.starts):,} agents. Lower it, or list more"
        raise _bad(text, "teamSize", team, fix)
    tasks = read_tasks(read_named(text, problem["taskFile"], "taskFile"), layout.grid)
    bound = binding != Binding.FREE
    settings = {"num_robots": team, "pool_ratio": 1.0 if bound else float(reveal)}
    notes = (TURNING, NO_LOOKAHEAD) if bound and reveal > 1 else (TURNING,)
    return Scenario(text.path.stem, "lifelong", settings, layout, tasks, binding, notes)


def read_tasks(text: Text, grid: Grid) -> Tasks:
    """Read a count, then for each task the cells to visit, separated by commas."""
    entries = counted(text, "tasks", MAX_ITEMS)
    free = grid.free.tobytes()
    stops = []
    for number, line in entries:
        if line.count(",") >= MAX_STOPS:
            require_at_most(line.count(",") + 1, MAX_STOPS, "stops", text.place(number))
        stops.append([_cell(text, field, number, grid, free) for field in line.split(",")])
    return Tasks.of(padded(stops), source=str(text.path), lines=[e.number for e in entries])


def _with_agents(text: Text, layout: Layout) -> Layout:
    free = layout.grid.free.tobytes()
    line_of: dict[int, int] = {}
    for number, line in counted(text, "agents", MAX_ROBOTS):
        cell = _cell(text, line, number, layout.grid, free)
        if line_of.setdefault(cell, number) != number:
            raise text.error(
                number,
                f"the agent on line {line_of[cell]} starts on cell {cell} too; give each its own.",
            )
    starts = np.array(list(line_of), np.int32)
    return replace(layout, starts=starts, parking=np.sort(starts))


def _cell(text: Text, field: str, line: int, grid: Grid, free: bytes) -> int:
    cell = text.whole(field, line, "the cell")
    if cell >= grid.size:
        raise text.error(
            line, f"cell {cell} is off the map, whose cells are numbered 0 to {grid.size - 1}."
        )
    if not free[cell]:
        raise text.error(
            line, f"cell {cell}, at {grid.position(cell)}, is on a wall; choose a free cell."
        )
    return cell


def _binding(text: Text, problem: dict[str, Any]) -> Binding:
    key = "taskAssignmentStrategy"
    if key not in problem or not str(problem.get("version", "2023")).startswith("2023"):
        return Binding.FREE
    name = str(problem[key])[:60].lower().replace("_", "-")
    if name not in STRATEGIES:
        raise InputError(f"{_place_of(text, key)}: {unknown(key, name, STRATEGIES)}")
    return STRATEGIES[name]


def _place_of(text: Text, key: str) -> str:
    return text.place(text.content.partition(f'"{key}"')[0].count("\n") + 1)


def _bad(text: Text, key: str, value: object, fix: str) -> InputError:
    return InputError(f"{_place_of(text, key)}: {key} is {value!r:.60}; {fix}.")
