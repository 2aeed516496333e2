"""The report: one page that works offline, with the tables, the plots and replays."""

import base64
from collections.abc import Sequence
from html import escape
from importlib import resources
from pathlib import Path

from mapd_env.evaluation.report.plots import draw_plots
from mapd_env.evaluation.report.standings import (
    conditions,
    details_table,
    headline_table,
    metric_tables,
    overview_table,
    point_text,
    settings_table,
    words,
)
from mapd_env.evaluation.report.suite_scores import suite_tables
from mapd_env.evaluation.report.summary import Summary, ranked
from mapd_env.evaluation.sweeps.outline import Contents
from mapd_env.evaluation.sweeps.store import Store
from mapd_env.formats.text import write_atomically
from mapd_env.formats.traces import read_trace
from mapd_env.render.replay import Replay, replay_assets

_GLOSSARY = {
    "27.3 [26.9, 27.8]": "A mean over seeds, and its 95% bootstrap interval.",
    "difference": "The policy minus the baseline, seed by seed. On one seed, every policy meets "
    "the same floor, robots and events.",
    "gain": "The difference as a share of the baseline's mean. Positive is better.",
    "wins": "The seeds on which the policy beat the baseline, of those that both completed.",
    "verdict": "Better or worse only if the interval of the difference excludes zero. Not "
    "comparable if failed or cut episodes could explain the result. A few equal differences are "
    "too few. Each verdict stands alone: about one in twenty between equal policies is wrong.",
    "best non-learner": "For a policy that learns or rolls out: the policy with the best mean "
    "among those in the table that do neither. The gain over it is what learning adds.",
    "clairvoyant": "The policy copied the env or drew its instance, so it could read the future.",
    "control": "What the policy decides. At assign it picks jobs, and a built-in router moves the "
    "robots; at move, the reverse; at full, it decides both.",
    "above floor": "How far the mean lies above a bound that no policy can beat.",
    "planning ms/tick": "CPU time spent in the policy, as the median over episodes. It depends on "
    "the machine, and leaves out the built-in router.",
}


def write_report(
    contents: Contents, summaries: Sequence[Summary], store: Store, folder: Path
) -> None:
    """Write report.html, and each plot as a file of its own."""
    title, command = contents.title or summaries[0].plan.title, contents.command
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    sections = [
        _section(number, summary, store, folder, alone=len(summaries) == 1)
        for number, summary in enumerate(summaries, 1)
    ]
    glossary = "".join(f"<dt>{term}</dt><dd>{meaning}</dd>" for term, meaning in _GLOSSARY.items())
    made_with = ", ".join(f"{name.replace('_', '-')} {v}" for name, v in contents.versions.items())
    page = f"""<!doctype html>
<html lang=en>
<meta charset=utf-8>
<meta name=viewport content="width=device-width, initial-scale=1">
<title>{escape(title)} - mapd-env</title>
<link rel=icon href="data:,">
<style>{style}</style>
<header>
<h1>{escape(title)}</h1>
{_paragraph(contents.about)}
<p class=conditions>{_account(summaries)}</p>
{f"<pre>{escape(command)}</pre>" if command else ""}
</header>
{_overview(summaries) if len(summaries) > 1 else ""}
<main>{"".join(sections)}</main>
<footer>
<h2>How to read this</h2>
<dl>{glossary}</dl>
<p class=note>Played with {escape(made_with)}. Beside this page are episodes.csv, episodes.parquet,
summary.json, tables.md, tables.tex and the plots as PDF.</p>
</footer>
{replay_assets()}
</html>
"""
    write_atomically(folder / "report.html", page)


def _paragraph(text: str) -> str:
    return f"<p class=about>{escape(text)}</p>" if text else ""


def _account(summaries: Sequence[Summary]) -> str:
    total = sum(len(summary.plan) for summary in summaries)
    failed = sum(len(one.scores.failures) for summary in summaries for one in summary.standings)
    passed = f"{total - failed:,} of {total:,} episodes passed the independent checker"
    return f"{passed}; <strong>{failed:,} failed</strong>." if failed else f"{passed}."


def _overview(summaries: Sequence[Summary]) -> str:
    links = "".join(
        f'<a href="#comparison-{number}">{escape(summary.plan.title)}</a>'
        for number, summary in enumerate(summaries, 1)
    )
    scores = "".join(f"<h2>{escape(one.title)}</h2>{one.html()}" for one in suite_tables(summaries))
    return f"<nav>{links}</nav><section>{scores or overview_table(summaries).html()}</section>"


def _section(number: int, summary: Summary, store: Store, folder: Path, *, alone: bool) -> str:
    plan = summary.plan
    plots = draw_plots(summary)
    for suffix, content in plots.items():
        write_atomically(folder / "plots" / f"comparison-{number}.{suffix}", content)
    shown = "Bands and bars" if len(plan.cases) > 1 else "Dots are episodes, and bars"
    every_metric = "".join(table.html() for table in metric_tables(summary))
    details = details_table(summary).html()
    if len(plan.cases) > 1:
        details = f"<details><summary>Floor, planning time and more</summary>{details}</details>"
    heading = "" if alone and not plan.heading else f"<h2>{escape(plan.title)}</h2>"
    return f"""<section id=comparison-{number}>
{heading}
{_paragraph(plan.about)}
<p class=conditions>{escape(conditions(summary))}</p>
{headline_table(summary).html()}
<figure>
<img alt="{escape(words(plan.metric))} of each policy, as in the table above"
 src="data:image/svg+xml;base64,{base64.b64encode(plots["svg"]).decode()}">
<figcaption class=note>{shown} are 95% intervals of the mean.</figcaption>
</figure>
{details}
<details><summary>Every metric</summary>{every_metric}</details>
<details><summary>Settings</summary>{settings_table(summary).html()}</details>
{_replay(summary, store)}
</section>"""


def _replay(summary: Summary, store: Store) -> str:
    """Replay the first seed, never a chosen one: the baseline, and its best rival."""
    plan = summary.plan
    case, seed = plan.cases[0], plan.seeds[0]
    paths = {
        entrant.name: store.trace_path(key, seed)
        for entrant, key in zip(plan.entrants, case.keys, strict=True)
    }
    kept = [
        standing
        for standing in summary.points[0]
        if paths[standing.policy].exists()
        and all(failure.seed != seed for failure in standing.scores.failures)
    ]
    if not kept:
        return (
            f"<p class=note>No replay: seed {seed} failed, is too long, or its trace is gone.</p>"
        )
    labels = {standing.policy: standing.label for standing in (kept[0], *ranked(kept[1:], plan))}
    names = [name for name in plan.replay if name in labels] or list(labels)
    traces = [{**read_trace(paths[name]), "policy": labels[name]} for name in names[:2]]
    where = f" at {point_text(case.point)}" if case.point else ""
    return f"<h3>Replay of seed {seed}{escape(where)}</h3>{Replay(*traces).fragment()}"
