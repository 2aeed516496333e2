import gzip
import json
import subprocess
import sys
from importlib import metadata
from typing import NamedTuple

import pandas as pd
import pytest

from mapd_env.cli import main
from mapd_env.cli.options import parse_settings, parse_sweep

SMALL = "lifelong/kiva --set num_robots=4 --set num_tasks=8"
SAMPLES = "evaluation.sample_policies"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def mapd(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Makes a group of entry points hold the given ones, from modules in the test's folder."""
    monkeypatch.syspath_prepend(tmp_path)
    installed = metadata.entry_points

    def replace(wanted, **values):
        entries = metadata.EntryPoints(
            metadata.EntryPoint(*pair, wanted) for pair in values.items()
        )
        monkeypatch.setattr(
            metadata,
            "entry_points",
            lambda group: entries if group == wanted else installed(group=group),
        )

    return replace


def test_help_names_every_command_and_imports_nothing_heavy():
    script = "import sys; sys.argv[0] = 'mapd'; from mapd_env.cli import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", script, "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "torch", "rich", "pydantic", "gymnasium"}
    listed = [line.split()[0] for line in result.stdout.split("Commands:\n")[1].splitlines()]
    assert listed == ["list", "run", "eval", "report", "check", "reproduce", "train"]


def test_list_shows_presets_and_policies_and_a_presets_settings(mapd):
    assert "lifelong/kiva" in mapd("list").out
    assert "hungarian" in json.loads(mapd("list --json").out)["lifelong"]["policies"]
    assert "num_robots=64" in mapd("list lifelong/random").out


def test_run_plays_a_map_with_a_file_of_tasks(mapd, tmp_path):
    (tmp_path / "line.map").write_text("2,5\n2\n1\n100\nr.e.e\n.....\n")
    (tmp_path / "one.task").write_text("1\n3 0 1 0 0\n")
    found = json.loads(mapd("run line.map --tasks one.task --policy tp --seed 4 --json").out)
    assert (found["policy"], found["seed"]) == ("tp", 4)
    assert (found["metrics"]["makespan"], found["metrics"]["service_time"]) == (7, 4)
    assert found["timing"].keys() >= {"policy_seconds", "max_tick_seconds"}


def test_run_saves_a_trace_a_picture_and_a_planviz_file(mapd, tmp_path):
    ran = mapd(f"run {SMALL} -p tp --trace new/t.json.gz --render t.png --planviz viz.json")
    assert ran.code == 0 and "finished" in ran.out
    assert json.loads(mapd("check new/t.json.gz --json").out)["metrics"]["delivered"] == 8
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "viz.json").read_text())["numTaskFinished"] == 8


def test_check_exits_1_on_a_trace_that_lies(mapd, tmp_path):
    mapd(f"run {SMALL} -p greedy --trace t.json")
    trace = json.loads((tmp_path / "t.json").read_text())
    trace["metrics"]["makespan"] -= 1
    (tmp_path / "t.json").write_text(json.dumps(trace))
    checked = mapd("check t.json")
    assert checked.code == 1 and "makespan" in checked.err


def test_check_refuses_a_flood_of_empty_items_before_it_parses_them(mapd, tmp_path, monkeypatch):
    first, million, last = map(gzip.compress, (b'{"format":1,"items":[', b"[]," * 10**6, b"[]]}"))
    (tmp_path / "t.json.gz").write_bytes(first + million * 84 + last)
    monkeypatch.setattr(json, "loads", None)
    assert mapd("check t.json.gz").code == 2


def test_a_stalled_or_cut_run_says_so(mapd):
    stalled = mapd(f"run {SMALL} -p {SAMPLES}:Idle --set stall_ticks=20").err
    assert "stalled" in stalled and "No robot is on its way" in stalled
    assert "time limit" in mapd(f"run {SMALL} -p greedy --set max_ticks=5").err
    assert "time limit" in mapd(f"eval {SMALL} -p greedy --set max_ticks=5 --workers 0").err
    assert "warning" not in mapd(f"run {SMALL} -p greedy").err


def test_a_cut_run_counts_the_tasks_that_had_not_come(mapd, tmp_path):
    (tmp_path / "line.map").write_text("2,5\n2\n1\n100\nr.e.e\n.....\n")
    (tmp_path / "late.task").write_text("2\n0 0 1 0 0\n500 0 1 0 0\n")
    cut = "line.map --tasks late.task -p greedy --set max_ticks=50"
    assert "0 items unfinished, and 1 not yet released" in mapd(f"run {cut}").err
    compared = mapd(f"eval {cut} --episodes 1 --workers 0 --metric makespan --json")
    assert "time limit" in compared.err and json.loads(compared.out)["summary"][0]["cut"] == 1
    assert "warning" not in mapd(f"run {SMALL} -p greedy --set pool_ratio=1 --set max_ticks=5").err


def test_run_and_check_mark_a_clairvoyant_policy(mapd):
    ran = mapd(f"run {SMALL} -p {SAMPLES}:Copier --trace t.json")
    assert "Copier (clairvoyant), seed 0" in ran.out and "env.fork" in ran.err
    assert "clairvoyant" in mapd("check t.json").err
    assert json.loads(mapd(f"run {SMALL} -p {SAMPLES}:Copier --json").out)["clairvoyant"] is True
    compared = mapd(f"eval {SMALL} -p random -p {SAMPLES}:Copier --workers 0")
    (line,) = [line for line in compared.out.splitlines() if "Copier (clairvoyant) " in line][:1]
    assert line.split()[-2:] == ["no", "verdict"]


def test_a_users_problem_is_listed_run_checked_and_compared(mapd, tmp_path):
    fair = "evaluation.sample_problems:Fair"
    listed = json.loads(mapd(f"list {fair} --json").out)[fair]
    assert "hungarian" in listed["policies"] and listed["settings"]["num_robots"]["value"] == 3
    ran = mapd(f"run {fair} -p tp --trace t.json")
    assert [line.split()[0] for line in ran.out.splitlines() if "(headline)" in line] == [
        "evenness"
    ]
    checked = mapd("check t.json")
    assert checked.code == 0 and "cannot recompute evenness, most: by one" in checked.err
    assert "higher evenness is better" in mapd(f"eval {fair} -p tp --episodes 1 --workers 0").out


def test_check_says_when_a_trace_was_played_under_other_rules(mapd):
    ghosts = "evaluation.sample_problems:Ghosts -p random --set max_ticks=30"
    assert mapd(f"run {ghosts} --trace t.json").code == 0
    assert "valid only without collisions" in mapd("check t.json").out
    assert json.loads(mapd("check t.json --json").out)["changed_rules"] == "without collisions"
    assert "1 of 1 episodes passed" in mapd(f"eval {ghosts} --episodes 1 --workers 0").err


def test_report_prints_what_eval_printed(mapd):
    compared = mapd(f"eval {SMALL} -p greedy --episodes 2 --workers 0 --out first --json")
    assert json.loads(mapd("report first --json").out) == json.loads(compared.out)


def test_eval_prints_one_json_value_whatever_a_policy_prints(mapd):
    chatty = f"{SAMPLES}:Chatty"
    ran = mapd(f"eval {SMALL} -p tp -p {chatty} --episodes 3 --seed 5 --workers 0 --json")
    found = json.loads(ran.out)
    assert "thinking aloud" in ran.err
    played = [(one["policy"], one["seed"]) for one in found["episodes"]]
    assert played == [(policy, seed) for policy in ("tp", chatty) for seed in (5, 6, 7)]
    alone = json.loads(mapd(f"run {SMALL} -p {chatty} --seed 7 --json").out)
    assert found["episodes"][-1]["metrics"] == alone["metrics"]
    times = [one["metrics"]["service_time"] for one in found["episodes"]]
    difference = found["summary"][1]["versus"]["difference"]["value"]
    assert difference == pytest.approx((sum(times[3:]) - sum(times[:3])) / 3)


def test_eval_calls_the_same_policy_no_different_and_a_random_one_worse(mapd, tmp_path):
    (tmp_path / "same.toml").write_text(
        'scenario = "lifelong/kiva"\npolicies = { a = "greedy", b = "greedy", c = "random" }\n'
        "settings = { num_robots = 4, num_tasks = 30 }"
    )
    _, _, _, a, b, c, *_ = mapd("eval same.toml --workers 0").out.splitlines()
    assert a.split()[::4] == ["a", "baseline"]
    assert b.split()[-4:] == ["0/10", "no", "clear", "difference"]
    assert c.split()[-1] == "worse"


def test_eval_counts_failures_and_exits_1_only_with_no_result(mapd):
    ran = mapd(f"eval {SMALL} -p greedy -p {SAMPLES}:Unruly --episodes 2 --workers 0")
    assert ran.code == 0 and "failed in 1 of 2 episodes" in ran.out and "3 of 4" in ran.err
    assert mapd(f"eval {SMALL} -p {SAMPLES}:Unruly --seed 1 --episodes 1 --workers 0").code == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run lifelong/kivaa -p tp", "Did you mean 'lifelong/kiva'"),
        ("run lifelong/kiva -p hungarain", "Did you mean 'hungarian'"),
        ("run lifelong/kiva -p tp --set num_robot=3", "Did you mean 'num_robots'"),
        ("run lifelong/kiva -p tp --set num_robots", "write it like --set num_robots=20"),
        ("run lifelong/kiva -p tp --set num_robots=many", "num_robots is 'many'"),
        ("run lifelong/kiva -p tp --set num_robots=5000", "robots"),
        ("run lifelong/kiva -p tp --set tasks=5", "unknown setting 'tasks'"),
        ("run lifelong/kiva -p tp --render a.mp4", ".html, .gif or .png"),
        ("run lifelong/kiva -p tp --trace .", "is a folder"),
        ("run nowhere.map -p tp", "nowhere.map: there is no such file"),
        ("eval lifelong/kiva", "no policy"),
        ("eval lifelong/kiva -p tp --workers 1 --scheduler 127.0.0.1:1", "both given"),
        ("eval lifelong/kiva -p tp --sweep max_ticks=5 --sweep max_ticks=6", "twice"),
        ("check nowhere.json", "no such file"),
        ("run lifelong/kiva -p tp@team", "only a Chooser"),
        ("report nowhere", "no such folder"),
        ("report .", "nothing says what was compared"),
        ("run nowhere:Rush -p tp", "No module named 'nowhere'"),
        ("list batery", "unknown problem or preset"),
        ("reproduce batery", "Did you mean 'battery'"),
        ("reproduce battery --data nowhere", "no such folder"),
    ],
)
def test_bad_input_exits_2_with_one_message(mapd, line, message):
    ran = mapd(line)
    assert (ran.code, ran.out, len(ran.err.splitlines())) == (2, "", 1)
    assert message in ran.err


def test_values_are_read_as_numbers_flags_lists_or_text():
    texts = ["a=3", "b = 0.5", "c=True", "d=guided-pibt", "e=[1,2]", "max-ticks=10_000"]
    values = [3, 0.5, True, "guided-pibt", [1, 2], 10_000]
    assert parse_settings(texts) == dict(zip([*"abcde", "max_ticks"], values, strict=True))
    sweep = parse_sweep(["a=1, 2", "b=token,pibt", "c=[1,2],[3,4]"])
    assert sweep == {"a": [1, 2], "b": ["token", "pibt"], "c": [[1, 2], [3, 4]]}


def test_another_package_adds_a_command_and_a_broken_one_harms_no_other(mapd, install, tmp_path):
    (tmp_path / "greeting.py").write_text("def greet(name: str):\n    print('hello', name)\n")
    install("mapd_env.commands", greet="greeting:greet", lost="no_such_module:command")
    assert mapd("greet robot").out == "hello robot\n"
    lost = mapd("lost lifelong/kiva --out runs")
    assert lost.code == 2 and "no_such_module" in lost.err


def test_reproduce_prints_and_saves_the_tables_of_its_entry_point(mapd, install, tmp_path):
    (tmp_path / "paper.py").write_text(
        "import pandas as pd\n"
        "def tables(quick, data, out):\n"
        "    return [('Table 1', pd.DataFrame({'quick': [quick], 'ours': 27.314}), 'A note.')]\n"
    )
    install("mapd_env.reproductions", **{"my-paper": "paper:tables"})
    ran = mapd("reproduce my_paper --quick")
    assert all(text in ran.out for text in ("Table 1", "27.31", "A note."))
    saved = pd.read_csv(tmp_path / "results/my-paper/table-1.csv")
    assert saved.to_dict("records") == [{"quick": True, "ours": 27.314}]


def test_a_policy_under_the_command_finds_the_gymnasium_ids():
    script = (
        "import sys; sys.argv[0] = 'mapd'; import mapd_env; assert 'gymnasium' not in sys.modules;"
        "from mapd_env import Chooser; import gymnasium;"
        "print(gymnasium.spec('mapd/lifelong-v1').id)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "mapd/lifelong-v1"
