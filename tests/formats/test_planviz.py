import json
from itertools import accumulate

import pytest

from handmade_traces import event, trace_of
from mapd_env import load_scenario, play
from mapd_env.formats.planviz import write_planviz
from mapd_env.formats.scenarios import read_scenario
from render import sketches

STEPS = {"U": (1, 0), "D": (-1, 0), "L": (0, -1), "R": (0, 1), "W": (0, 0)}


def test_a_plan_read_back_gives_the_same_paths_tasks_and_map(tmp_path):
    trace = trace_of(
        "..@ ...",
        [((0, 0), "ES.WN"), ((1, 2), ".....")],
        [(0, [[0, 1], [1, 1], [1, 0]]), (3, [[0, 0]])],
        [
            event(1, "pickup", 0, 0),
            event(2, "visit", 0, 0),
            event(4, "deliver", 0, 0),
            event(5, "pickup", 0, 1),
            event(5, "deliver", 0, 1),
        ],
    )
    write_planviz(trace, tmp_path / "run.json")
    plan = json.loads((tmp_path / "run.json").read_text())
    paths = [
        list(
            accumulate(
                map(STEPS.get, letters.split(",")),
                lambda at, step: (at[0] + step[0], at[1] + step[1]),
                initial=tuple(start[:2]),
            )
        )
        for start, letters in zip(plan["start"], plan["actualPaths"], strict=True)
    ]
    assert paths == [[(0, 0), (0, 1), (1, 1), (1, 1), (1, 0), (0, 0)], [(1, 2)] * 6]
    assert plan["tasks"] == [[0, 0, [0, 1, 1, 1, 1, 0]], [1, 3, [0, 0]]]
    assert plan["events"] == [[1, 0, 0, 1], [2, 0, 0, 2], [4, 0, 0, 3], [5, 0, 1, 1]]
    assert plan["actualSchedule"] == ["1:0,5:1", "0:-1"]
    assert (plan["teamSize"], plan["makespan"], plan["numTaskFinished"]) == (2, 5, 2)
    assert read_scenario(tmp_path / "run.json.map").layout.rows() == trace["map"]


def exported(trace, folder):
    write_planviz(trace, folder / "run.json")
    return json.loads((folder / "run.json").read_text())


@pytest.mark.parametrize(
    "passing",
    [
        [event(2, "handover", 0, 0, to=1)],
        [event(2, "drop", 0, 0, at=[0, 2]), event(2, "pickup", 1, 0)],
    ],
)
def test_an_item_that_changes_robots_is_one_task_for_each(tmp_path, passing):
    events = [event(0, "pickup", 0, 0), *passing, event(3, "deliver", 1, 0)]
    robots = [((0, 0), "EE."), ((0, 2), "..E")]
    plan = exported(trace_of("....", robots, [(0, [[0, 0], [0, 3]])], events), tmp_path)
    assert plan["tasks"] == [[0, 0, [0, 0, 0, 2]], [1, 2, [0, 2, 0, 3]]]
    assert plan["events"] == [[1, 0, 0, 1], [2, 0, 0, 2], [2, 1, 1, 1], [3, 1, 1, 2]]
    assert (plan["actualSchedule"], plan["numTaskFinished"]) == (["1:0", "2:1"], 1)


def test_each_robot_serves_a_handover_on_its_own_cell_and_a_hold_ends_no_task(tmp_path):
    plan = exported(sketches.fulfilment(), tmp_path)
    assert plan["tasks"][::2] == [[0, 0, [0, 0, 0, 1]], [2, 8, [0, 2, 0, 3]]]
    assert plan["actualSchedule"] == ["1:0", "8:2"]


def test_in_a_played_relay_each_task_is_given_once_and_served_by_its_robot(tmp_path):
    trace = play(load_scenario("bucket-brigade/tall", max_ticks=600), "cooperative", 0).trace
    plan = exported(trace, tmp_path)
    assert len(plan["tasks"]) > len(trace["items"])
    given = {}
    for robot, schedule in enumerate(plan["actualSchedule"]):
        for tick, task in (map(int, entry.split(":")) for entry in schedule.split(",")):
            assert task == -1 or task not in given
            given[task] = robot, tick
    for tick, robot, task, _ in plan["events"]:
        assert robot == given[task][0]
        assert tick >= given[task][1] >= max(1, plan["tasks"][task][1])


def test_a_run_without_tasks_is_written_in_the_form_that_needs_none(tmp_path):
    plan = exported(trace_of("..", [((0, 0), "E")], [], []), tmp_path)
    assert (plan["version"], plan["actualPaths"]) == ("2023 LoRR", ["R"])
    assert not plan.keys() & {"tasks", "events", "actualSchedule"}
