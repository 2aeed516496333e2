"""Writes a run for PlanViz, the viewer of the League of Robot Runners."""

import json
import os
from collections.abc import Mapping
from typing import Any

from mapd_env.formats.text import Location, write_atomically

__all__ = ["write_planviz"]

_MOVES = str.maketrans("NESW.", "DRULW")  # PlanViz calls row + 1 up


def write_planviz(trace: Mapping[str, Any], path: Location) -> None:
    """Write the plan to `path`, and the map that PlanViz also needs to `path` + ".map"."""
    robots, rows = trace["robots"], trace["map"]
    ticks = len(robots[0]["moves"])
    paths = [",".join(robot["moves"].translate(_MOVES)) for robot in robots]
    schedules = _schedules(trace)
    plan = {
        "actionModel": "MAPF",
        "version": "2024 LoRR",
        "AllValid": "Yes",
        "teamSize": len(robots),
        "start": [[*robot["start"], "N/A"] for robot in robots],
        "numTaskFinished": sum(event["type"] == "deliver" for event in trace["events"]),
        "sumOfCost": ticks * len(robots),
        "makespan": ticks,
        "actualPaths": paths,
        "plannerPaths": paths,
        "plannerTimes": [],
        "errors": [],
        "actualSchedule": schedules,
        "plannerSchedule": schedules,
        "scheduleErrors": [],
        "events": _events(trace),
        "tasks": [
            [number, item["release"], [part for stop in item["stops"] for part in stop]]
            for number, item in enumerate(trace["items"])
        ],
    }
    write_atomically(path, json.dumps(plan, separators=(",", ":")) + "\n")
    header = ["type octile", f"height {len(rows)}", f"width {len(rows[0])}", "map"]
    write_atomically(os.fspath(path) + ".map", "\n".join([*header, *rows, ""]))


def _events(trace: Mapping[str, Any]) -> list[list[int]]:
    """List [tick, robot, task, stops done] for the first time that each stop is served."""
    done = [0] * len(trace["items"])
    events = []
    for event in trace["events"]:
        if event["type"] not in ("pickup", "visit", "deliver"):
            continue
        item = event["item"]
        again = event["type"] == "pickup" and done[item] > 0  # from a shelf along the way
        if not again and done[item] < len(trace["items"][item]["stops"]):
            done[item] += 1
            events.append([event["t"], event["robot"], item, done[item]])
    return events


def _schedules(trace: Mapping[str, Any]) -> list[str]:
    """List each robot's tasks as "tick:task,...", where -1 is none.

    A trace does not say when a robot chose a task. So each is shown from when both the task and
    the robot were there to be matched: its release, or the robot's event before.
    """
    entries: list[list[str]] = [[] for _ in trace["robots"]]
    free_from = [0] * len(entries)
    for event in trace["events"]:
        if event["type"] in ("pickup", "handover"):
            robot, item = event.get("to", event["robot"]), event["item"]
            chosen = max(free_from[robot], trace["items"][item]["release"])
            entries[robot].append(f"{min(chosen + 1, event['t'])}:{item}")
            free_from[robot] = event["t"]
        if "robot" in event:
            free_from[event["robot"]] = event["t"]
    return [",".join(tasks) or "0:-1" for tasks in entries]
