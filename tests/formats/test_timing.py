import json
import shutil
from pathlib import Path

import pytest

import mapd_env
from mapd_env import InputError
from mapd_env.evaluation.solutions import trace_of_solution
from mapd_env.evaluation.sweeps.fingerprints import digest
from mapd_env.formats.lorr_solutions import Solution

FIELD = Path(__file__).parent / "field" / "lorr"
DELAYS = "delay_probability", "least_delay", "most_delay"


@pytest.fixture
def lorr(tmp_path):
    def load(counter=3, settings=(), **delays):
        shutil.copytree(FIELD, tmp_path, dirs_exist_ok=True)
        problem = json.loads((FIELD / "delays.json").read_text())
        problem["delayConfig"] |= delays
        problem["agentCounter"] = counter
        kept = {key: value for key, value in problem.items() if value is not None}
        (tmp_path / "p.json").write_text(json.dumps(kept))
        return mapd_env.load_scenario(tmp_path / "p.json", **dict(settings))

    return load


@pytest.fixture
def kiva(tmp_path):
    def load(*lines):
        (tmp_path / "k.map").write_text("1,4\n2\n1\n0\nre.e\n")
        (tmp_path / "k.task").write_text("\n".join([str(len(lines)), *lines]))
        return mapd_env.load_scenario(tmp_path / "k.map", tasks=tmp_path / "k.task")

    return load


def test_kivas_dwell_times_stay_with_their_tasks_and_are_played(kiva):
    episode = mapd_env.play(kiva("5 1 0 0 7", "0 0 1 2 5"), "greedy", seed=0)
    assert [item["dwell"] for item in episode.trace["items"]] == [[2, 5], [0, 7]]
    assert mapd_env.check_trace(episode.trace)["makespan"] == (3 + 2 + 5) + (2 + 7)


def test_dwell_times_of_zero_are_none_and_others_make_another_scenario(kiva):
    assert kiva("0 0 1 0 0").tasks.dwell is None
    assert len({digest(kiva(f"0 0 1 {dwell}")) for dwell in ("0 0", "0 1", "1 0")}) == 3


@pytest.mark.parametrize("dwell", [3, (1,), (1, -1), (1, 2.5), (1, 10**6)])
def test_a_listed_dwell_is_two_numbers_of_ticks(dwell):
    with pytest.raises(InputError, match="task 0: dwell is"):
        mapd_env.Scenario.from_map(["r."], [{"stops": [(0, 1)], "dwell": dwell}])


def test_a_robot_that_is_always_delayed_never_moves(lorr):
    trace = mapd_env.play(lorr(settings={"max_ticks": 120}), "greedy", seed=0).trace
    delays = [(event["t"], event["ticks"]) for event in trace["events"] if event["type"] == "delay"]
    assert delays == [(0, 50), (50, 50), (100, 50)]
    assert mapd_env.check_trace(trace)["distance"] == 0


@pytest.mark.parametrize("policy", ["greedy", "windowed"])
def test_the_counter_slows_moves_and_turns_alike(lorr, policy):
    def moves(counter):
        settings = {"competition": True, "max_ticks": 12 * counter}
        trace = mapd_env.play(lorr(counter, settings, pDelay=0), policy, seed=0).trace
        assert mapd_env.check_trace(trace)["delivered"]
        return [letter for letter in trace["robots"][0]["moves"] if letter != "."]

    assert moves(3)[:8] == moves(1)[:8]


def test_a_missing_counter_is_the_competitions_default(lorr):
    scenario = lorr(counter=None)
    assert scenario.settings["move_ticks"] == 10
    assert "agentCounter is missing" in " ".join(scenario.notes)


@pytest.mark.parametrize(
    ("config", "played", "note"),
    [
        ({}, (0.1, 1, 9), "drawn from the episode's seed"),
        # Each of 0.1 delays a tick keeps a robot from 4 further draws, which leaves 0.6 of them.
        ({"eventModel": "poisson"}, (0.1 / 0.6, 1, 9), "played as bernoulli"),
        ({"eventModel": "poisson", "pDelay": 0.5}, (1, 1, 9), "played as bernoulli"),
        ({"durationModel": "gaussian", "gaussMeanRatio": 0.25}, (0.1, 3, 3), "of 3 to 3 ticks"),
        # A deviation of 1.4 ticks about 5, which is that of 3 to 7.
        ({"durationModel": "gaussian", "gaussStdRatio": 0.175}, (0.1, 3, 7), "of 3 to 7 ticks"),
    ],
)
def test_delays_that_are_not_played_exactly_are_named_in_a_note(lorr, config, played, note):
    scenario = lorr(**{"pDelay": 0.1, "minDelay": 1, "maxDelay": 9} | config)
    assert tuple(scenario.settings[name] for name in DELAYS) == pytest.approx(played)
    assert note in " ".join(scenario.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"counter": 0}, "agentCounter is 0"),
        ({"counter": "3"}, "agentCounter is '3'"),
        ({"pDelay": 1.5}, "pDelay is 1.5"),
        ({"pDelay": True}, "pDelay is True"),
        ({"minDelay": 0}, "minDelay is 0"),
        ({"maxDelay": 49}, "maxDelay is 49; give a whole number from 50"),
        ({"eventModel": "markov"}, "eventModel is 'markov'; give bernoulli or poisson"),
        ({"durationModel": "gaussian", "minDelay": 1, "gaussStdRatio": -1}, "gaussStdRatio is -1"),
    ],
)
def test_an_unsound_timing_is_refused_by_its_key(lorr, change, message):
    with pytest.raises(InputError, match=f"p.json, line 1: {message}"):
        lorr(**change)


def test_an_output_is_not_checked_by_older_rules_than_its_problems(lorr):
    solution = Solution("out.json", [(0, 0, "E")], ["F"], [], None, None)
    with pytest.raises(InputError, match="only outputs of 2023 and 2024"):
        trace_of_solution(solution, lorr())
