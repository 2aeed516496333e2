import numpy as np
from pettingzoo.test import parallel_api_test

import mapd_env
from mapd_env.envs.wrappers import ObservationsKey


def make():
    return mapd_env.make("lifelong/random", control="move", num_robots=3, max_ticks=5)


def test_the_wrapper_renames_the_observation_and_changes_nothing_else():
    plain, wrapped = make(), ObservationsKey(make())
    actions = dict.fromkeys(plain.possible_agents, 2)
    for call in (lambda env: env.reset(seed=1), lambda env: env.step(actions)):
        (expected, *rest), (found, *same) = call(plain), call(wrapped)
        assert same == rest
        for agent, seen in expected.items():
            assert found[agent] in wrapped.observation_space(agent)
            assert np.array_equal(found[agent]["observations"], seen["observation"])
            assert np.array_equal(found[agent]["action_mask"], seen["action_mask"])


def test_the_wrapped_env_is_still_a_pettingzoo_env():
    parallel_api_test(ObservationsKey(make()), num_cycles=10)
