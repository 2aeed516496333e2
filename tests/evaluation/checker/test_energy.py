import pytest

from handmade_traces import broken, event, trace_of
from mapd_env.evaluation.checker import check_trace

ITEM = (0, [[0, 0], [0, 4]])
PICKUP = event(0, "pickup", 0, 0)


def battery(moves, events=(), metrics=(), **robot):
    """A move costs 1 and a wait 0.5. The charger, on (0, 1), adds a quarter of the capacity."""
    return trace_of(
        ".....",
        [((0, 0), moves, {"battery": 4, **robot})],
        [ITEM],
        events,
        problem="battery",
        config={"move_cost": 1, "wait_cost": 0.5, "charge_rate": 0.25},
        chargers=[[0, 1]],
        metrics=dict(metrics),
    )


def test_a_recharge_is_a_spell_of_ticks_that_add_charge():
    # Levels: 3.5 2.5 | 3.5 4 4 | 3 2 | 3 | 2
    metrics = check_trace(battery(".E...EW.E"))
    assert (metrics["recharges"], metrics["charger_ticks"], metrics["energy_used"]) == (2, 4, 4.5)


@pytest.mark.parametrize("name", ["depleted", "lost", "recharges", "charger_ticks", "energy_used"])
def test_each_misreported_metric_fails_the_check(name):
    assert broken(battery("E.", metrics={name: 7}))[0] == "metrics"


def test_a_robot_may_spend_its_last_thousandth_and_no_more():
    assert check_trace(battery("EEEE"))["energy_used"] == 4
    assert broken(battery("EEEE", battery=3.999)) == ("energy", 4, 0)
    assert broken(battery("EEEE.")) == ("energy", 5, 0)


def test_charge_beyond_the_capacity_is_not_kept():
    assert broken(battery("E.....EEEWW")) == ("energy", 11, 0)


def test_a_robot_s_own_costs_come_before_the_episode_s():
    assert broken(battery("EEE", move_cost=2)) == ("energy", 3, 0)
    assert check_trace(battery("." * 20, wait_cost=0))["energy_used"] == 0


def test_a_depleted_robot_spends_nothing_and_its_load_is_lost():
    events = [PICKUP, event(4, "depleted", 0), event(4, "lost", 0, 0)]
    metrics = check_trace(battery("EEE....", events))
    wanted = {"depleted": 1, "lost": 1, "unfinished": 1, "service_time": 7, "energy_used": 3.5}
    assert wanted.items() <= metrics.items()


@pytest.mark.parametrize(
    ("moves", "events", "verdict"),
    [
        ("EEE.", [event(3, "depleted", 0)], ("depletion", 3, 0)),
        ("EEE..E", [event(4, "depleted", 0)], ("out of service", 6, 0)),
        ("EEE..", [PICKUP, event(4, "depleted", 0)], ("lost", 4, 0)),
        ("EEWW", [event(4, "depleted", 0), event(4, "pickup", 0, 0)], ("out of service", 4, 0)),
    ],
)
def test_depletion_has_a_cause_and_consequences(moves, events, verdict):
    assert broken(battery(moves, events)) == verdict
