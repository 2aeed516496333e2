"""A subclass changes the question, in plain NumPy."""

import pickle

import numpy as np
import pytest

import mapd_env
from mapd_env import InputError
from mapd_env.problems import Headline, Lifelong
from small_problems import SMALL, play_until

CLASSES = {name: getattr(mapd_env.problems, name.title().replace("_", "")) for name in SMALL}
every_problem = pytest.mark.parametrize("problem", SMALL)


class Rush(Lifelong):
    extra_features = ("row", "hour")

    def layout(self, settings):
        return "r.p.d r.@.d r.p.d"

    def releases(self, settings, rng):
        return np.repeat(np.arange(60), rng.poisson(0.2, 60))

    def tasks(self, site, drawn, rng):
        return drawn.changed(deadline=drawn.terms["release"] + 8)

    def score(self, view):
        return view.board.robots["served"] * [1, 2, 3]

    def metrics(self, view):
        return {"stops": view.board.robots["served"].sum()}

    def headline(self, site):
        return Headline("stops", higher_is_better=True)

    def features(self, view):
        return {
            "row": view.position(view.item("cell"))[..., 0],
            "hour": view.board.clock["tick"] / 9,
        }


def variant(parent=Lifelong, **hooks):
    return type("Mine", (parent,), hooks)


@pytest.mark.parametrize("control", ["assign", "team"])
def test_every_hook_takes_effect(control):
    env = mapd_env.make(Rush(), control=control, num_robots=3, record=True)
    policy, totals = mapd_env.make_policy("greedy", env.problem), np.zeros(3)
    seen = env.reset(seed=0)[0]
    policy.reset(env)
    rows = set()
    while env.agents:
        flat, masks = env.batch.observe()
        table = env.batch.control.table_of(flat, masks)[0]
        is_task = table[..., policy.column("is_task")] > 0
        rows |= set(table[..., policy.column("row")][is_task].tolist())
        assert (table[..., -1][is_task] == np.float32(env.board.clock["tick"] / 9)).all()
        assert not table[masks[0] == 0].any()
        seen, rewards, *_ = env.step(policy.act(seen))
        totals += list(rewards.values())
    trace = env.trace()
    assert rows == {0, 2}
    assert trace["map"] == [".....", "..@..", "....."]
    assert all(item["deadline"] == item["release"] + 8 < 68 for item in trace["items"])
    assert env.metrics()["stops"] == 2 * len(trace["items"]) == (totals / [1, 2, 3]).sum()
    assert (env.setup.headline, env.setup.higher_is_better) == ("stops", True)
    assert mapd_env.check_trace(trace)["unfinished"] == 0


def test_a_batch_of_a_users_problem_plays_as_its_envs_do_through_resets_and_pickling():
    batch = mapd_env.make_vec(Rush, 3, version=1, threads=2, num_robots=3, max_ticks=25)
    env = mapd_env.make(Rush, version=1, num_robots=3, max_ticks=25)
    seen, own = batch.reset(seed=0)[0], env.reset(seed=2)[0]
    batch = pickle.loads(pickle.dumps(batch))
    for _ in range(60):
        np.testing.assert_array_equal(
            seen["observation"][2], [o["observation"] for o in own.values()]
        )
        actions = seen["action_mask"][..., 1].astype(int)
        seen, rewards, *_ = batch.step(actions)
        own, earned, *_ = env.step(dict(zip(env.agents, actions[2], strict=True)))
        assert rewards[2].tolist() == pytest.approx(list(earned.values()), abs=1e-5)
        own = own if env.agents else env.reset()[0]


@every_problem
@pytest.mark.parametrize("hook", ["releases", "tasks"])
def test_each_problem_takes_a_demand_and_forks_draw_from_it(problem, hook):
    def releases(self, settings, rng):
        return np.append(0, 50 + 40 * np.arange(rng.integers(5, 8)))

    def tasks(self, site, drawn, rng):
        return drawn.select(slice(int(rng.integers(12, 15))))

    mine = variant(CLASSES[problem], **{hook: {"releases": releases, "tasks": tasks}[hook]})
    env = mapd_env.make(
        mapd_env.load_scenario(SMALL[problem][0], problem=mine, **SMALL[problem][1]),
        version=1,
        record=True,
    )
    env.reset(seed=0)
    play_until(env, "greedy", 10)
    for each in (env.fork(1), env):
        play_until(each, "greedy")
        items = each.trace()["items"]
        assert mapd_env.check_trace(each.trace())["unfinished"] == 0
        firsts = {item.get("order", i): item for i, item in reversed(list(enumerate(items)))}
        ticks = sorted(item.get("earliest", item["release"]) for item in firsts.values())
        assert ticks[1:4] == [50, 90, 130] if hook == "releases" else 4 < len(items) < 24


@every_problem
def test_a_subclass_that_changes_nothing_plays_as_its_parent_does(problem):
    scenario = mapd_env.load_scenario(SMALL[problem][0], **SMALL[problem][1])
    mine = mapd_env.load_scenario(scenario, problem=variant(CLASSES[problem], name="mine"))
    for policy in ("greedy", "learned-v1" if problem == "fulfilment" else "learned"):
        assert mapd_env.play(mine, policy, 0).metrics == mapd_env.play(scenario, policy, 0).metrics


def test_shipped_weights_read_their_own_columns_among_added_ones():
    more = variant(extra_features=("one",), features=lambda _, view: {"one": view.asked * 0 + 1})
    plays = [
        mapd_env.play(mapd_env.load_scenario(problem, num_tasks=30), "learned", 0).metrics
        for problem in (more, Lifelong)
    ]
    assert plays[0] == plays[1]


def fail(self, *_):
    raise KeyError("oops")


def returning(value):
    return lambda self, *_: value


@pytest.mark.parametrize(
    ("hook", "method", "complaint"),
    [
        *((hook, fail, "raised KeyError: 'oops'") for hook in ("layout", "releases", "tasks")),
        *((hook, fail, "raised KeyError") for hook in ("score", "metrics", "headline", "features")),
        ("future", fail, "raised KeyError"),
        ("future", returning(None), "returned None; it should return a Tasks"),
        ("layout", returning(3), "returned 3; it should return a drawing"),
        ("layout", returning("..x"), ", row 0: 'x' in column 2"),
        ("releases", returning([0, np.nan]), "returned nan"),
        ("releases", returning([[1, 2]]), r"returned an array shaped \(1, 2\)"),
        ("releases", returning([]), "at least one tick"),
        ("releases", returning([-1]), "returned the tick -1"),
        ("tasks", returning([1]), "it should return a Tasks"),
        (
            "tasks",
            lambda _, site, drawn, rng: drawn.changed(drawn.stops + 9999),
            "returned the stop",
        ),
        ("tasks", lambda _, site, drawn, rng: drawn.changed(drawn.stops * 0 + 77), "is on a wall"),
        ("tasks", lambda _, site, drawn, rng: drawn.changed(deadline=np.nan), "holds NaN"),
        (
            "score",
            returning(np.zeros(7)),
            r"shaped \(7,\); it should return \(envs,\), here \(1,\)",
        ),
        ("score", returning([np.inf]), "returned inf"),
        ("score", returning("much"), "it should return numbers"),
        ("metrics", returning({"mine": np.nan}), "returned nan for 'mine'"),
        ("metrics", returning({"mine": [1, 2]}), "should return a number"),
        ("metrics", returning({"distance": 0}), "'distance', which is a metric already"),
        ("headline", returning("joy"), "returned 'joy'; it should return one of ticks"),
        ("features", returning({"other": 0}), "the names in its class's `extra_features`"),
        ("features", returning({"x": np.zeros(5)}), r"shaped \(5,\) for 'x'"),
        ("features", returning({"x": [np.nan]}), "returned nan for 'x'"),
    ],
)
def test_an_error_names_the_hook(hook, method, complaint):
    mine = variant(**{hook: method}, extra_features=("x",) * (hook == "features"))
    with pytest.raises(InputError, match=f"Mine.{hook}.*{complaint}"):
        env = mapd_env.make(mine, num_robots=2, num_tasks=5)
        env.reset(seed=0)
        env.step({})
        env.metrics()
        env.fork(0)


def test_an_episode_far_larger_than_the_others_is_refused_and_not_cut():
    mine = variant(releases=lambda _, settings, rng: np.zeros(5 + 500 * (rng.random() < 0.01)))
    env = mapd_env.make(mine)
    with pytest.raises(InputError, match=r"Mine.releases: this episode has 505 tasks.*num_tasks"):
        for seed in range(1000):
            env.reset(seed=seed)
    roomy = mapd_env.make(mine, num_tasks=600)
    roomy.reset(seed=seed)
    assert roomy.metrics()["released"] == 505


def test_what_is_no_problem_is_refused_with_the_reason():
    with pytest.raises(InputError, match="give a subclass of"):
        mapd_env.make("json:JSONDecoder")
    with pytest.raises(InputError, match="abstract"):
        mapd_env.make(variant(mapd_env.Problem))
    with pytest.raises(InputError, match="define both"):
        mapd_env.make(variant(features=returning({})))
    with pytest.raises(InputError, match="'distance' is a feature already"):
        mapd_env.make(variant(features=returning({}), extra_features=("distance",)))


@pytest.mark.parametrize("collide", [True, False])
def test_delays_need_no_handovers_and_go_with_or_without_collisions(collide):
    from dataclasses import replace

    from mapd_env.sim.disturbances import DISTURBANCE
    from mapd_env.sim.state import DELAY

    def draw(self, site, seed):
        delays = np.array([(1, DELAY, 0, 5)], DISTURBANCE)
        return replace(Lifelong.draw(self, site, seed), disturbances=delays, collide=collide)

    scenario = mapd_env.Scenario.from_map("rr...", [(0, (0, 4), (0, 3))])
    env = mapd_env.make(scenario, problem=variant(draw=draw, name="slow"), control="move")
    env.reset(seed=0)
    for _ in range(8):
        env.step({"robot_0": 2})
    assert env.board.robots["cell"][0] == (0 if collide else 3)
    assert env.metrics()["masked_actions"] == 5
