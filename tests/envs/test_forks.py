"""A fork has the env's past and present, and a future that owes nothing to the true one."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import mapd_env
from mapd_env.envs.forks import NoFutureWarning
from mapd_env.sim import glimpses
from mapd_env.world.demand import draw_releases
from small_problems import SMALL, play_until, small_env

every_problem = pytest.mark.parametrize("problem", SMALL)
NOW = 45


def begun(problem, **options):
    env = small_env(problem, record=True, **options)
    env.reset(seed=3)
    play_until(env, "greedy", NOW)
    return env


def finished(env):
    play_until(env, "greedy")
    trace = env.trace()
    assert mapd_env.check_trace(trace)["unfinished"] == 0
    return {key: trace[key] for key in ("items", "robots", "events", "metrics")}


def tasks_to_come(env):
    return env.batch.sim.instances[0].tasks.select(slice(int(env.board.clock["released"]), None))


@every_problem
@pytest.mark.parametrize("control", ["team", "assign"])
def test_forks_agree_with_the_env_up_to_now_and_then_go_their_own_ways(problem, control):
    env = begun(problem, control=control)
    alone, forks = copy.deepcopy(env), [env.fork(seed) for seed in (3, 4, 4)]
    for fork in forks:
        np.testing.assert_equal(fork.observations(), env.observations())
        np.testing.assert_equal(fork.entities(), env.entities())
        assert fork.trace() | {"seed": 3} == env.trace()
    known = int(env.board.clock["released"])
    first, second, again = map(finished, forks)
    true = finished(env)
    assert true == finished(alone)
    assert first["items"][:known] == second["items"][:known] == true["items"][:known]
    assert true["items"] != first["items"] != second["items"] != true["items"]
    assert second == again


@every_problem
def test_a_fork_is_the_same_whatever_the_true_future_is(problem):
    env = begun(problem)
    other = env.fork(99)
    np.testing.assert_equal(other.observations(), env.observations())
    assert tasks_to_come(other).stops.tolist() != tasks_to_come(env).stops.tolist()
    assert finished(env.fork(7)) == finished(other.fork(7))


@every_problem
@pytest.mark.parametrize("control", ["team", "assign", "move", "full"])
def test_a_batch_of_forks_plays_as_single_forks_do(problem, control):
    env, rng = small_env(problem, control=control, max_ticks=90), np.random.default_rng(0)
    env.reset(seed=3)
    batch = env.forks([0, 0, 0])
    batch.step(np.zeros((3, env.num_robots), int))
    play_until(env, mapd_env.make_policy("random", control=control), 20)
    assert env.forks([5, 6, 5], into=batch) is batch
    single, seen, over = env.fork(6), batch.observations(), False
    while single.agents:
        masks = seen["action_mask"]
        actions = ((1 + rng.random(masks.shape[1:])) * masks).argmax(axis=2)
        seen, rewards, finished, cut, _ = batch.step(actions)
        own, earned, *_ = single.step(dict(zip(single.agents, actions[1], strict=True)))
        np.testing.assert_array_equal(seen["observation"][1, 0], own["robot_0"]["observation"])
        assert rewards[1, 0] == pytest.approx(earned["robot_0"], abs=1e-4)
        over = finished[1, 0] or cut[1, 0]
    batch.step(np.zeros_like(actions))
    assert over
    assert batch.metrics()[1] == single.metrics()
    assert batch.metrics()[0] == batch.metrics()[2]


def test_forking_is_no_glimpse_of_the_future_even_with_the_episodes_own_seed():
    env = begun("lifelong")
    with glimpses.watching(env.batch.sim, 3) as watch:
        copy.deepcopy(env.fork(3))
        env.forks([3, 4])
    assert watch.glimpse == ""


def test_a_fork_knows_the_hot_corner_that_it_has_seen_but_not_when_it_will_move():
    def corners(tasks):
        rows, columns = np.divmod(tasks.stops[:, 0], 35)
        return 2 * (rows > 10) + (columns > 17)

    env = mapd_env.make("lifelong/hotspots", version=1, task_rate=4, num_tasks=1000)
    for seed in range(100):  # an episode whose hotspot stays for its first 60 ticks
        tasks = env.setup.draw(seed).tasks
        early, later = (np.bincount(corners(tasks)[part]).argmax() for part in np.s_[:20, 220:260])
        if early == later:
            break
    env.reset(seed=seed)
    play_until(env, "greedy", 20)
    moves = []
    for number in range(60):
        tasks = tasks_to_come(env.fork(number))
        here = np.convolve(corners(tasks) == early, np.ones(16) / 16, "valid") > 0.4
        moves.append(tasks.terms["release"][here.argmin() + 8])
    assert np.percentile(moves, 10) < 45 < 80 < np.percentile(moves, 90) < 110


def test_after_a_busy_start_a_fork_expects_what_the_generator_gives_after_such_starts():
    now, ahead, rate = 60, 60, 0.22
    streams = [draw_releases(200, rate, "spells", np.random.default_rng(i)) for i in range(1500)]
    env = mapd_env.make("battery/scarce", version=1, num_tasks=200)
    pairs = []
    for seed in range(60):
        env.reset(seed=seed)
        play_until(env, "greedy", now)
        later = [tasks_to_come(env.fork(i)).terms["release"] <= now + ahead for i in range(4)]
        pairs.append((env.board.clock["released"], np.sum(later) / 4))
    true = np.array(
        [((each <= now).sum(), ((each > now) & (each <= now + ahead)).sum()) for each in streams]
    )
    forked = np.array(pairs)
    for busy in (True, False):
        means = [table[(table[:, 0] > 15) == busy, 1].mean() for table in (forked, true)]
        assert means[0] == pytest.approx(means[1], abs=2.5)


@pytest.mark.parametrize("problem", ["dynamic_orders", "transfer", "fulfilment"])
def test_forks_get_as_many_updates_and_faults_as_true_episodes_do(problem):
    def size(instance):
        return len(instance.tasks if instance.disturbances is None else instance.disturbances)

    env, sizes = small_env(problem, **{"cancel_share": 0.6} if problem == "fulfilment" else {}), []
    for seed in range(40):
        env.reset(seed=seed)
        play_until(env, "greedy", NOW)
        sizes += [size(env.fork(100 * seed + i).batch.sim.instances[0]) for i in range(4)]
    true = [size(env.setup.draw(seed)) for seed in range(400)]
    assert np.mean(sizes) == pytest.approx(np.mean(true), rel=0.05)


def test_a_pool_is_refilled_from_other_tasks():
    env = mapd_env.make("lifelong/random", version=1, num_robots=8, max_ticks=150, record=True)
    env.reset(seed=0)
    play_until(env, "greedy", NOW)
    fork, known = env.fork(1), int(env.board.clock["released"])
    for each in (env, fork):
        play_until(each, "greedy")
        assert mapd_env.check_trace(each.trace())["unfinished"] == 12
    ours, theirs = ([item["stops"] for item in each.trace()["items"]] for each in (env, fork))
    assert ours[:known] == theirs[:known]
    assert ours[known : known + 3] != theirs[known : known + 3]


@pytest.mark.parametrize("binding", range(4))
@pytest.mark.parametrize("pool_ratio", [0, 1])
def test_with_listed_tasks_a_fork_has_no_further_ones_and_says_so(binding, pool_ratio):
    tasks = [(5 * i, (0, 1 + i % 4), (1, 5 - i % 3)) for i in range(12)]
    scenario = mapd_env.Scenario.from_map("r.....\nr.....", tasks, pool_ratio=pool_ratio)
    env = mapd_env.make(replace(scenario, binding=binding), version=1, record=True)
    env.reset(seed=0)
    play_until(env, "greedy", 12)
    with pytest.warns(NoFutureWarning, match="come from scenario, so a fork has no further"):
        fork = env.fork(0)
    play_until(fork, "greedy")
    assert fork.outcome == "finished"
    assert 0 < fork.metrics()["delivered"] == env.metrics()["released"] < 12
    assert fork.trace()["items"] == env.trace()["items"]


def test_a_fork_needs_an_episode_a_seed_and_a_batch_of_its_own():
    env = small_env("lifelong")
    with pytest.raises(mapd_env.InputError, match="call reset"):
        env.fork(0)
    env.reset(seed=0)
    with pytest.raises(mapd_env.InputError, match="the seed is -1"):
        env.fork(-1)
    with pytest.raises(mapd_env.InputError, match="this env's forks"):
        env.forks([0], into=mapd_env.make_vec("lifelong/kiva", 1, version=1))
