import json
from itertools import accumulate

from handmade_traces import event, trace_of
from mapd_env.formats.planviz import write_planviz
from mapd_env.formats.scenarios import read_scenario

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
