"""Tasks from a CSV file: plain tasks, an order history, or requests with time windows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mapd_env.arrays import NEVER, NONE, Array
from mapd_env.formats.lists import first_of
from mapd_env.formats.sheets import Sheet
from mapd_env.formats.text import Text
from mapd_env.world.catchment import nearest_of
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks, tick_from

ENDS = ("pickup_row", "pickup_column", "delivery_row", "delivery_column")
WINDOW = ("earliest", "deadline")
WITH_ORDERS = ("dynamic_orders", "fulfilment")
ORDER = ("order", "release", "row", "column")
ALIASES = {
    "announced": "release",
    "latest": "deadline",
    "orderid": "order",
    "col": "column",
    "pickupcol": "pickup_column",
    "deliverycol": "delivery_column",
    "dropoffrow": "delivery_row",
    "dropoffcol": "delivery_column",
    "dropoffcolumn": "delivery_column",
}
DEFAULT_NOTICE = 30

_TOTAL = re.compile(r"\n((?:totals?|grand total|sum):*)\n", re.IGNORECASE)
_PADDED_NUMBER = re.compile(r"\n(?=0|\d++[.,])0*+(\d*+)(?:[.,]0++)?(?=\n)")


def add_table(scenario: Scenario, text: Text, layout: Layout) -> Scenario:
    """Give a scenario the tasks of a CSV file, whose columns must suit its problem."""
    sheet = Sheet(text, (*ENDS, *WINDOW, *ORDER, "station"), ALIASES)
    columns = set(sheet.columns)
    for problems, what, marks in (
        (WITH_ORDERS, "orders", {"order", "row", "column"}),
        (("transfer",), "requests with time windows", {"pickup_row", *WINDOW}),
    ):
        if marks <= columns and scenario.problem not in problems:
            name = problems[0].replace("_", "-")
            raise sheet.error(
                f"these are {what}, but {scenario.name} is a {scenario.problem} scenario. "
                f"Use a {name} preset, or add --set problem={name}."
                + "".join(f" They also suit {other}." for other in problems[1:])
            )
    if scenario.problem in WITH_ORDERS:
        sheet.read(ORDER, ("station", "deadline"), named="order")
        tasks = _orders(sheet, layout)
    elif scenario.problem == "transfer":
        sheet.read((*ENDS, *WINDOW), ("release",))
        notice = scenario.settings.get("notice", DEFAULT_NOTICE)
        tasks = _requests(sheet, layout, tick_from(notice, scenario.name, "notice"))
    else:
        sheet.read(ENDS, ("release",))
        release = sheet.ticks("release") if "release" in columns else 0
        lines = sheet.lines.tolist()
        tasks = Tasks.of(_ends(sheet, layout), release, source=str(text.path), lines=lines)
    return replace(scenario, layout=layout, tasks=tasks)


def note_lookalikes(text: Text, names: Sequence[str]) -> None:
    """Mention the first two orders whose names differ only in case, blanks or padding zeros."""
    joined = "\n".join(["", *names, ""])
    loose = _PADDED_NUMBER.sub(r"\n\1", joined.casefold().replace(" ", ""))
    keys = loose.split("\n")[1:-1]
    if len(set(keys)) == len(keys):
        return
    seen: dict[str, str] = {}
    for key, name in zip(keys, names, strict=False):
        if (other := seen.setdefault(key, name)) != name:
            text.note(f"{other[:40]!r} and {name[:40]!r} are two orders. If not, spell them alike.")
            return


def _ends(sheet: Sheet, layout: Layout) -> Array:
    ends = [sheet.cells(layout.grid, f"{end}_", end) for end in ("pickup", "delivery")]
    return np.column_stack(ends)


def _requests(sheet: Sheet, layout: Layout, notice: int) -> Tasks:
    earliest, deadline = map(sheet.ticks, WINDOW)
    for row in first_of(deadline < earliest):
        raise sheet.error(
            f"the window ends at {deadline[row]}, before it starts at {earliest[row]}; "
            "make deadline at least earliest.",
            row,
        )
    announced = sheet.ticks("release", needed=False)
    return Tasks.of(
        _ends(sheet, layout),
        np.where(announced == NONE, np.maximum(0, earliest - notice), announced),
        earliest=earliest,
        deadline=deadline,
        source=str(sheet.text.path),
        lines=sheet.lines.tolist(),
    )


def _orders(sheet: Sheet, layout: Layout) -> Tasks:
    stations, names = layout.deliveries, list(sheet.names)
    if not len(stations):
        raise sheet.error("orders need packing stations, and the map has none; draw them with 'd'.")
    release, items = sheet.ticks("release"), sheet.cells(layout.grid, "", "the item")
    orders = sheet.filled("order")
    if total := _TOTAL.search("\n".join(["", *names, ""])):
        raise sheet.error(
            f"{total[1][:40]!r} looks like a row of totals; delete it, or rename the order.",
            int((orders == sheet.names[total[1]]).argmax()),
        )
    note_lookalikes(sheet.text, names)
    rows = np.argsort(release, kind="stable")
    _, first_seen = np.unique(orders[rows], return_index=True)
    firsts = rows[first_seen]  # (orders,): each one's first row

    station, deadline = sheet.values["station"], sheet.ticks("deadline", needed=False)
    chosen, due = (_term(sheet, column, rows, names) for column in ("station", "deadline"))
    for row in first_of(station >= len(stations)):
        raise sheet.error(
            f"there is no station {station[row]}; the map has {len(stations)}, numbered 0 to "
            f"{len(stations) - 1}.",
            row,
        )
    opened = release[firsts][orders]
    for row in first_of((deadline != NONE) & (deadline < opened)):
        raise sheet.error(
            f"order {names[orders[row]][:40]!r} has deadline {deadline[row]}, before its release "
            f"at {opened[row]}. Give the tick at which it is due, not the time allowed.",
            row,
        )
    if (left := chosen == NONE).any():
        nearest = nearest_of(layout.grid.neighbours, stations.astype(np.int32))
        chosen[left] = nearest[items[firsts[left]]].clip(0)  # out of reach is refused later
    by_release = np.argsort(first_seen)  # orders are numbered as they come
    return Tasks.of(
        np.column_stack([items, stations[chosen[orders]]]),
        release,
        deadline=np.where(due == NONE, NEVER, due)[orders],
        order=np.argsort(by_release)[orders],
        source=str(sheet.text.path),
        lines=sheet.lines.tolist(),
        order_names=[names[order] for order in by_release.tolist()],
    )


def _term(sheet: Sheet, column: str, rows: Array, names: Sequence[str]) -> Array:
    """Return each order's station or deadline, or NONE. Any one of its rows may give it."""
    values, orders = sheet.values[column], sheet.values["order"]
    giving = rows[values[rows] != NONE]
    with_term, first = np.unique(orders[giving], return_index=True)
    given_in = np.full(len(names), NONE)
    given_in[with_term] = giving[first]
    terms = np.where(given_in == NONE, NONE, values[given_in])
    for row in giving[first_of(values[giving] != terms[orders[giving]])]:
        order = orders[row]
        raise sheet.error(
            f"order {names[order][:40]!r} has {column} {values[row]} here and {terms[order]} on "
            f"line {sheet.lines[given_in[order]]}. An order has one {column}: repeat it, or leave "
            "it empty.",
            row,
        )
    return terms
