"""Learning gets credit only for what it adds to the best policy that does not learn."""

import pytest

from mapd_env.evaluation.report import standings
from mapd_env.evaluation.report.summary import summarise
from mapd_env.evaluation.sweeps.outline import Case, Entrant, Outline

TRAITS = {
    "net": {"learns": True, "weights_hash": "abc"},
    "search": {"rolls_out": True},
    "overseer": {"central": True},
}


class Episodes:
    """Stands for a store. A policy's scores are 0.9, 1 and 1.1 times its mean."""

    def __init__(self, means):
        self.means = means

    def load(self, key, seed):
        metrics = {"cost": self.means[key] * (0.9 + seed / 10), "distance": 7000 + self.means[key]}
        return {
            "outcome": "stalled" if key == "quitter" else "finished",
            "error": "",
            "metrics": metrics | {"unfinished": 0, "ticks": 9},
            "timing": {"policy_seconds": 0},
            "settings": {},
            "versions": {},
            "glimpse": "it peeked" * (key == "seer"),
        }


def summary_of(means, **more):
    outline = {"scenario_name": "s", "problem": "p", "changes": {}, "first_seed": 0, "episodes": 3}
    outline |= {"metric": "cost", "floor_metric": None, "higher_is_better": False, **more}
    entrants = [Entrant(name, "assign", **TRAITS.get(name, {})) for name in means]
    plan = Outline(**outline, cases=[Case({}, {}, list(means))], entrants=entrants)
    return summarise(plan, Episodes(means))


def lines(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


def test_every_table_gives_the_gain_over_the_best_fair_rival_and_the_distance():
    summary = summary_of({"greedy": 200, "rule": 100, "net": 110, "search": 50, "seer": 10})
    expected = {"best non-learner": "rule", "gain over it, %": "-10.0 [-10.0, -10.0]"}
    expected["distance"] = "7110"
    for table in standings.headline_table(summary), standings.details_table(summary):
        assert lines(table)[2].items() >= expected.items()
        assert lines(table)[1]["best non-learner"] == ""
        assert "net & rule & $-$10.0" in table.latex()
    (every,) = standings.metric_tables(summary)
    assert {line["metric"]: line["net"] for line in lines(every)}["best non-learner"] == "rule"
    overview = standings.overview_table([summary_of({"greedy": 200, "rule": 100, "net": 110})])
    assert lines(overview)[0].items() >= (expected | {"learner": "net"}).items()
    assert lines(standings.overview_table([summary]))[0]["best other"] == "search"
    assert summary.as_json()[2]["versus_non_learner"]["gain_percent"]["value"] == pytest.approx(-10)


def test_the_best_rival_follows_the_headlines_direction():
    summary = summary_of({"rule": 100, "greedy": 200, "net": 300}, higher_is_better=True)
    net = lines(standings.headline_table(summary))[2]
    assert (net["verdict"], net["best non-learner"]) == ("better", "greedy")
    assert net["gain over it, %"].startswith("+50.0")


def test_a_missing_or_passed_over_rival_is_pointed_out():
    alone = standings.headline_table(summary_of({"net": 100, "search": 90}))
    assert lines(alone)[0]["best non-learner"] == "none played"
    table = standings.headline_table(summary_of({"quitter": 5, "greedy": 200, "net": 100}))
    assert lines(table)[2]["best non-learner"] == "greedy"
    assert any(note.startswith("quitter has a better mean") for note in table.notes)


def test_a_clairvoyant_baseline_gives_nobody_a_verdict():
    table = standings.headline_table(summary_of({"seer": 200, "greedy": 100}))
    assert lines(table)[1]["verdict"] == "no verdict" and "best non-learner" not in table.header


@pytest.mark.parametrize(("see", "label"), [(True, "overseer"), (False, "overseer (central)")])
def test_a_central_policy_is_marked_only_where_robots_may_not_see_each_other(see, label):
    summary = summary_of({"overseer": 100, "net": 90}, robots_see_each_other=see)
    first, second = lines(standings.headline_table(summary))
    assert first["policy"] == second["best non-learner"] == label


def test_the_share_on_time_and_the_energy_stand_beside_the_headline(monkeypatch):
    def columns(**more):
        def load(self, key, seed):
            episode = plain(self, key, seed)
            return episode | {"metrics": episode["metrics"] | more}

        monkeypatch.setattr(Episodes, "load", load)
        table = standings.details_table(summary_of({"rule": 10}))
        return dict(zip(table.header, table.rows[0], strict=True))

    plain = Episodes.load
    shown = columns(on_time=0.9462, energy_used=812.4)
    assert (shown["on time"], shown["energy used"]) == ("0.946", "812")
    assert "energy used" not in columns(energy_used=812.4)
