from importlib.util import find_spec

import pytest
from pettingzoo.test import parallel_api_test

import mapd_env
from mapd_env.cli import main
from mapd_env.envs.loading import load_scenario
from mapd_env.policies import policy_names


def test_torch_is_absent():
    assert find_spec("torch") is None


def test_an_env_passes_pettingzoo_s_test(preset, control, version):
    env = mapd_env.make(preset, control=control, version=version, max_ticks=20)
    parallel_api_test(env, num_cycles=20)


def test_every_policy_moves_robots_by_the_rules(preset):
    problem = load_scenario(preset).problem
    few = {"num_robots": 2, "num_tasks": 4} if problem == "transfer" else {}  # for `mip`
    scenario = load_scenario(preset, max_ticks=100, **few)
    for policy in policy_names(problem):
        assert mapd_env.check_trace(mapd_env.play(scenario, policy, 0).trace)["distance"], policy


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        (
            "eval lifelong/kiva --policy tp --policy greedy --episodes 3 --workers 1 --out out",
            "out",
        ),
        ("run lifelong/kiva --policy tp --set max_ticks=9 --render a.gif", "a.gif"),
        ("run lifelong/kiva --policy tp --set max_ticks=9 --render a.html", "a.html"),
    ],
)
def test_the_command_writes_its_files(arguments, written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["mapd", *arguments.split()])
    try:
        main()
    except SystemExit as end:
        assert not end.code
    assert (tmp_path / written).exists()
