"""Small files that stand for those which people bring, each with its right result."""

import re
from pathlib import Path

import pytest

from mapd_env import InputError, check_trace, evaluate, load_scenario, make, play

FIELD = Path(__file__).parent / "field"


def opened(name, tasks=None, **settings):
    return load_scenario(FIELD / name, tasks and FIELD / tasks, **settings)


def played(name, tasks=None, **settings):
    episode = play(opened(name, tasks, **settings), "greedy", 0)
    check_trace(episode.trace)
    return episode


@pytest.mark.parametrize(
    ("name", "tasks", "settings", "right"),
    [
        (
            "order-names/floor.txt",
            "order-names/orders.csv",
            {"problem": "dynamic-orders"},
            {"flowtime": 10},
        ),
        ("yaml/listed-tasks.yaml", None, {}, {"released": 1, "delivered": 1}),
        ("late-task/floor.txt", "late-task/t.csv", {}, {"delivered": 2, "makespan": 40_004}),
        ("lorr/spare-agents.json", None, {"max_ticks": 20}, {"delivered": 4}),
        ("lorr/map-twice.json", None, {"max_ticks": 20}, {"delivered": 4}),
        ("yaml/no-chargers.yaml", None, {"problem": "lifelong"}, {"delivered": 1, "makespan": 4}),
        ("yaml/no-chargers.yaml", None, {}, {"delivered": 1, "makespan": 4}),
        ("kiva/stale-header.map", "kiva/one.task", {}, {"delivered": 1, "makespan": 4}),
        ("scen/lists/one.scen", None, {"num_robots": 1}, {"delivered": 1, "makespan": 9}),
        ("floors/tiny.map", None, {"num_tasks": 5}, {"delivered": 5}),
    ],
)
def test_a_file_plays_to_its_right_result(name, tasks, settings, right):
    metrics = played(name, tasks, **settings).metrics
    assert {key: metrics[key] for key in right} == right


def test_the_greedy_strategy_of_2023_goes_through_its_file_once():
    episode = played("lorr/greedy-2023.json", max_ticks=20)
    assert (episode.metrics["delivered"], episode.outcome) == (4, "finished")


def test_the_greedy_strategy_of_2023_serves_robots_from_0_upwards():
    items = played("lorr/greedy-2023.json", max_ticks=20).trace["items"]
    owned = [(item["release"], item["owner"], *item["stops"]) for item in items]
    assert owned == [(0, 0, [0, 2]), (0, 1, [1, 2]), (2, 0, [0, 5]), (2, 1, [1, 5])]


@pytest.mark.parametrize(
    ("name", "settings", "rows"),
    [
        ("kiva/workstation.map", {}, "d.e.e ....."),
        ("kiva/layout.json", {}, "n.e.e ....."),
        ("floors/hashes.txt", {}, ".... .@@. ...."),
        ("floors/named.yaml", {}, ".... .@@. ...."),
        ("floors/room.yaml", {}, ".......@ ........ ..@@.... ..@@.... ........ ........"),
        ("floors/room.yaml", {"cell_size": 1}, "...@ .@.. ...."),
        ("floors/room.pgm", {"cell_size": 2}, "...@ .@.. ...."),
    ],
)
def test_a_floor_is_read_cell_for_cell_and_can_be_played(name, settings, rows):
    assert opened(name, **settings).layout.rows() == rows.split()
    assert played(name, num_tasks=3, **settings).metrics["delivered"] == 3


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("lorr/delays.json", "not used: 'agentSize'."),
        ("lorr/map-twice.json", "twice.map, line 6: a second map begins here."),
        ("lorr/spare-agents.json", "left out (1 in all, the first on line 4)"),
        ("kiva/stale-header.map", "says 1 task endpoints, but the map has 2 'e' cells"),
        ("kiva/stale-header.map", "says 2 robots, but the map has 1 'r' cells"),
        ("scen/lists/one.scen", "its map is taken from"),
    ],
)
def test_what_is_left_out_or_guessed_is_noted(name, note):
    assert note in " ".join(opened(name).notes)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("mapf.yaml", "(MAPF) instance"),
        ("pibt2.txt", "pibt2"),
        ("lilim.txt", "Li and Lim"),
        ("two.grid", "RHCR"),
        ("rware.txt", "RWARE"),
    ],
)
def test_a_foreign_file_is_named_and_so_are_the_formats_that_are_read(name, kind):
    with pytest.raises(InputError, match=f"seems to be .*{re.escape(kind)}.* formats read are"):
        opened(f"foreign/{name}")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", "width=3\nheight=2"),
        ("a.txt", "Note: see: below\n- x"),
        ("a.yaml", "environment:\n  name: Pogema.v0\nmap: a.map"),
        ("a.yaml", "- 1"),
        ("a.json", '{"nodes": [], "edges": []}'),
    ],
)
def test_an_unknown_file_is_called_so_and_not_taken_for_a_broken_one(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=r"(format is unknown|no known format).* formats read are"):
        load_scenario(tmp_path / name)


def test_a_setting_that_is_like_none_gets_no_suggestion():
    with pytest.raises(InputError, match=r"unknown setting 'speed'\. Choose from"):
        make("lifelong/kiva", speed=2)
    with pytest.raises(InputError, match="Did you mean 'task_rate'"):
        make("lifelong/kiva", rate=2)


def test_a_reader_s_option_can_be_swept():
    sweep, settings = {"cell_size": [0.5, 1]}, {"num_robots": 1, "num_tasks": 20}
    room = FIELD / "floors/room.yaml"
    table = evaluate(room, ["greedy"], episodes=1, sweep=sweep, workers=0, **settings)
    assert table["cell_size"].tolist() == [0.5, 1]
    assert table["distance"][0] > table["distance"][1]
