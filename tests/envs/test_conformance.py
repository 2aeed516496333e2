"""What every problem owes its users, at every level of control. New problems join by themselves."""

import copy
import importlib.util
import pickle
import random
import re
import subprocess
import sys

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, state_test

import mapd_env
from mapd_env.envs.batch import CONTROLS
from mapd_env.envs.registry import PROBLEM_NAMES, problem_named
from mapd_env.policies import policy_names

# Short episodes of each problem's first preset. A problem that is not listed runs as it is.
SMALL = {
    "lifelong": {"num_robots": 6, "num_tasks": 20},
    "battery": {"num_robots": 4, "num_chargers": 2, "num_tasks": 20, "task_rate": 0.5},
    "dynamic_orders": {"num_robots": 6, "num_orders": 4, "height": 12, "width": 12},
    "transfer": {"num_robots": 5, "num_tasks": 15},
    "fulfilment": {"num_robots": 6, "num_orders": 4, "shelf_rows": 2, "shelf_columns": 2},
}
TICKS = {"bucket_brigade": 600}
CUT = 15  # ticks, too few to finish in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # PettingZoo's advice on dict spaces


def pytest_generate_tests(metafunc):
    """Give a test every problem, with each door that it has if the test uses one."""
    if "door" in metafunc.fixturenames:
        doors = [("1", level) for level in CONTROLS] + [("0", level) for level in CONTROLS[1:]]
        cases = [
            pytest.param(problem, door, id="-".join((problem, *door)))
            for problem in PROBLEM_NAMES
            for door in doors
            if importlib.util.find_spec(f"mapd_env.{problem}_v{door[0]}")
        ]
        metafunc.parametrize(("problem", "door"), cases)
    elif "problem" in metafunc.fixturenames:
        metafunc.parametrize("problem", PROBLEM_NAMES)


@pytest.fixture
def version(door):
    return int(door[0])


@pytest.fixture
def control(door):
    return door[1]


@pytest.fixture
def options(problem, control):
    ticks = TICKS.get(problem, 60) if control == "assign" else 40
    return {"control": control, "max_ticks": ticks, **SMALL.get(problem, {})}


@pytest.fixture
def module(problem, version):
    return importlib.import_module(f"mapd_env.{problem}_v{version}")


@pytest.fixture
def preset(problem):
    return next(iter(problem_named(problem).presets))


@pytest.fixture
def make(module, options):
    return lambda **more: module.parallel_env(**options | more)


def legal(masks, rng):
    return ((1 + rng.random(masks.shape)) * masks).argmax(axis=-1)


def act(observations, rng):
    return {agent: int(legal(seen["action_mask"], rng)) for agent, seen in observations.items()}


def play_on(env, observations, steps=10_000):
    """Play random legal actions, and return what each step returned."""
    rng, results = np.random.default_rng(0), []
    while env.agents and len(results) < steps:
        results.append(env.step(act(observations, rng)))
        observations = results[-1][0]
    return results


def episode(env, seed):
    observations, infos = env.reset(seed=seed)
    return [(observations, infos), *play_on(env, observations)]


def same(one, other):
    try:
        np.testing.assert_equal(one, other)
    except AssertionError:
        return False
    return True


def test_pettingzoos_own_tests_pass(module, options, make):
    parallel_api_test(make(), num_cycles=30)
    parallel_seed_test(make, num_cycles=20)
    api_test(module.env(**options), num_cycles=10)
    state_test(module.env(**options), make(), num_cycles=5)


def test_it_is_registered_with_both_libraries(problem, version, options):
    name = f"mapd/{problem}-v{version}"
    assert pettingzoo.make("parallel", name, **options).problem == problem
    assert pettingzoo.make("aec", name, **options).unwrapped.problem == problem
    assert pettingzoo.make("parallel", name, max_cycles=7).settings.max_ticks == 7
    check_env(gymnasium.make(name, **options).unwrapped, skip_render_check=True)


def test_one_seed_fixes_everything_and_global_state_nothing(make):
    before = random.getstate(), np.random.get_state()
    first = episode(make(), 3)
    assert same((random.getstate(), np.random.get_state()), before)
    used = make()
    episode(used, 4)
    assert same(episode(used, 3), first)


def test_reset_without_a_seed_moves_on(make, version):
    env = make()
    env.reset(seed=3)
    states = []
    for _ in range(2):
        play_on(env, env.reset()[0])
        states.append((env.state(), env.entities()))
    assert not same(*states)
    episode(env, 3)
    play_on(env, env.reset()[0])
    assert same((env.state(), env.entities()), states[0])
    assert (env.episode_seed == 4) == (version == 0)


def test_v1_copies_that_were_seeded_side_by_side_never_meet_again(preset):
    env, seeds = mapd_env.make(preset, version=1, max_ticks=1), []
    for number in range(4):  # as SuperSuit does
        env.reset(seed=10 + number)
        for _ in range(5):
            seeds.append(env.episode_seed)
            env.reset()
    unseeded = mapd_env.make(preset, version=1, max_ticks=1)
    unseeded.reset()
    for twin in (copy.deepcopy(unseeded), unseeded):
        twin.reset()
        seeds.append(twin.episode_seed)
    assert len(set(seeds)) == 22


def test_a_batch_equals_its_envs_run_singly_through_an_auto_reset(preset, version, options, make):
    batch, rng = (
        mapd_env.make_vec(preset, 3, threads=2, version=version, **options),
        np.random.default_rng(1),
    )
    singles, seeds = [make() for _ in range(3)], [7, 8, 9]
    observations, _ = batch.reset(seed=7)
    seen = [env.reset(seed=seed)[0] for env, seed in zip(singles, seeds, strict=True)]
    finals = {}

    def stacked(by_agent, key):
        return np.array([each[key] for each in by_agent.values()])

    while len(finals) < 3:
        for key, array in observations.items():
            assert same(array, np.array([stacked(each, key) for each in seen]))
        actions = legal(observations["action_mask"], rng)
        observations, *arrays, infos = batch.step(actions)
        for i, env in enumerate(singles):
            seen[i], *dicts, _ = env.step(dict(zip(env.agents, actions[i], strict=True)))
            for array, by_agent in zip(arrays, dicts, strict=True):
                assert array[i].tolist() == pytest.approx(list(by_agent.values()), abs=1e-5)
            if not env.agents:
                assert same(infos["final_observation"][i], stacked(seen[i], "observation"))
                assert batch.final_metrics[i] == env.metrics()
                finals[i], seeds[i] = env.state().tobytes(), seeds[i] + 3
                seen[i] = env.reset(seed=None if version else seeds[i])[0]
    assert len(set(finals.values())) == 3  # the copies differ


def test_a_time_limit_is_truncation(make):
    env = make(max_ticks=CUT)
    *earlier, (_, _, terminations, truncations, infos) = episode(env, 0)[1:]
    assert all(flag is False for flag in terminations.values())
    assert all(flag is True for flag in truncations.values())
    assert (env.outcome, infos["robot_0"]["tick"]) == ("time limit", CUT)
    assert all(flag is False for step in earlier for part in step[2:4] for flag in part.values())


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_episode_goes_on_identically(make, clone):
    env = make(record=True)
    observations = play_on(env, env.reset(seed=5)[0], steps=2)[-1][0]
    twin = clone(env)
    results = play_on(env, observations)
    assert results
    assert same(play_on(twin, observations), results)
    assert twin.trace() == env.trace()


def test_later_steps_change_nothing_that_was_returned(preset, version, options, make):
    env, rng = make(), np.random.default_rng(0)
    returned = [env.reset(seed=0)]
    returned.append(env.step(act(returned[0][0], rng)))
    batch = mapd_env.make_vec(preset, 2, version=version, **options)
    returned.append(batch.reset(seed=0))
    returned.append(batch.step(legal(returned[2][0]["action_mask"], rng)))
    kept = copy.deepcopy(returned)
    play_on(env, returned[1][0])
    env.reset(seed=1)
    batch.step(legal(returned[3][0]["action_mask"], rng))
    batch.reset(seed=5)
    assert same(returned, kept)


def test_observations_masks_and_infos_keep_their_form(make):
    env = make()
    results = episode(env, 2)
    keys = results[0][-1]["robot_0"].keys()
    assert not any("second" in key or "time" in key for key in keys)
    for observations, *_, infos in results:
        for agent, seen in observations.items():
            assert env.observation_space(agent).contains(seen)
            assert seen["action_mask"].dtype == np.int8
            assert seen["action_mask"][0] == 1
            assert infos[agent].keys() == keys
            assert all(type(value) in (int, float) for value in infos[agent].values())
    assert sum(step[-1]["robot_0"]["ticks"] for step in results) == env.metrics()["ticks"]
    assert env.state_space.contains(env.state())
    assert env.metrics()["masked_actions"] == 0
    for space in (env.observation_space, env.action_space):
        assert space("robot_0") is space("robot_0")


def test_every_feature_is_documented(problem, make, request):
    pages = (request.config.rootpath / "docs").glob("*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    names = {re.sub(r"^(item\d+_|\w+\.)", "", name) for name in make().feature_names}
    assert [name for name in names if f"`{name}`" not in text] == []


def test_a_masked_action_is_a_counted_no_op(make):
    env = make()
    observations, rng = env.reset(seed=0)[0], np.random.default_rng(0)
    while all(seen["action_mask"].all() for seen in observations.values()):
        observations = env.step(act(observations, rng))[0]
    agent = next(agent for agent, seen in observations.items() if not seen["action_mask"].all())
    twin = copy.deepcopy(env)
    env.step({agent: int(observations[agent]["action_mask"].argmin())})
    twin.step({agent: 0})
    assert same(env.state(), twin.state())
    assert (env.metrics()["masked_actions"], twin.metrics()["masked_actions"]) == (1, 0)


def test_a_bad_action_or_agent_is_a_clear_error_that_changes_nothing(make):
    env = make()
    with pytest.warns(UserWarning, match="ignores its options .unheard of"):
        observations, _ = env.reset(seed=0, options={"unheard of": 1})
    good, before = act(observations, np.random.default_rng(0)), env.state()
    for wrong in (env.action_space("robot_1").n, -1, 1.5, "north", None, [0, 1], 2**70):
        with pytest.raises(mapd_env.InputError, match="action of robot_1"):
            env.step(good | {"robot_1": wrong})
    with pytest.raises(mapd_env.InputError, match="unknown agent 'forklift'"):
        env.step(good | {"forklift": 0})
    assert same(env.state(), before)


def test_the_aec_form_refuses_a_bad_action_in_its_own_turn_and_goes_on(module, options):
    env = module.env(**options)
    env.reset(seed=0)
    for agent in env.possible_agents:
        with pytest.raises(mapd_env.InputError, match=f"action of {agent}"):
            env.step(-1)
        assert env.agent_selection == agent
        env.step(0)
    assert env.agent_selection == "robot_0"


def test_v1_observations_are_flat_and_of_about_unit_scale(problem, control, options):
    env = importlib.import_module(f"mapd_env.{problem}_v1").parallel_env(**options)
    seen = np.array([each["observation"] for step in episode(env, 1) for each in step[0].values()])
    assert (seen.ndim, seen.dtype, env.state().dtype) == (2, np.float32, np.float32)
    assert np.sqrt((seen**2).mean(axis=0)).max() < 6
    assert abs(env.state()).max() < 6
    assert control != "team" or (seen.any(axis=1).all() and seen.shape[1] == len(env.feature_names))


def test_random_play_gives_a_trace_that_the_checker_accepts(make):
    env = make(record=True)
    episode(env, 6)
    checked = mapd_env.check_trace(env.trace())
    assert checked == pytest.approx({name: env.metrics()[name] for name in checked})


def test_rendering_needs_no_display(problem, monkeypatch):
    module = importlib.import_module(f"mapd_env.{problem}_v1")
    monkeypatch.delenv("DISPLAY", raising=False)
    for mode, kind in (("ansi", str), ("rgb_array", np.ndarray)):
        env = module.parallel_env(render_mode=mode, **SMALL.get(problem, {}))
        observations, _ = env.reset(seed=0)
        first = env.render()
        play_on(env, observations, steps=40)
        assert isinstance(first, kind)
        assert not same(env.render(), first)


def test_every_problem_has_greedy_and_random_at_assign(problem):
    assert {"greedy", "random"} <= set(policy_names(problem))
    assert mapd_env.make_policy("greedy", problem).control == "assign"


def test_nothing_heavy_is_imported_until_it_is_used():
    script = (
        "import sys, mapd_env; from mapd_env.envs.registry import problems; problems();"
        "mapd_env.make('lifelong/kiva', control='full');"
        "print(*{'torch', 'pandas', 'matplotlib', 'PIL', 'dask', 'scipy.stats'} & {*sys.modules})"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == []
