"""Tasks from a CSV file: plain tasks, an order history, or requests with time windows."""

from dataclasses import dataclass, replace

import numpy as np

from mapd_env.arrays import NEVER
from mapd_env.formats.sheets import Row, Sheet
from mapd_env.formats.text import Text
from mapd_env.world.distances import Distances
from mapd_env.world.layout import Layout
from mapd_env.world.scenario import Scenario
from mapd_env.world.tasks import Tasks, tick_from

ENDS = ("pickup_row", "pickup_column", "delivery_row", "delivery_column")
WINDOW = ("earliest", "deadline")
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


def add_table(scenario: Scenario, text: Text, layout: Layout) -> Scenario:
    """Give a scenario the tasks of a CSV file, whose columns must suit its problem."""
    sheet = Sheet(text, (*ENDS, *WINDOW, *ORDER, "station"), ALIASES)
    columns = set(sheet.columns)
    for problem, what, marks in (
        ("dynamic_orders", "orders", {"order", "row", "column"}),
        ("transfer", "requests with time windows", {"pickup_row", *WINDOW}),
    ):
        if marks <= columns and scenario.problem != problem:
            name = problem.replace("_", "-")
            raise sheet.error(
                f"these are {what}, but {scenario.name} is a {scenario.problem} scenario. "
                f"Use a {name} preset, or add --set problem={name}."
            )
    if scenario.problem == "dynamic_orders":
        notes = sheet.require(ORDER, ("station", "deadline"))
        tasks = _orders(sheet, layout)
    elif scenario.problem == "transfer":
        notes = sheet.require((*ENDS, *WINDOW), ("release",))
        notice = scenario.settings.get("notice", DEFAULT_NOTICE)
        tasks = _requests(sheet, layout, tick_from(notice, scenario.name, "notice"))
    else:
        notes = sheet.require(ENDS, ("release",))
        tasks = _plain(sheet, layout)
    return replace(scenario, layout=layout, tasks=tasks, notes=(*scenario.notes, *notes))


def _ends(row: Row, layout: Layout) -> tuple[int, int]:
    grid = layout.grid
    return row.cell(grid, "pickup_", "pickup"), row.cell(grid, "delivery_", "delivery")


def _plain(sheet: Sheet, layout: Layout) -> Tasks:
    timed = "release" in sheet.columns
    table = np.array(
        [(r.line, r.tick("release") if timed else 0, *_ends(r, layout)) for r in sheet.rows()]
    )
    source, lines = str(sheet.text.path), table[:, 0].tolist()
    return Tasks.of(table[:, 2:], table[:, 1], source=source, lines=lines)


def _requests(sheet: Sheet, layout: Layout, notice: int) -> Tasks:
    entries = []
    for row in sheet.rows():
        earliest, deadline = map(row.tick, WINDOW)
        if deadline < earliest:
            raise row.error(
                f"the window ends at {deadline}, before it starts at {earliest}; "
                "make deadline at least earliest."
            )
        release = row.tick("release") if row.has("release") else max(0, earliest - notice)
        entries.append((row.line, release, earliest, deadline, *_ends(row, layout)))
    table = np.array(entries)
    return Tasks.of(
        table[:, 4:],
        table[:, 1],
        earliest=table[:, 2],
        deadline=table[:, 3],
        source=str(sheet.text.path),
        lines=table[:, 0].tolist(),
    )


@dataclass
class _Order:
    """What the rows of one order say about it. Any one of them may give each term."""

    number: int
    release: int
    first_item: int
    terms: dict[str, tuple[int, int]]  # station and deadline: the value, and its line

    def term(self, column: str, default: int) -> int:
        return self.terms[column][0] if column in self.terms else default


def _orders(sheet: Sheet, layout: Layout) -> Tasks:
    stations = layout.deliveries
    if not len(stations):
        raise sheet.error("orders need packing stations, and the map has none; draw them with 'd'.")
    rows = [(r.tick("release"), r.cell(layout.grid, "", "the item"), r) for r in sheet.rows()]
    rows.sort(key=lambda entry: entry[0])
    orders: dict[str, _Order] = {}
    numbers = []
    for release, item, row in rows:
        order = orders.setdefault(row.word("order"), _Order(len(orders), release, item, {}))
        _read_terms(order, row, len(stations))
        numbers.append(order.number)
    chosen = np.array([order.term("station", -1) for order in orders.values()])
    if (chosen < 0).any():
        firsts = np.array([order.first_item for order in orders.values()])
        cells, which = np.unique(firsts[chosen < 0], return_inverse=True)
        nearest = Distances(layout.grid).between(cells, stations).argmin(axis=1)
        chosen[chosen < 0] = nearest[which]
    deadlines = np.array([order.term("deadline", NEVER) for order in orders.values()])
    return Tasks.of(
        np.column_stack([[item for _, item, _ in rows], stations[chosen[numbers]]]),
        np.array([release for release, _, _ in rows]),
        deadline=deadlines[numbers],
        order=np.array(numbers),
        source=str(sheet.text.path),
        lines=[row.line for _, _, row in rows],
        order_names=list(orders),
    )


def _read_terms(order: _Order, row: Row, num_stations: int) -> None:
    name = row.word("order")[:40]
    if name.lower().rstrip(":") in ("total", "totals", "grand total", "sum"):
        raise row.error(f"{name!r} looks like a row of totals; delete it, or rename the order.")
    for column in filter(row.has, ("station", "deadline")):
        value = row.whole(column) if column == "station" else row.tick(column)
        earlier, line = order.terms.setdefault(column, (value, row.line))
        if value != earlier:
            raise row.error(
                f"order {name!r} has {column} {value} here and {earlier} on line {line}. "
                f"An order has one {column}: repeat it, or leave it empty."
            )
        if column == "station" and value >= num_stations:
            raise row.error(
                f"there is no station {value}; the map has {num_stations}, numbered 0 to "
                f"{num_stations - 1}."
            )
        if column == "deadline" and value < order.release:
            raise row.error(
                f"order {name!r} has deadline {value}, before its release at {order.release}. "
                "Give the tick at which it is due, not the time allowed."
            )
