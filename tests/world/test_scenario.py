import pytest

from mapd_env.world.scenario import Scenario


@pytest.mark.parametrize(
    ("drawing", "robots"), [("r.r ...", 2), ("... ...", 1), ("... ... ...", 2), ("." * 11, None)]
)
def test_the_default_fleet_is_the_map_s_own_or_one_that_fits(drawing, robots):
    assert Scenario.from_map(drawing).fitted(10, 30_000).get("num_robots") == robots


@pytest.mark.parametrize(
    ("terms", "settings", "ticks"),
    [
        ({"release": 15_000}, {}, None),
        ({"release": 29_999}, {}, 59_999),
        ({"earliest": 40_000}, {}, 70_000),
        ({"release": 9_999_000}, {}, 10_000_000),
        ({"release": 40_000}, {"task_rate": 1}, None),
    ],
)
def test_the_default_tick_limit_follows_late_tasks(terms, settings, ticks):
    scenario = Scenario.from_map("r..", [{"stops": [(0, 1), (0, 2)], **terms}], **settings)
    assert scenario.fitted(10, 30_000).get("max_ticks") == ticks
