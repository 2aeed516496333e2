"""From a competition's output file and its problem to a trace, which the checker can then judge.

Tasks come from the problem, and stops are counted from the paths. What the output says of either
is only compared.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from mapd_env.arrays import NONE, Cells
from mapd_env.errors import InputError
from mapd_env.evaluation.checker import CheckFailed
from mapd_env.evaluation.checker.motion import follow_moves
from mapd_env.evaluation.checker.record import Record
from mapd_env.evaluation.checker.turning import COMPASS
from mapd_env.formats.lorr import NO_LOOKAHEAD
from mapd_env.formats.lorr_solutions import Solution
from mapd_env.formats.traces import FORMAT
from mapd_env.world.instance import Binding
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks


def trace_of_solution(solution: Solution, problem: Scenario) -> dict[str, Any]:
    """Play a solution's actions and schedule by the competition's rules.

    Raises InputError if it is for another problem, and CheckFailed if it breaks a rule.
    """
    layout, tasks = _require_fit(solution, problem)
    robots, ratio = len(solution.starts), problem.settings["pool_ratio"]
    trace: dict[str, Any] = {
        "format": FORMAT,
        "problem": "lifelong",
        "mechanics": ["collisions", "turning", "competition"],
        "scenario": problem.name,
        "policy": solution.source.replace("\\", "/").rpartition("/")[2],
        "config": {"num_robots": robots, "pool_ratio": ratio, "turn_ticks": 1, "competition": True},
        "outcome": "time limit",
        "map": layout.grid.rows(),
        "robots": [
            {"start": [row, column], "heading": heading, "moves": _moves(heading, path)}
            for (row, column, heading), path in zip(solution.starts, solution.paths, strict=True)
        ],
        "items": [],
        "events": [],
    }
    cells = follow_moves(Record(trace), collide=True)
    pool = _Pool(layout, tasks, problem.binding, robots)
    pool.play(cells, solution.schedule or (), max(1, int(ratio * robots + 1e-9)))
    _require_claims(solution, pool)
    return trace | {"items": pool.items, "events": pool.events}


def _require_fit(solution: Solution, problem: Scenario) -> tuple[Layout, Tasks]:
    layout, tasks, source = problem.layout, problem.tasks, solution.source
    if layout is None or tasks is None or not {"pool_ratio", "num_robots"} <= set(problem.settings):
        raise InputError(
            f"{problem.name} is not a League of Robot Runners problem. Name the JSON file that has "
            "mapFile, agentFile and taskFile."
        )
    if problem.settings.get("move_ticks", 1) != 1 or problem.settings.get("delay_probability"):
        raise InputError(
            f"{problem.name} has the slow actions or the delays of 2026, and only outputs of 2023 "
            "and 2024 are checked this way. For a run of ours, check its trace."
        )
    advice = "Name the problem that it was made for."
    if len(solution.starts) != (team := problem.settings["num_robots"]):
        raise InputError(
            f"{source} has {len(solution.starts):,} robots, and {problem.name} {team:,}. {advice}"
        )
    for robot, (start, cell) in enumerate(zip(solution.starts, layout.starts, strict=False)):
        if start != (wanted := (*layout.grid.position(cell), "E")):
            raise InputError(
                f"{source}: robot {robot} starts as {start}, but in {problem.name} as {wanted}. "
                f"{advice}"
            )
    if problem.binding == Binding.FREE and solution.schedule is None:
        raise InputError(
            f"{source}: actualSchedule is missing, and {problem.name} lets the team choose its "
            "tasks. Give the full output."
        )
    if problem.binding == Binding.GREEDY and NO_LOOKAHEAD in problem.notes:
        raise InputError(f"{problem.name}: greedy with numTasksReveal above 1 is not played.")
    return layout, tasks


def _moves(heading: str, path: str) -> str:
    """Write a path in a trace's letters, in which a move forward is named by its direction."""
    letters = np.frombuffer(path.replace("W", ".").encode(), np.uint8)
    spin = (letters == ord("R")).cumsum() - (letters == ord("C")).cumsum()
    facing = np.frombuffer(COMPASS.encode(), np.uint8)[(COMPASS.index(heading) + spin) % 4]
    return np.where(letters == ord("F"), facing, letters).tobytes().decode()


class _Pool:
    """The competition's task manager. Tasks are numbered in the order of their release."""

    def __init__(self, layout: Layout, tasks: Tasks, binding: Binding, robots: int) -> None:
        self.grid, self.tasks, self.binding = layout.grid, tasks, binding
        self.items: list[dict[str, Any]] = []
        self.events: list[dict[str, Any]] = []
        self.stops: list[tuple[int, int]] = []  # the tick and the robot of each
        self.left: dict[int, list[int]] = {}  # the cells that each unfinished task has yet to see
        self.holder: dict[int, int] = {}
        self.task_of, self.finished = [NONE] * robots, [0] * robots
        self.goals = np.full(robots, NONE)

    def play(self, cells: Cells, schedule: Sequence[tuple[int, int, int]], size: int) -> None:
        """In each tick: move, apply the schedule, count stops, reveal."""
        changes: defaultdict[int, dict[int, int]] = defaultdict(dict)
        for tick, robot, task in schedule if self.binding == Binding.FREE else ():
            changes[max(tick, 1)][robot] = task
        for place in range(size):
            self._reveal(0, place)
        for tick in range(1, cells.shape[1]):
            self._reassign(tick, changes.get(tick, {}))
            arrived = np.flatnonzero(cells[:, tick] == self.goals).tolist()
            for robot in [robot for robot in arrived if self._serve(tick, robot)]:
                self._reveal(tick, robot)

    def _reveal(self, tick: int, robot: int) -> None:
        """Release the next task. In 2023 it is bound to the robot that has none."""
        number = line = len(self.items)
        if self.binding > Binding.GREEDY:
            line = robot + self.finished[robot] * len(self.task_of)
        if line >= len(self.tasks) and self.binding in (Binding.GREEDY, Binding.ROUNDROBIN_FIXED):
            return
        stops = self.tasks.stops[line % len(self.tasks)]
        self.left[number] = stops[stops != NONE].tolist()
        self.items.append({"release": tick, "stops": self.grid.positions(stops[stops != NONE])})
        if self.binding != Binding.FREE:
            self.items[number]["owner"] = robot
            self._give(robot, number)

    def _give(self, robot: int, task: int) -> None:
        self.holder.pop(self.task_of[robot], None)
        self.task_of[robot], self.goals[robot] = task, NONE if task == NONE else self.left[task][0]
        if task != NONE:
            self.holder[task] = robot

    def _is_begun(self, task: int) -> bool:
        return task != NONE and len(self.left[task]) < len(self.items[task]["stops"])

    def _reassign(self, tick: int, wanted: dict[int, int]) -> None:
        for robot, task in wanted.items():
            held, other = self.task_of[robot], self.holder.get(task, robot)
            if task != NONE and task not in self.left:
                state = "finished" if task < len(self.items) else "not revealed yet"
                raise CheckFailed(
                    "schedule", f"it is given task {task}, which is {state}", tick, robot
                )
            if held != task and self._is_begun(held):
                raise CheckFailed("schedule", f"it leaves task {held}, once begun", tick, robot)
            if other != robot and (self._is_begun(task) or wanted.get(other) == task):
                detail = f"it is given task {task}, which robot {other} has"
                raise CheckFailed("schedule", detail, tick, robot)
            self._give(other, NONE)
            self._give(robot, task)

    def _serve(self, tick: int, robot: int) -> bool:
        """Count a robot's next stop, and tell whether that finishes its task."""
        task = self.task_of[robot]
        kinds = [] if self._is_begun(task) else ["pickup"]
        del self.left[task][0]
        done = not self.left[task]
        kinds = [*kinds, "deliver"] if done else kinds or ["visit"]
        self.events += [{"t": tick, "robot": robot, "type": kind, "item": task} for kind in kinds]
        self.stops.append((tick, robot))
        self._give(robot, NONE if done else task)
        if done:
            del self.left[task]
            self.finished[robot] += 1
        return done


def _require_claims(solution: Solution, pool: _Pool) -> None:
    if solution.stops is not None:
        claimed, counted = Counter(solution.stops), Counter(pool.stops)
        for tick, robot in sorted((claimed - counted) + (counted - claimed)):
            detail = (
                f"the events list {claimed[tick, robot]} stops for it, but its path and the "
                f"problem's tasks give {counted[tick, robot]}"
            )
            raise CheckFailed("events", detail, tick, robot)
    if solution.finished not in (None, total := sum(pool.finished)):
        detail = f"numTaskFinished is {solution.finished}, but the paths finish {total} tasks"
        raise CheckFailed("metrics", detail)
