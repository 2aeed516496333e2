import numpy as np
import pytest

from evaluation.sample_policies import Unruly
from mapd_env.envs.loading import load_scenario
from mapd_env.evaluation.episode import play
from mapd_env.evaluation.sweeps.runner import evaluate

MARKUP = '</script><img src=x onerror="console.error(1)"> $\\frac$ & co'
STEPS = {"N": (-1, 0), "E": (0, 1), "S": (1, 0), "W": (0, -1), ".": (0, 0)}
SETTINGS = {"num_tasks": 20}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    policies = {"tp": "tp", "unruly": Unruly(), MARKUP: "greedy"}
    sweep = {"num_robots": [5, 10]}
    with pytest.warns(RuntimeWarning, match="4 of 18"):
        return out, evaluate(
            "lifelong/kiva", policies, 3, sweep=sweep, out=out, workers=0, **SETTINGS
        )


def test_the_page_shows_the_rows_means_its_failures_and_names_as_text(results, open_page):
    out, table = results
    page = open_page(out / "report.html")
    rows = page.locator("table.results").first.locator("tbody tr")
    means = table.groupby(["num_robots", "policy"], sort=False).service_time.mean()
    for row, ((robots, policy), mean) in zip(rows.all(), means.items(), strict=True):
        cells = row.locator("td").all_text_contents()
        assert cells[:2] == [str(robots), policy]
        assert float(cells[2].split()[0]) == pytest.approx(mean, abs=0.06)
        assert cells[3] == ("2" if policy == "unruly" else "0")
    assert "14 of 18 episodes passed" in page.inner_text("header")
    assert "ZeroDivisionError: no robots left" in page.inner_text("main")
    assert page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth > 0)") == [True]


def test_scrubbing_puts_both_fleets_where_their_traces_say(results, open_page):
    page = open_page(results[0] / "report.html")
    replay = page.wait_for_selector("mapd-replay[ready]")
    scenario = load_scenario("lifelong/kiva", num_robots=5, **SETTINGS)
    traces = [play(scenario, policy, 0).trace for policy in ("tp", "greedy")]
    for tick in (0, 37, 12):
        page.locator("mapd-replay input[type=range]").first.fill(str(tick))
        expected = [
            [
                np.sum(
                    [robot["start"], *(STEPS[move] for move in robot["moves"][:tick])], axis=0
                ).tolist()
                for robot in trace["robots"]
            ]
            for trace in traces
        ]
        assert replay.evaluate("replay => replay.positions()") == expected
    assert expected[0] != expected[1]


def test_a_paper_gets_its_tables_and_a_vector_plot(results):
    out = results[0]
    assert (out / "plots/comparison-1.pdf").read_bytes().startswith(b"%PDF")
    assert r"\$\textbackslash{}frac\$ \& co" in (out / "tables.tex").read_text()
    assert "| 10 | unruly |" in (out / "tables.md").read_text()
