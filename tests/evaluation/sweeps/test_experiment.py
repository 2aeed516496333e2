from pathlib import Path

import pytest

from mapd_env.envs.registry import PROBLEM_NAMES
from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.experiment import read_experiment
from mapd_env.evaluation.sweeps.plan import make_plan
from mapd_env.evaluation.sweeps.runner import evaluate

EXPERIMENT = """
title = "Two floors"
episodes = 2
policies = ["greedy"]
settings = { num_tasks = 3 }

[[comparison]]
scenario = "lifelong/kiva"
sweep = { num_robots = [2, 3] }

[[comparison]]
title = "Corridor"
scenario = "floors/line.toml"
policies = { "token passing" = "tp" }
seed = 5
settings = { max_ticks = 500 }
"""


@pytest.fixture
def experiment(tmp_path):
    (tmp_path / "floors").mkdir()
    (tmp_path / "floors/line.toml").write_text('map = """\nr.e.e\n.....\n"""')
    (tmp_path / "two.toml").write_text(EXPERIMENT)
    return tmp_path / "two.toml"


def test_comparisons_inherit_the_top_of_the_file_and_find_files_beside_it(experiment):
    table = evaluate(experiment, workers=0)
    assert table[["comparison", "policy", "num_robots", "seed"]].to_numpy().tolist() == [
        ["lifelong/kiva", "greedy", 2, 0],
        ["lifelong/kiva", "greedy", 2, 1],
        ["lifelong/kiva", "greedy", 3, 0],
        ["lifelong/kiva", "greedy", 3, 1],
        ["Corridor", "token passing", 1, 5],
        ["Corridor", "token passing", 1, 6],
    ]
    assert set(table.delivered) == {3} and list(table.max_ticks[4:]) == [500, 500]


def test_arguments_override_the_file(experiment):
    table = evaluate(experiment, episodes=1, num_robots=1, num_tasks=2, workers=0)
    assert table[["num_robots", "delivered"]].to_numpy().tolist() == [[1, 2], [1, 2]]


def test_a_legacy_code_page_is_refused_rather_than_guessed(experiment):
    experiment.write_text(EXPERIMENT.replace("Corridor", "Склад"), encoding="cp1251")
    with pytest.raises(InputError, match="save the file as UTF-8"):
        evaluate(experiment)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed = 5", "sed = 5", r"two.toml, comparison 2: unknown key 'sed'. Did you mean 'seed'"),
        ("seed = 5", 'seed = "5"', "comparison 2: seed is '5'; write it like seed = 0"),
        ('["greedy"]', '"greedy"', "policies is 'greedy'"),
        ('policies = ["greedy"]', "", "comparison 1: policies is missing"),
        ("[[comparison]]", "[[comparisons]]", "Did you mean 'comparison'"),
        ("max_ticks", "max_tiks", "comparison 2: .*Did you mean 'max_ticks'"),
        ("seed = 5", 'replay = ["tp"]', "name one or two of token passing"),
        ("episodes = 2", "format = 2", "format is 2"),
    ],
)
def test_a_fault_is_named_with_its_comparison(experiment, old, new, message):
    experiment.write_text(EXPERIMENT.replace(old, new))
    with pytest.raises(InputError, match=message):
        evaluate(experiment, workers=0)


def test_the_demo_is_valid_and_covers_every_problem():
    demo = read_experiment(Path(__file__).parents[3] / "demo.toml")
    assert {make_plan(one).scenario.problem for one in demo.comparisons} == set(PROBLEM_NAMES)
