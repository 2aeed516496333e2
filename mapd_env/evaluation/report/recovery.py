"""The contents of a folder from before `comparisons.json`, pieced together from its other files.

summary.json has a line for each policy at each point, and episodes.parquet has their rows in the
same order. Only report.html has the sentences.
"""

import base64
import functools
import html
import itertools
import json
import re
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mapd_env.errors import InputError
from mapd_env.evaluation.statistics import BETTER_WHEN_HIGHER
from mapd_env.evaluation.sweeps.archive import ROWS_FILE, episode_of, read_rows
from mapd_env.evaluation.sweeps.outline import Case, Contents, Entrant, Outline, read_versioned
from mapd_env.evaluation.sweeps.store import Store

Line = dict[str, Any]  # of the summary, with its first "row", its "key" and its "settings"

_DERIVED_NOTE = re.compile(
    r"The tasks are fixed|\d+ episodes met the time|A cut episode|.* failed in \d+ of \d+ episodes"
)


def recover_contents(folder: Path) -> Contents:
    """Work out what the last finished run in a folder compared. Older episodes are left out."""
    lines, table = read_versioned(folder / "summary.json", 1).get("summary"), read_rows(folder)
    file = folder / "report.html"
    page = file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""
    try:
        return _contents(Store(folder), lines, table, page)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder}: summary.json and {ROWS_FILE} are not those of one run ({error!r:.100}). "
            "Restore them, or run `mapd eval` again."
        ) from None


def _contents(store: Store, lines: Any, table: Any, page: str) -> Contents:
    if sum(line["episodes"] for line in lines) != len(table) or not lines:
        raise ValueError("they count different numbers of episodes")
    key_of, start, versions = _key_finder(store), 0, dict[str, str]()
    for number, line in enumerate(lines):
        chosen = table.iloc[start : (start := start + line["episodes"])]
        if set(chosen["policy"]) != {line["policy"]}:
            raise ValueError("they list different policies")
        rows = [episode_of(row) for row in chosen.to_dict("records")]
        played = next((row for row in rows if not row["error"]), rows[0])
        key = key_of(played, rows) or f"row{number}"
        saved = store.load(key, played["seed"]) or played
        line |= {"row": rows[0], "key": key, "settings": saved["settings"] or played["settings"]}
        line["played"], versions = not played["error"], versions or saved["versions"]

    sections = page.split("<section id=comparison-")[1:]
    sizes = [_found("<tbody>(.*?)</tbody>", part).count("<tr") for part in sections]
    if sum(sizes) != len(lines) or not all(sizes):
        sizes, page = _sizes(lines), ""
        sections = [""] * len(sizes)
    rest = iter(lines)
    outlines = [
        _outline(list(itertools.islice(rest, size)), section)
        for size, section in zip(sizes, sections, strict=True)
    ]
    header = page.partition("</header>")[0]
    patterns = "<h1>(.*?)</h1>", "<p class=about>(.*?)</p>", "<pre>(.*?)</pre>"
    title, about, command = (html.unescape(_found(pattern, header)) for pattern in patterns)
    return Contents(title, about, command, versions, outlines)


def _key_finder(store: Store) -> Callable[[Any, Sequence[Any]], str | None]:
    """Make the function that finds the folder whose episodes are some rows, given one of them."""
    keys = sorted(key for key in store.keys_held() if re.fullmatch(r"\w+", key))

    def essence(episode: Any) -> Any:
        groups = (frozenset(episode[group].items()) for group in ("metrics", "timing"))
        return episode["error"], *groups

    @functools.cache
    def keys_by_essence(seed: int) -> dict[Any, list[str]]:
        found: dict[Any, list[str]] = {}
        for key in keys:
            if saved := store.load(key, seed):
                found.setdefault(essence(saved), []).append(key)
        return found

    def key_of(one: Any, rows: Sequence[Any]) -> str | None:
        if one["error"]:  # failures look alike at every point of a sweep
            return None
        for key in keys_by_essence(one["seed"]).get(essence(one), ()):
            held = ((store.load(key, row["seed"]), row) for row in rows)
            if all(saved is None or essence(saved) == essence(row) for saved, row in held):
                return key
        return None

    return key_of


def _sizes(lines: Sequence[Line]) -> list[int]:
    """Count each comparison's lines, where no page tells. A point begins with its baseline."""
    points: list[list[Line]] = []
    for line in lines:
        if line["versus"] is None:
            points.append([])
        points[-1].append(line)
    sizes: list[int] = []
    last, swept = None, list[Any]()
    for point in points:
        first = point[0]
        kind = [first[name] for name in ("comparison", "scenario", "metric", "episodes")]
        kind += [list(first["sweep"]), first["row"]["seed"], [line["policy"] for line in point]]
        if kind != last or first["sweep"] in swept:
            sizes.append(0)
            last, swept = kind, []
        swept.append(first["sweep"])
        sizes[-1] += len(point)
    return sizes


def _outline(lines: Sequence[Line], section: str) -> Outline:
    first, names = lines[0], list(dict.fromkeys(line["policy"] for line in lines))
    cases = []
    for start in range(0, len(lines), len(names)):
        point = lines[start : start + len(names)]
        settings = max(point, key=lambda line: line["played"])["settings"]
        cases.append(Case(point[0]["sweep"], settings, [line["key"] for line in point]))
    entrants = [
        Entrant(row["policy"], row["control"], row["weights_hash"], bool(row["weights_hash"]))
        for row in (line["row"] for line in lines[: len(names)])
    ]
    lead = section.partition("<figure>")[0]
    notes = [html.unescape(note) for note in re.findall("<p class=note>(.*?)</p>", lead, re.S)]
    conditions = html.unescape(_found("<p class=conditions>(.*?)</p>", lead))
    titled = "<h2>" in lead and conditions.startswith(f"{first['scenario']}, ")
    metric = first["metric"]
    return Outline(
        heading=first["comparison"] if titled or first["comparison"] != first["scenario"] else "",
        about=html.unescape(_found("<p class=about>(.*?)</p>", lead)),
        scenario_name=first["scenario"],
        problem=first["row"]["problem"],
        changes=dict(re.findall(r"(?:^|, )(\w+)=(.*?)(?=, \w+=|, seeds? \d)", conditions)),
        notes=[note for note in notes if not _DERIVED_NOTE.match(note)],
        fixed_tasks=any(note.startswith("The tasks are fixed") for note in notes),
        metric=metric,
        floor_metric=f"{metric}_floor" if _had_floor(lines) else None,
        higher_is_better=metric in BETTER_WHEN_HIGHER,
        replay=_replayed(section, names),
        first_seed=first["row"]["seed"],
        episodes=first["episodes"],
        cases=cases,
        entrants=entrants,
    )


def _had_floor(lines: Sequence[Line]) -> bool:
    return any(line["above_floor_percent"] is not None for line in lines)


def _replayed(section: str, names: Sequence[str]) -> list[str]:
    """Name the policies that a section replays. Their names begin the replays' titles."""
    try:
        packed = base64.b64decode(_found('data-episodes="(.*?)"', section))
        episodes = json.loads(zlib.decompressobj().decompress(packed, 1 << 28))
    except (ValueError, zlib.error):
        return []
    return [name for one in episodes for name in names if one["title"].startswith(f"{name} · ")]


def _found(pattern: str, text: str) -> str:
    match = re.search(pattern, text, re.S)
    return match[1] if match else ""
