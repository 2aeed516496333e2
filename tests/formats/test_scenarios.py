import pytest

from mapd_env.errors import InputError
from mapd_env.formats.scenarios import read_scenario, with_tasks
from mapd_env.world.instance import Binding
from sample_files import FILES, contents, load


def test_kiva_tasks_index_the_endpoints_row_by_row(folder):
    scenario = load(folder, "kiva.task")
    assert scenario.layout.starts.tolist() == [0, 11]
    assert scenario.tasks.stops.tolist() == [[2, 8], [7, 2]]
    assert scenario.tasks.terms["release"].tolist() == [0, 7]
    assert scenario.tasks.place(1) == f"{folder / 'kiva.task'}, line 3"


def test_a_movingai_scen_finds_its_map_and_its_x_is_the_column(folder):
    scenario = load(folder, "open.scen")
    assert scenario.layout.rows() == ["....", ".@@.", "...."]
    assert scenario.layout.grid.positions(scenario.tasks.stops[0]) == [[0, 3], [2, 0]]


def test_a_movingai_map_needs_no_type(folder, edited):
    expected = contents(load(folder, "open.map"))
    assert contents(edited("open.map", "type octile\n", "")) == expected


def test_a_league_problem_of_2024_is_a_pool_of_tasks_with_any_number_of_stops(folder):
    scenario = load(folder, "league.json")
    assert scenario.settings == {"num_robots": 2, "pool_ratio": 1.5}
    assert scenario.layout.starts.tolist() == [11, 0, 4]
    assert scenario.tasks.stops.tolist() == [[1, 7, -1], [8, 8, 3]]
    assert scenario.binding == Binding.FREE
    assert "turning" in scenario.notes[0]


@pytest.mark.parametrize("binding", [Binding.GREEDY, Binding.ROUNDROBIN, Binding.ROUNDROBIN_FIXED])
def test_a_league_problem_of_2023_binds_one_task_to_each_robot(edited, binding):
    strategy = binding.name.lower().replace("_", "-")
    old, new = '"version": "2024 LoRR"', f'"taskAssignmentStrategy": "{strategy}"'
    scenario = edited("league.json", old, new)
    assert (scenario.binding, scenario.settings["pool_ratio"]) == (binding, 1)


def test_a_battery_layout_gives_its_cells_and_its_rate_of_tasks(folder):
    scenario = load(folder, "battery.yaml")
    assert (scenario.problem, scenario.settings) == ("battery", {"num_tasks": 20, "task_rate": 0.5})
    assert scenario.layout.rows() == ["n.pc", ".@..", "d..n"]
    assert scenario.layout.starts.tolist() == [11]


def test_our_own_file_draws_a_map_and_lists_robots_and_tasks(folder):
    scenario = load(folder, "ours.toml")
    assert (scenario.name, scenario.problem) == ("Süd", "battery")
    assert scenario.settings == {"move_cost": 0.5}
    assert scenario.layout.starts.tolist() == [9, 1]
    assert scenario.tasks.stops.tolist() == [[2, 8], [2, 7]]


def test_our_own_file_names_other_files_relative_to_itself(folder):
    (folder / "sub").mkdir()
    (folder / "sub" / "a.toml").write_text("map = '../kiva.map'\ntasks = '..\\kiva.task'")
    named = read_scenario(folder / "sub" / "a.toml")
    assert contents(named)[1:] == contents(load(folder, "kiva.task"))[1:]


def test_our_own_file_may_hold_settings_alone(folder):
    (folder / "a.toml").write_text('problem = "bucket-brigade"\n[settings]\nnum_robots = 2')
    scenario = read_scenario(folder / "a.toml")
    assert (scenario.problem, scenario.layout) == ("bucket_brigade", None)


@pytest.mark.parametrize(
    "name", ["kiva.map", "open.map", "open.scen", "league.json", "battery.yaml", "ours.toml"]
)
def test_a_file_without_its_suffix_is_known_by_its_content(folder, name):
    bare = (folder / name).with_suffix("")
    bare.write_text(FILES[name], encoding="utf-8")
    assert contents(read_scenario(bare)) == contents(load(folder, name))


@pytest.mark.parametrize(
    ("name", "cause"), [("kiva.task", "pass tasks with --tasks"), ("trace.json", "is a trace")]
)
def test_a_file_that_is_no_scenario_is_told_where_it_belongs(folder, name, cause):
    with pytest.raises(InputError, match=cause):
        read_scenario(folder / name)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("kiva.map", ".@@e", ".@e", "kiva.map, line 6: the map is ragged"),
        ("kiva.map", ".@@e", ".@xe", "kiva.map, line 6: 'x' in column 2"),
        ("kiva.map", "\n2\n", "\n200001\n", "line 3: 200,001 robots are more than the limit"),
        ("kiva.map", "3,4", "9999,9999", "line 1: 99,980,001 cells are more than the limit"),
        ("kiva.task", "7\t1", "7\t3", "line 3: pickup 3 is not a task endpoint; kiva has 3, num"),
        ("kiva.task", "7\t1", "-7\t1", "kiva.task, line 3: release is '-7'"),
        ("kiva.task", "2\t0\t0", "2\t0\t500000", "line 2: the delivery's dwell is 500000"),
        ("kiva.task", "2\n", "3\n", "line 1: the count says 3 tasks, but only 2 follow"),
        ("kiva.task", "2\n", "1\n", "line 1: the count says 1 tasks, but more follow, from line 3"),
        ("kiva.task", "2\n", "5000001\n", "line 1: 5,000,001 tasks are more than the limit"),
        ("kiva.task", "2\n", "", "begin with the number of tasks"),
        ("open.map", "height 3", "height 4", "line 2: the header says 4 rows, but only 3 follow"),
        ("open.map", "width 4\n", "", "line 3: the header has no width"),
        ("open.scen", "4\t3\t3\t0", "4\t3\t4\t0", "line 2: pickup (0, 4) is off the map"),
        ("open.scen", "4\t3\t3", "5\t3\t3", "line 2: this task is for open.map, 5 wide"),
        ("drawn.txt", "r.pc", "hello", "line 1: no known format begins with 'hello'"),
        ("league.json", "league.agents", "gone", "league.json, agentFile: gone: there is no such"),
        ("league.json", ": 2,", ": 4,", "line 4: teamSize is 4; league.agents lists only 3"),
        ("league.json", ": 2,", ": 2", "league.json, line 5: this is not valid JSON"),
        ("league.json", "1.5", "NaN", "line 6: numTasksReveal is nan"),
        ("league.json", '"version"', '"taskAssignmentStrategy"', "line 7: unknown taskAssign"),
        ("league.agents", "11", "12", "league.agents, line 3: cell 12 is off the map"),
        ("league.agents", "11", "0", "line 4: the agent on line 3 starts on cell 0 too"),
        ("league.tasks", "1,7", "1,5", "league.tasks, line 3: cell 5, at (1, 1), is on a wall"),
        ("league.tasks", "1,7", "1" + ",7" * 64, "line 3: 65 stops are more than the limit"),
        ("battery.yaml", "[0, 2]", "[1, 1]", "start_locations 0: (1, 1) is also an obstacle"),
        ("battery.yaml", "[2, 3]", "[3, 2]", "robot 0: its start (3, 2) is off the map"),
        ("battery.yaml", "goal_locations", "other", "there are no goal_locations"),
        ("battery.yaml", "20", "&a [*a]", "line 17: this is not valid YAML: no anchor 'a'"),
        ("battery.yaml", "n_tasks", "[1]", "line 17: this is not valid YAML: a key must be"),
        ("battery.yaml", "[3, 4]", "[99999, 99999]", "cells are more than the limit"),
        ("battery.yaml", "python/tuple", "python/object/apply:max", "line 7: this is not valid"),
        ("battery.yaml", "20", "[" * 40 + "]" * 40, "limit of 32 deep"),
        ("battery.yaml", "20", "2026-13-01", "this is not valid YAML: month"),
        ("ours.toml", ".@@d", ".@d", "ours.toml, line 6: the map is ragged"),
        ("ours.toml", "format = 1", "format = 2", "format is 2"),
        ("ours.toml", "robots =", "robot =", "Did you mean 'robots'?"),
        ("ours.toml", "move_cost", "tasks", "move it above the line [settings]"),
        ("ours.toml", "[0, 1]]", "[2, 1]]", "robot 1: robot 0 starts on (2, 1) too"),
        ("ours.toml", "[[2, 1], [0, 1]]", "5", "robots is 5; give a list of [row, column], or num"),
        ("ours.toml", '"battery"', "battery", "not valid TOML: Invalid value (at line 3"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_cause(refusal, name, old, new, message):
    assert message in refusal(name, old, new)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("league.json", ": 2,", ": 2.0,"),
        ("ros.yaml", "negate: 0", 'negate: "0"'),
        ("ros.yaml", "resolution: 0.5", "resolution:\u00a05e-1"),
        ("tasks.csv", "5,0,2", "\uff15,0,2"),
    ],
)
def test_a_number_may_be_typed_in_other_ways(folder, edited, name, old, new):
    expected = contents(load(folder, name))
    assert contents(edited(name, old, new)) == expected


def test_yaml_may_repeat_and_merge_its_own_parts(edited):
    agents = "-   &first {start: [2, 3]}\n-   <<: *first\n    start: [0, 1]\n"
    scenario = edited("battery.yaml", "-   start: [2, 3]\n", agents)
    assert scenario.layout.starts.tolist() == [11, 1]


def test_one_long_task_among_very_many_is_refused(refusal, monkeypatch):
    monkeypatch.setattr("mapd_env.formats.lorr.MAX_STOP_TABLE", 7)
    assert "8 stops, with every task counted as" in refusal("league.tasks", "1,7", "1,7,1,7")


def test_yaml_aliases_that_multiply_are_refused_before_they_are_built(refusal):
    levels = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * 9)}]" for n in range(1, 12)]
    bomb = "\n".join(["k0: &k0 [0]", *levels, "n_tasks: *k11"])
    assert "values are more than the limit" in refusal("battery.yaml", "n_tasks: 20", bomb)


@pytest.mark.parametrize(
    ("name", "tasks", "shape", "robots", "count"),
    [
        ("kiva/kiva-50-500-5.map", "kiva/kiva-1.task", (21, 35), 50, 500),
        ("kiva/kiva-500-1000-50.map", "kiva/kiva-1000-50.task", (81, 101), 500, 1000),
        ("movingai/warehouse-10-20-10-2-1-random-1.scen", None, (63, 161), 0, 1000),
        ("lorr/2023/warehouse.domain/warehouse_small_10.json", None, (33, 57), 10, 20_000),
        ("lorr/flow/random/random_1200.json", None, (64, 64), 1200, 5000),
        ("battery/input_big_battery.yaml", None, (40, 40), 25, 0),
    ],
)
def test_the_public_files_hold_what_they_declare(shared_data, name, tasks, shape, robots, count):
    scenario = read_scenario(shared_data / name)
    if tasks:
        scenario = with_tasks(scenario, shared_data / tasks, scenario.layout)
    layout = scenario.layout
    assert (layout.grid.free.shape, len(layout.starts)) == (shape, robots)
    assert len(scenario.tasks or ()) == count
