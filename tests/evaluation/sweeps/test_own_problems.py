"""A user's problem goes wherever a scenario does."""

import json
import os
import subprocess
import sys
import threading
from importlib.metadata import EntryPoint

import pytest

import mapd_env
from evaluation.sample_problems import Fair
from mapd_env.evaluation.report import page
from mapd_env.evaluation.sweeps.experiment import Comparison
from mapd_env.evaluation.sweeps.plan import make_plan
from mapd_env.policies import lookup, policy_names

NAME = "evaluation.sample_problems:Fair"
NOTEBOOK = """
import sys
import numpy as np
import mapd_env
from mapd_env.problems import Lifelong
from mapd_env.evaluation.sweeps.experiment import Comparison
from mapd_env.evaluation.sweeps.plan import make_plan

FLOORS = {"kiva", "random", "warehouse"}

class Burst(Lifelong):
    class Settings(Lifelong.Settings):
        burst: int = 3

    def releases(self, settings, rng):
        return np.zeros(settings.burst * (settings.floor in FLOORS), int)

print(make_plan(Comparison(Burst, ["greedy"])).cases[0].keys[0])
if len(sys.argv) > 1:
    print(mapd_env.evaluate(Burst, ["greedy"], 1, workers=1, burst=5).delivered[0])
"""


def key(problem):
    return make_plan(Comparison(problem, ["greedy"])).cases[0].keys[0]


def test_an_object_a_class_a_name_and_an_experiment_give_the_same_rows(tmp_path):
    (file := tmp_path / "mine.toml").write_text(f'scenario = "{NAME}"\npolicies = ["greedy"]')
    alone = [mapd_env.play(Fair, "tp", seed).metrics["evenness"] for seed in range(3)]
    for given in (Fair(), Fair, NAME, file):
        assert list(mapd_env.evaluate(given, ["tp"], 3, workers=0).evenness) == alone
    on_preset = mapd_env.evaluate(
        "lifelong/kiva", ["tp"], 1, workers=0, problem=Fair(), num_tasks=2
    )
    assert (on_preset.num_robots[0], on_preset.headline[0]) == (50, "evenness")


def test_its_metrics_and_its_direction_reach_the_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "draw_plots", lambda summary: {"svg": b""})
    table = mapd_env.evaluate(Fair, ["random", "learned"], 4, workers=0, out=tmp_path)
    means = table.groupby("policy").evenness.mean()
    expected = 100 * (means["learned"] / means["random"] - 1)
    assert expected and mapd_env.paired_gain(table, "learned", "random").value == pytest.approx(
        expected
    )
    _, line = json.loads((tmp_path / "summary.json").read_text())["summary"]
    assert line["versus"]["gain_percent"]["value"] == pytest.approx(expected)
    assert list(table.learns) == list(table.policy == "learned") and "most: by one" in table
    text = (tmp_path / "tables.md").read_text()
    assert all(
        part in text for part in ("higher evenness is", "| most: by one |", "cannot recompute")
    )


def test_a_notebooks_class_reaches_a_worker_and_keeps_its_fingerprint_from_run_to_run():
    def run(*more):
        variables = os.environ | {"PYTHONHASHSEED": str(1 + len(more))}
        command = [sys.executable, "-c", NOTEBOOK, *more]
        return subprocess.check_output(command, text=True, env=variables).split()

    assert run("play") == [*run(), "5"]


def test_attributes_code_and_closures_are_in_the_fingerprint():
    def made(count, bonus=0, other_code=False):
        class Burst(Fair):
            extra = bonus

            def releases(self, settings, rng):
                return [0] * (count + self.extra)

        if other_code:
            Burst.releases = lambda self, settings, rng: [1] * (count + self.extra)
        return Burst

    keys = [key(p) for p in (Fair(1), Fair(2), made(3), made(4), made(3, 1), made(3, 0, True))]
    assert len(set(keys)) == 6 and (key(Fair(2)), key(made(3))) == (keys[1], keys[2])


def test_its_source_is_in_the_fingerprint(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    keys = []
    for edit in ("", "", "# better now"):
        source = f"from evaluation.sample_problems import Fair\nclass Mine(Fair): pass\n{edit}"
        (tmp_path / "edited_problem.py").write_text(source)
        keys.append(key("edited_problem:Mine"))
    assert keys[0] == keys[1] != keys[2]


def test_a_problem_that_cannot_be_copied_is_refused():
    with pytest.raises(mapd_env.InputError, match="the problem Fair cannot be copied"):
        key(Fair(threading.Lock()))


def test_its_own_policies_come_before_those_that_it_inherits(monkeypatch):
    class Hospital(Fair):
        name = "hospital"

    own = EntryPoint("hospital.greedy", "evaluation.sample_policies:Nearest", "mapd_env.policies")
    monkeypatch.setitem(lookup._registered(), own.name, own)
    made = [type(mapd_env.make_policy(name, Hospital())).__name__ for name in ("greedy", "tp")]
    assert made == ["Nearest", "TokenPassing"] and policy_names(Hospital()) == policy_names(
        "lifelong"
    )
    assert type(mapd_env.make_policy("greedy", "lifelong")).__name__ == "Greedy"
    with pytest.raises(mapd_env.InputError, match="is for battery, not hospital"):
        mapd_env.make_policy("a-tp", Hospital())
    table = mapd_env.evaluate(Hospital, [mapd_env.make_policy("greedy"), "tp"], 1, workers=0)
    assert list(table.problem) == ["hospital"] * 2 and list(table.outcome) == ["finished"] * 2
