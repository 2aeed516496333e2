import numpy as np
import pytest

import mapd_env
from mapd_env import InputError

minari = pytest.importorskip("minari", reason="the `datasets` extra is not installed")

SMALL, NAME = "lifelong/small", "mapd/trial-v0"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    return tmp_path


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("data_format", ["hdf5", "parquet"])
def test_minari_loads_a_team_s_episodes_and_their_actions_replay_them(data_format):
    options = {"joint": True, "data_format": data_format}
    mapd_env.record_dataset(SMALL, "random", NAME, 2, max_ticks=40, **options)
    dataset = minari.load_dataset(NAME)
    assert (dataset.total_episodes, dataset.total_steps) == (2, 80)
    notes = list(dataset.storage.get_episode_metadata([0, 1]))
    assert [note["seed"] for note in notes] == [2_000_000, 2_000_001]
    env = mapd_env.make(SMALL, version=1, **dataset.storage.metadata["settings"])
    assert tuple(dataset.storage.metadata["feature_names"]) == env.feature_names
    for episode, note in zip(dataset, notes, strict=True):
        seen, _ = env.reset(seed=note["seed"])
        for step in range(41):
            stored = {key: rows[step] for key, rows in episode.observations.items()}
            assert stored in dataset.observation_space
            assert np.array_equal(stored["state"], env.state())
            for key in ("observation", "action_mask"):
                assert np.array_equal(stored[key], [robot[key] for robot in seen.values()])
            if step < 40:
                actions = dict(zip(env.agents, episode.actions[step], strict=True))
                seen, rewards, *_ = env.step(actions)
                assert episode.rewards[step] == pytest.approx(rewards["robot_0"])
        assert episode.truncations.tolist() == [False] * 39 + [True]
        assert not episode.terminations.any()
        assert note["outcome"] == "time limit"


def test_each_robot_has_an_episode_whose_actions_are_the_policy_s_and_legal():
    mapd_env.record_dataset(SMALL, "rule", NAME, 1, seed=7, num_tasks=5, reward="robot")
    team = mapd_env.record_dataset(SMALL, "rule", "team-v0", 1, seed=7, num_tasks=5, joint=True)[0]
    dataset = minari.load_dataset(NAME)
    assert [note["robot"] for note in dataset.storage.get_episode_metadata(range(6))] == [*range(6)]
    assert sum(episode.rewards.sum() for episode in dataset) == 5
    env, rule = mapd_env.make(SMALL, version=1), mapd_env.make_policy("rule", "lifelong")
    env.reset(seed=7)
    rule.reset(env)
    for robot, episode in enumerate(dataset):
        seen, masks = (episode.observations[key][:-1] for key in ("observation", "action_mask"))
        assert np.array_equal(episode.actions, rule.choose_all(seen, masks))
        assert np.array_equal(episode.actions, team.actions[:, robot])
        assert masks[np.arange(len(masks)), episode.actions].all()
        assert episode.terminations[-1] and not episode.truncations.any()
    assert team.actions.any()


def test_an_existing_data_set_is_left_as_it_is(folder):
    mapd_env.record_dataset(SMALL, "rule", NAME, 1, max_ticks=5)
    before = files(folder)
    with pytest.raises(InputError, match="exists already"):
        mapd_env.record_dataset(SMALL, "random", NAME, 1, max_ticks=9)
    assert files(folder) == before


class Breaks:
    control = "team"

    def __init__(self, seed):
        self.seed = seed

    def reset(self, env):
        if env.episode_seed == self.seed:
            raise RuntimeError("broken")

    def act(self, observations):
        return {}


def test_a_policy_that_fails_leaves_the_episodes_that_it_finished(folder):
    with pytest.raises(RuntimeError):
        mapd_env.record_dataset(SMALL, Breaks(5), NAME, 3, seed=5, max_ticks=4)
    assert not files(folder)
    with pytest.raises(RuntimeError):
        mapd_env.record_dataset(SMALL, Breaks(7), NAME, 3, seed=5, max_ticks=4)
    assert minari.load_dataset(NAME).total_episodes == 2 * 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "no-version"}, "give one like"),
        ({"name": "../above-v0"}, "give one like"),
        ({"policy": "tp"}, "cannot play at control='team'"),
        ({"episodes": 0}, "from 1"),
        ({"seed": -1}, "seed"),
        ({"data_format": "csv"}, "data_format"),
        ({"control": "move"}, "control"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(change, message, folder):
    with pytest.raises(InputError, match=message):
        mapd_env.record_dataset(**{"scenario": SMALL, "policy": "rule", "name": NAME} | change)
    assert not list(folder.iterdir())
