import pytest

import mapd_env
from mapd_env import InputError, make_policy
from mapd_env.envs.registry import PROBLEM_NAMES
from mapd_env.policies import policy_names


@pytest.mark.parametrize("problem", PROBLEM_NAMES)
def test_every_registered_policy_loads_and_keeps_its_control_across_problems(problem):
    for name in policy_names(problem):
        if (name, problem) == ("learned", "fulfilment"):
            with pytest.raises(InputError, match="no weights are shipped for fulfilment"):
                make_policy(name, problem)
        elif (name, problem) != ("learned-v1", "transfer"):  # see the next test
            assert make_policy(name, problem).control == make_policy(name).control


def test_a_shared_name_that_acts_at_another_level_in_one_problem_says_so():
    policy = make_policy("learned-v1")
    env = mapd_env.make("transfer/office", control=policy.control, version=policy.version)
    env.reset(seed=0)
    with pytest.raises(mapd_env.InputError, match=r"make_policy\('learned-v1', 'transfer'\)"):
        policy.reset(env)


def test_a_shared_name_becomes_the_problems_own_policy_at_reset():
    policy = make_policy("greedy")
    for preset in ("lifelong/kiva", "battery/scarce"):
        env = mapd_env.make(preset, control=policy.control, num_tasks=60)
        observations, _ = env.reset(seed=0)
        policy.reset(env)
        while env.agents:
            observations, *_ = env.step(policy.act(observations))
        assert env.metrics() == mapd_env.play(env.setup.scenario, "greedy", 0).metrics


def test_a_class_is_found_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "my_idler.py").write_text("class Idler:\n control = 'move'\n reset = act = print")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [])
    assert make_policy("my_idler:Idler").control == "move"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hungarain", "Did you mean 'hungarian'"),
        ("a-tp", "is for battery, not lifelong"),
        ("no_such_module:Policy", "No module named 'no_such_module'"),
        ("pathlib:Path", "has no control"),
    ],
)
def test_a_wrong_name_is_refused_with_its_cause(name, message):
    with pytest.raises(InputError, match=message):
        make_policy(name, "lifelong")


def test_a_policy_refuses_an_env_at_another_level_of_control():
    env = mapd_env.make("lifelong/kiva")
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"control=policy\.control"):
        make_policy("tp").reset(env)
