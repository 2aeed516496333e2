"""Writes a run for PlanViz, the viewer of the League of Robot Runners."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mapd_env.formats.text import Location, write_atomically

__all__ = ["write_planviz"]

_MOVES = str.maketrans("NESW.", "DRULW")  # PlanViz calls row + 1 up
_TURNING_MOVES = str.maketrans("NESW.", "FFFFW")  # R and C are the competition's own letters
_STEPS = {"N": (-1, 0), "E": (0, 1), "S": (1, 0), "W": (0, -1)}


@dataclass
class _Leg:
    """An item's way with one robot. PlanViz binds a task to one robot, so each leg is a task."""

    release: int
    stops: list[list[int]]
    robot: int = -1
    chosen: int = 0
    served: list[int] = field(default_factory=list)  # the tick of each stop so far


def write_planviz(trace: Mapping[str, Any], path: Location) -> None:
    """Write the plan to `path`, and the map that PlanViz also needs to `path` + ".map"."""
    robots, rows = trace["robots"], trace["map"]
    ticks = len(robots[0]["moves"])
    turning = "heading" in robots[0]
    letters = _TURNING_MOVES if turning else _MOVES
    paths = [",".join(robot["moves"].translate(letters)) or "W" for robot in robots]
    plan = {
        "actionModel": "MAPF_T" if turning else "MAPF",
        "version": "2023 LoRR",  # the only form in which PlanViz opens a plan without tasks
        "AllValid": "Yes",
        "teamSize": len(robots),
        "start": [[*robot["start"], robot.get("heading", "N/A")] for robot in robots],
        "numTaskFinished": sum(event["type"] == "deliver" for event in trace["events"]),
        "sumOfCost": ticks * len(robots),
        "makespan": ticks,
        "actualPaths": paths,
        "plannerPaths": paths,
        "plannerTimes": [],
        "errors": [],
    }
    competition = "competition" in trace.get("mechanics", ())
    if competition and all("owner" in item and len(item["stops"]) == 1 for item in trace["items"]):
        plan |= _goals(trace)
    elif trace["items"]:
        legs = _legs(trace)
        if competition:
            _choose_after_passing(legs, robots)
        plan |= {"version": "2024 LoRR", **_work(legs, len(robots))}
    write_atomically(path, json.dumps(plan, separators=(",", ":")) + "\n")
    header = ["type octile", f"height {len(rows)}", f"width {len(rows[0])}", "map"]
    write_atomically(os.fspath(path) + ".map", "\n".join([*header, *rows, ""]))


def _goals(trace: Mapping[str, Any]) -> dict[str, Any]:
    """List the tasks, and each robot's [task, tick, what], as in 2023."""
    items = trace["items"]
    done = {event["item"]: event["t"] for event in trace["events"] if event["type"] == "deliver"}
    events: list[list[list[Any]]] = [[] for _ in trace["robots"]]
    for number, item in enumerate(items):
        events[item["owner"]].append([number, item["release"], "assigned"])
        if number in done:
            events[item["owner"]].append([number, done[number], "finished"])
    tasks = [[number, *item["stops"][0]] for number, item in enumerate(items)]
    return {"events": events, "tasks": tasks}


def _choose_after_passing(legs: list[_Leg], robots: Sequence[Mapping[str, Any]]) -> None:
    """Show no task as chosen while its robot passed its first stop, which would have counted."""
    for leg in legs:
        if leg.served:
            moves, row, column = robots[leg.robot]["moves"], 0, 0  # from that stop, going back
            for tick in range(leg.served[0] - 1, leg.chosen - 1, -1):
                down, right = _STEPS.get(moves[tick], (0, 0))
                row, column = row - down, column - right
                if row == column == 0:
                    leg.chosen = tick + 1
                    break


def _work(legs: list[_Leg], num_robots: int) -> dict[str, Any]:
    """List the tasks, each robot's as "tick:task,...", and [tick, robot, task, stops done]."""
    entries: list[list[str]] = [[] for _ in range(num_robots)]
    for number, leg in sorted(enumerate(legs), key=lambda pair: pair[1].chosen):
        if leg.served:
            entries[leg.robot].append(f"{leg.chosen}:{number}")
    schedules = [",".join(tasks) or "0:-1" for tasks in entries]
    return {
        "actualSchedule": schedules,
        "plannerSchedule": schedules,
        "scheduleErrors": [],
        "events": sorted(
            [tick, leg.robot, number, done]
            for number, leg in enumerate(legs)
            for done, tick in enumerate(leg.served, 1)
        ),
        "tasks": [
            [number, leg.release, [part for stop in leg.stops for part in stop]]
            for number, leg in enumerate(legs)
        ],
    }


def _legs(trace: Mapping[str, Any]) -> list[_Leg]:
    """Cut each item's way at its handovers and shelf drops. Its first leg has its own number.

    A trace does not say when a robot chose a task. So each is shown from when both the task and
    the robot were there to be matched: its release, or the robot's stop before.
    """
    legs = [_Leg(item["release"], list(item["stops"])) for item in trace["items"]]
    current = list(legs)
    free_from = [0] * len(trace["robots"])
    for event in trace["events"]:
        kind, robot = event["type"], event.get("robot")
        tick = max(event["t"], 1)  # PlanViz looks for events only after a move
        if kind in ("handover", "drop"):
            leg, done = current[event["item"]], len(current[event["item"]].served)
            left = taken = event.get("at")
            if kind == "handover":  # robots that collide stand side by side
                left, taken = (
                    _position(trace["robots"][event[key]], event["t"]) for key in ("robot", "to")
                )
            legs.append(_Leg(event["t"], [taken, *leg.stops[done:]]))
            current[event["item"]] = legs[-1]
            leg.stops[done:] = [left]
            leg.served.append(tick)
        if kind in ("pickup", "handover"):
            leg = current[event["item"]]
            leg.robot = event["to"] if kind == "handover" else robot
            leg.chosen = min(max(free_from[leg.robot], leg.release) + 1, tick)
            free_from[leg.robot] = event["t"]
        if kind in ("pickup", "handover", "visit", "deliver"):
            leg = current[event["item"]]
            if len(leg.served) < len(leg.stops):  # a single stop is both pickup and delivery
                leg.served.append(tick)
        if robot is not None and kind not in ("handle", "delay"):
            free_from[robot] = event["t"]
    return legs


def _position(robot: Mapping[str, Any], tick: int) -> list[int]:
    north, east, south, west = (robot["moves"].count(letter, 0, tick) for letter in "NESW")
    return [robot["start"][0] + south - north, robot["start"][1] + east - west]
