"""What safe charging promises, under policies that never ask to charge."""

import numpy as np
import pytest

import mapd_env
from mapd_env.problems import Kind
from mapd_env.world.distances import Distances

CROWDED = {"shelf_rows": 2, "shelf_columns": 2, "num_robots": 16, "num_chargers": 1}
CROWDED |= {"order_rate": 0, "num_orders": 200, "delay_probability": 0.1, "most_delay": 12}
COPIES = 6


def reckless_ticks(ticks, detours=None, **settings):
    """Yield a batch after each tick, in which each robot has a fixed liking for each action."""
    batch = mapd_env.make_vec("fulfilment/small", COPIES, version=1, **CROWDED | settings)
    if detours:  # so few that robots are left with none
        batch.batch.control.desks.office.terms["detours"] = detours
    rng = np.random.default_rng(0)
    batch.reset(seed=0)
    liking = 0.1 + rng.random((COPIES, 16, batch.single_action_space.n))
    for _ in range(ticks):
        kinds = batch.batch.control.identities(slice(None))["kind"]
        batch.step((liking * ~np.isin(kinds, [Kind.MASKED, Kind.CHARGER])).argmax(axis=2))
        yield batch.batch


def test_where_standing_is_free_every_robot_can_always_reach_a_charger():
    settings = {"wait_cost": 0, "reserve_ticks": 0, "least_battery": 85, "most_battery": 90}
    steps, margins = None, []
    for batch in reckless_ticks(1000, detours=3, **settings):
        layout, robots = batch.setup.layout, batch.sim.world.board.robots
        if steps is None:
            cells = np.arange(layout.grid.size)
            steps = Distances(layout.grid).between(cells, layout.chargers)[:, 0]
        levels = batch.sim.mechanics.energy.batteries["level"]
        margins.append((levels - 1000 * steps[robots["cell"]]).min())
    assert 0 <= min(margins) < 2000  # some robot was left with no move to spare
    assert not robots["down"].any()


@pytest.mark.parametrize(("reserve_ticks", "runs_flat"), [(30, True), (None, False)])
def test_a_robot_runs_flat_only_after_standing_for_longer_than_its_reserve(
    reserve_ticks, runs_flat
):
    least = 110 if runs_flat else 420
    settings = {"least_battery": least, "most_battery": least, "charge_rate": 0.04}
    stood, flat = np.zeros((COPIES, 16)), np.zeros((COPIES, 16), bool)
    for batch in reckless_ticks(2000, reserve_ticks=reserve_ticks, **settings):
        robots, office = batch.sim.world.board.robots, batch.control.desks.office
        stood += ~robots["moved"] & (robots["cell"] != batch.setup.layout.chargers[0])
        assert (stood[robots["down"] & ~flat] > office.terms["standing"][0]).all()
        flat = robots["down"].copy()
        stood *= office.hands["recalled"] >= 0
        if runs_flat and flat.sum() > 3:
            break
    assert flat.any() == runs_flat
    assert batch.sim.mechanics.energy.batteries["recharges"].sum() > COPIES
