import pytest

from mapd_env.arrays import NEVER
from mapd_env.errors import InputError
from mapd_env.formats.scenarios import with_tasks
from mapd_env.world.scenario import Scenario
from sample_files import FILES, contents, load


def test_plain_tasks_are_sorted_by_release_and_keep_their_lines(folder):
    tasks = load(folder, "tasks.csv").tasks
    assert (tasks.stops.tolist(), tasks.lines.tolist()) == ([[2, 8], [2, 7]], [3, 2])


def test_an_order_s_later_rows_share_its_station_and_deadline(folder):
    tasks = load(folder, "orders.csv").tasks
    assert tasks.order_names == ("Müller", "B7")
    assert tasks.stops.tolist() == [[2, 8], [3, 7], [9, 7], [10, 8]]
    assert tasks.terms[["release", "order", "deadline"]].tolist() == [
        (0, 0, 90),
        (2, 1, NEVER),
        (2, 1, NEVER),
        (6, 0, 90),
    ]


@pytest.mark.parametrize("blank", ["\u00a0", "  ", "\u202f", " \u200b", "\ufeff "])
def test_names_that_look_the_same_are_one_order(edited, blank):
    old = "B7,2,0,3,,\nMüller,6,2,2,,\nB7"
    new = f"B 7,2,0,3,,\nMu\u0308ller,6,2,2,,\nB{blank}7"
    assert edited("orders.csv", old, new).tasks.order_names == ("Müller", "B 7")


def test_orders_are_numbered_as_they_are_released_however_the_rows_are_cut(edited, monkeypatch):
    monkeypatch.setattr("mapd_env.formats.sheets._BLOCK", 2)
    tasks = edited("orders.csv", "Müller,0,", "Zed,9,0,1,,\nAbe,1,0,1,,\nMüller,7,").tasks
    assert tasks.order_names == ("Abe", "B7", "Müller", "Zed")
    assert tasks.terms["order"].tolist() == [0, 1, 1, 2, 2, 3]
    assert tasks.lines.tolist() == [3, 5, 7, 6, 4, 2]


def test_an_order_without_a_station_gets_the_nearest_by_way_of_the_aisles(tmp_path):
    scenario = Scenario.from_map("d@...d .@.... ......", problem="dynamic-orders")
    (tmp_path / "a.csv").write_text("order,release,row,column\nx,0,0,2")
    tasks = with_tasks(scenario, tmp_path / "a.csv", scenario.layout).tasks
    assert tasks.stops.tolist() == [[2, 5]]


@pytest.mark.parametrize(
    ("settings", "releases"), [({}, [0, 20, 35]), ({"notice": 4}, [6, 35, 46])]
)
def test_a_request_is_released_when_announced_or_else_with_notice(folder, settings, releases):
    terms = load(folder, "requests.csv", **settings).tasks.terms
    assert terms["release"].tolist() == releases
    assert terms[["earliest", "deadline"]][0].tolist() == (10, 20)


SPREADSHEET_HABITS = {
    "semicolons": lambda s: s.replace(",", ";"),
    "tabs": lambda s: s.replace(",", "\t"),
    "separator line": lambda s: "sep=;\n" + s.replace(",", ";"),
    "capitals": lambda s: s.split("\n")[0].upper().replace("_", " ") + s[s.index("\n") :],
    "title": lambda s: "Export, week 12,,,\n,,,\n" + s,
    "empty rows and columns": lambda s: "," + s.replace("\n", ",,\n,,,\n,"),
    "blanks after commas": lambda s: s.replace(",", ", "),
    "quotes": lambda s: '"' + s.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "exponents": lambda s: s.replace("2,", "2.000e+00,"),
    "decimal commas": lambda s: s.replace(",", ";").replace("0;", "0,0;"),
}


@pytest.mark.parametrize("name", ["tasks.csv", "orders.csv", "requests.csv"])
@pytest.mark.parametrize("habit", SPREADSHEET_HABITS)
def test_a_table_reads_the_same_however_a_spreadsheet_saved_it(folder, name, habit):
    expected = contents(load(folder, name))
    (folder / name).write_text(SPREADSHEET_HABITS[habit](FILES[name]), encoding="cp1252")
    assert contents(load(folder, name)) == expected


def test_a_guessed_code_page_and_unused_columns_are_mentioned(folder):
    table = FILES["orders.csv"].replace("deadline", "deadline,customer")
    (folder / "orders.csv").write_text(table, encoding="cp1252")
    unused, guessed = load(folder, "orders.csv").notes
    assert "'customer'" in unused
    assert "Windows-1252" in guessed


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("tasks.csv", "5,0,2", "5,3,2", "tasks.csv, line 2: pickup (3, 2) is off the map"),
        ("tasks.csv", "5,0,2", "5.5,0,2", "line 2: release is '5.5'; give a whole number"),
        ("tasks.csv", "5,0,2", "5.000,0,2", "may begin decimals or group thousands"),
        ("tasks.csv", "5,0,2", "5,000,0,2", "line 2: this row has 6 values and the header 5"),
        ("tasks.csv", "5,0,2", ",0,2", "line 2: release is empty"),
        ("tasks.csv", "5,0,2", '"5,0,2', "line 2: this is not valid CSV"),
        ("tasks.csv", "release", "relase", "line 1: unknown column 'relase'. Did you mean"),
        ("tasks.csv", "release", "pickup_row", "two columns both give pickup_row"),
        ("tasks.csv", "pickup_row,", "", "line 1: the header lacks pickup_row"),
        ("tasks.csv", "5,0,2,1,3\n0,0,2,2,0\n", "", "no rows follow the header"),
        ("orders.csv", "0,2,1,90", "0,9,1,90", "line 2: the item (0, 9) is off the map"),
        ("orders.csv", "1,90", "2,90", "line 2: there is no station 2; the map has 2"),
        ("orders.csv", "2,2,,", "2,2,0,", "line 4: order 'Müller' has station 0 here and 1 on"),
        ("orders.csv", "0,3,,", "0,3,,1", "line 3: order 'B7' has deadline 1, before its release"),
        ("orders.csv", "B7", "Total", "line 3: 'Total' looks like a row of totals"),
        ("orders.csv", "B7", "", "line 3: order is empty"),
        ("requests.csv", "10,20", "21,20", "line 3: the window ends at 20, before it starts at 21"),
    ],
)
def test_a_fault_is_refused_with_its_line_and_cause(refusal, name, old, new, message):
    assert message in refusal(name, old, new)


@pytest.mark.parametrize(
    ("name", "problem"), [("orders.csv", "dynamic-orders"), ("requests.csv", "transfer")]
)
def test_a_table_for_another_problem_names_that_problem(folder, name, problem):
    scenario = load(folder, "ours.toml")
    with pytest.raises(InputError, match=f"--set problem={problem}"):
        with_tasks(scenario, folder / name, scenario.layout)


def test_fulfilment_reads_the_same_table_of_orders(tmp_path):
    (path := tmp_path / "day.csv").write_text("order,release,row,column,deadline\nA,3,0,2,40\n")
    floor = Scenario.from_map(["d.p"], problem="fulfilment")
    tasks = with_tasks(floor, path, floor.layout).tasks
    assert (tasks.stops.tolist(), tasks.terms.tolist()) == ([[2, 0]], [(3, 0, 40, 0)])
