"""The table of limits, against delays that are really spread through the network."""

import numpy as np
import pytest

import mapd_env
from mapd_env.problems.transfer.schedule import network, slack
from mapd_env.problems.transfer.schedule.actions import LANES, SEND


def backlog(items, seed):
    """A planned day on which most deliveries are late, and robots wait for each other."""
    sizes = {"size": 9, "num_robots": 6, "num_tasks": items, "budget": None, "transfer_cost": 0}
    env = mapd_env.make("transfer/city", control="full", window=25, notice=99, **sizes)
    env.begin(seed)
    planner = mapd_env.make_policy("auction-transfer", "transfer")
    planner.reset(env)
    planner.plan(env)
    return planner.market.schedule


@pytest.mark.parametrize("items", [LANES, 2 * LANES])
def test_limits_price_delays_exactly_until_items_share_lanes_and_never_too_high(items):
    schedule, rng = backlog(items, seed=1), np.random.default_rng(0)
    actions = schedule.actions
    planned = np.flatnonzero((actions["robot"] >= 0) & (actions["item"] >= 0))
    assert (actions["kind"][planned] == SEND).sum() > 2
    slack.forget_surveys(schedule)
    bounds, truths = [], []
    for _ in range(100):
        chosen = rng.choice(planned, 4, replace=False).tolist()
        pushes = [(index, int(actions["time"][index] + rng.integers(-5, 15))) for index in chosen]
        for index in chosen:
            slack.survey(schedule, index)
        bounds.append(slack.least_lateness(schedule.limits, *pushes))
        trial = network.begin(schedule)
        for index, time in pushes:
            for half in {index, int(actions["partner"][index])} - {-1}:
                network.save(schedule, half)
                actions["earliest"][half] = max(actions["earliest"][half], time)
                network.enqueue(schedule, half)
        network.settle(schedule)
        truths.append(schedule.totals["lateness"][0] - schedule.totals["lateness"][trial])
        network.undo(schedule)
    assert np.count_nonzero(bounds) > 50
    assert all(np.array(bounds) <= truths)
    assert (bounds == truths) == (items <= LANES)
