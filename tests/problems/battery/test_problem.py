import numpy as np
import pytest

import mapd_env
from mapd_env import InputError, Scenario
from mapd_env.envs.loading import load_scenario
from mapd_env.envs.setup import Setup


def floor(drawing, **settings):
    return Scenario.from_map(drawing, problem="battery", **settings)


TINY = {"least_battery": 5, "most_battery": 5}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (floor("rpdc ....", move_cost=-1), "setting move_cost is -1.0; it should be 0 or more"),
        (floor("rrpdc .....", wait_cost=[0, -2]), "wait_cost of robot 1 is -2"),
        (floor("rpdc ....", wait_cost=[1, 2]), "lists 2 costs for 1 robots"),
        (floor("rpdc ....", wait_cost=0.0004), "in steps of 0.001"),
        (floor("rpd. ...."), "the map has no charger"),
        (floor("rpdc@c ....@."), r"no robot can reach the charger on \(0, 5\)"),
        (floor("r.....cpd .........", **TINY), r"robot 0 on \(0, 0\) cannot reach a charger"),
        (
            floor("rcp...d .......", **TINY),
            r"task 0: no battery can afford .* \(0, 2\) to \(0, 6\)",
        ),
        (floor("rrrcpd ......", wait_cost=5), "robot . could run flat while it waits its turn"),
        (load_scenario("battery/large", move_cost=1), "no battery can afford"),
        (load_scenario("battery/small", num_robots=20), "26 bays"),
    ],
)
def test_an_instance_that_breaks_the_guarantee_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        mapd_env.make(scenario).reset(seed=0)


@pytest.mark.parametrize(
    ("preset", "counts"),
    [
        ("small", (15, 10, 10, 24, 24)),
        ("large", (40, 26, 26, 216, 40)),
        ("scarce", (15, 10, 2, 24, 24)),
    ],
)
def test_presets_have_the_papers_counts(preset, counts):
    layout = Setup(load_scenario(f"battery/{preset}")).layout
    marked = layout.starts, layout.chargers, layout.pickups, layout.deliveries
    assert (layout.grid.width, *map(len, marked)) == counts


def test_spells_keep_the_mean_rate_and_alternate():
    releases = (
        Setup(load_scenario("battery/scarce", num_tasks=20_000)).draw(0).tasks.terms["release"]
    )
    assert len(releases) / releases[-1] == pytest.approx(0.22, rel=0.03)
    by_phase = np.sort(np.bincount(releases % 200 // 20))
    assert by_phase[-4:].mean() / by_phase[:4].mean() == pytest.approx(1.7 / 0.3, rel=0.1)


def idle_to_the_end(**settings):
    env = mapd_env.make("battery/scarce", num_chargers=1, stall_ticks=3000, num_tasks=5, **settings)
    env.reset(seed=0)
    while env.agents:
        env.step({})
    return env.metrics()


def test_robots_that_never_choose_to_charge_are_sent_in_time():
    metrics = idle_to_the_end()
    assert metrics["depleted"] == 0
    assert metrics["recharges"] >= 30  # 3,000 ticks of waiting drain each battery three times


def test_without_safety_they_run_flat():
    assert idle_to_the_end(safe=False)["depleted"] == 10
