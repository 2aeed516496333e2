"""No reader leaves a key, a column or a line unused without a note."""

import json

import pytest

from handmade_traces import example
from mapd_env import InputError, load_scenario, play
from mapd_env.formats.lorr import TURNING
from mapd_env.formats.traces import trace_notes
from sample_files import FILES, load

TASK = "tasks:\n- {start: [0, 2], goal: [2, 0]"


@pytest.mark.parametrize(
    ("name", "old", "new", "note"),
    [
        ("league.json", '"version"', '"speed"', "league.json: these keys are not used: 'speed'."),
        ("league.json", "{", '{"taskAssignmentStrategy": "greedy",', "'taskAssignmentStrategy'"),
        ("league.json", "{", '{"teamSize": 1,', "only the last value counts: 'teamSize'"),
        ("league.agents", "0\n4", "0\n99", "the first on line 5"),
        ("battery.yaml", "n_tasks", "delays", "these keys are not used: 'delays'."),
        ("battery.yaml", "obstacles", "walls", "keys of map are not used: 'walls'."),
        ("battery.yaml", "name: agent0", "speed: 2", "keys of agents are not used: 'speed'."),
        ("battery.yaml", "queue", "power", "keys of charging_stations are not used: 'power'."),
        ("battery.yaml", "n_tasks: 20", TASK + ", due: 9}", "keys of tasks are not used: 'due'."),
        ("battery.yaml", "n_tasks: 20", TASK + "}", "these keys are not used: 'task_freq'."),
        ("battery.yaml", "task_freq: 0.5", "n_tasks: 2", "only the last value counts: 'n_tasks'"),
        ("battery.yaml", "task_freq", "---\ntask_freq", "line 19: only the first document"),
        ("kiva.map", "5000", "77", "its time limit, 77, is not applied"),
        ("kiva.map", "3,4", "4,3", "line 1: the size is read as columns,rows"),
        ("kiva.json", '"name"', '"weights"', "these keys are not used: 'weights'."),
        ("kiva.json", '"n_row": 3', '"n_row": 9', "n_row is 9, but the layout has 3"),
        ("open.map", "octile", "hex", "line 1: the type 'hex' is not used"),
        ("open.map", "....\n", "....height 1\nwidth 1\nmap\n.", "line 7: a second map begins"),
        ("open.scen", "\topen.map\t4\t3\t0", "\tb.map\t4\t3\t0", "name 'open.map', 'b.map'"),
        ("named.yaml", "hall:", "density: 0.3\nhall:", "these keys are not used: 'density'."),
        ("named.yaml", "...\n", "a.A\n", "The capitals, their single goals, are not used."),
        ("ros.yaml", "negate", "inflation", "these keys are not used: 'inflation'."),
        ("ros.yaml", "0.0]", "1.57]", "the origin's yaw is not used"),
        (
            "ours.toml",
            "{ pickup",
            "{ stops = [[0, 2]], pickup",
            "stops are not used: 'pickup', 'de",
        ),
        (
            "ours.toml",
            "{ pickup",
            "{ deadline = 9, pickup",
            "battery scenario, are not used: 'dead",
        ),
        ("tasks.csv", "delivery_column", "delivery_column,kg", "columns are not used: 'kg'."),
        ("tasks.csv", "column\n5,0,2,1,3", "column,\n5,0,2,1,3,7", "line 2: a column with no name"),
        ("tasks.csv", "release", "In seconds\nrelease", "header is skipped: 'In seconds'."),
        ("requests.csv", "announced", "priority", "columns are not used: 'priority'."),
        ("orders.csv", "deadline", "quantity", "columns are not used: 'quantity'."),
        ("orders.csv", "B7", "b 7", "'b 7' and 'B7' are two orders"),
        ("orders.csv", "B7,2,0,3,,", "07,2,0,3,,\n7.0,2,0,3,,", "'07' and '7.0' are two orders"),
    ],
)
def test_what_a_reader_does_not_use_is_noted(folder, edited, name, old, new, note):
    assert note not in " ".join(load(folder, name).notes)
    assert note in " ".join(edited(name, old, new).notes)


@pytest.mark.parametrize(
    "name", ["open.scen", "drawn.txt", "league.json", "kiva.json", "named.yaml", "ours.toml"]
)
def test_a_file_that_is_used_whole_gets_no_note(folder, name):
    assert set(load(folder, name).notes) <= {TURNING}


def test_the_notes_on_a_named_file_reach_the_user(folder):
    (folder / "a.toml").write_text('map = "battery.yaml"')
    notes = " ".join(load_scenario(folder / "a.toml").notes)
    assert "not used: 'queue'" in notes
    assert "only the map and the robots of battery.yaml are used" in notes


@pytest.mark.parametrize("source", ["lifelong/kiva", "open.map", "ours.toml", "named.yaml"])
def test_an_option_that_no_reader_takes_is_refused(folder, source):
    with pytest.raises(InputError, match="cell_size applies only where the file of a picture"):
        load_scenario(folder / source if source in FILES else source, cell_size=1)


@pytest.mark.parametrize("problem", ["battery", "dynamic-orders", "bucket-brigade", "transfer"])
def test_a_trace_s_unknown_keys_are_noted_and_ours_has_none(problem):
    ours = json.loads(json.dumps(play(load_scenario(problem, max_ticks=1), "random", 0).trace))
    assert trace_notes(ours, "a") == []
    assert trace_notes(example() | {"doors": []}, "a") == ["a: these keys are not used: 'doors'."]
