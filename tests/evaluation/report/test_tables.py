import csv

import pandas as pd

from mapd_env.evaluation.report.outputs import write_csv, write_parquet
from mapd_env.evaluation.report.tables import Table, with_labels


def one_cell(text):
    return Table("Title", ["policy", "gain"], [[text, "-1.5 [-2.0, 1.0]"]], [False, True])


def test_names_stay_text_in_latex():
    row = r"{}\textbackslash{}input\{a\_b\} \& 5\% \$x\$ \#1 & $-$1.5 [$-$2.0, 1.0] \\"
    assert row in one_cell("\\input{a_b} & 5% $x$\n#1").latex()


def test_names_stay_text_in_markdown():
    row = r"| a\|b \<i\> \*c\* [d\](e) num_robots | -1.5 [-2.0, 1.0] |"
    assert row in one_cell("a|b <i> *c* [d](e) num_robots").markdown()


def test_names_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    write_csv(pd.DataFrame({"policy": ["=1+1", "@a", "a-tp"], "gain": -1.5}), tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows[1:] == [["'=1+1", "-1.5"], ["'@a", "-1.5"], ["a-tp", "-1.5"]]


def test_parquet_takes_a_setting_with_values_of_several_kinds(tmp_path):
    write_parquet(pd.DataFrame({"battery": [True, 90.5, "full"], "n": 3}), tmp_path / "t.parquet")
    assert pd.read_parquet(tmp_path / "t.parquet").to_dict("list") == {
        "battery": ["True", "90.5", "full"],
        "n": [3, 3, 3],
    }


def test_a_frame_keeps_its_index_and_shows_each_column_to_one_precision():
    frame = pd.DataFrame({"ours": [27.3141, None, 9.5], "paper": [30.0, 40, 50]})
    frame.index = pd.Index([10, 20, 30], name="robots")
    table = Table.from_frame("Title", with_labels(frame))
    assert table.header == ["robots", "ours", "paper"]
    assert table.rows == [("10", "27.31", "30"), ("20", "-", "40"), ("30", "9.50", "50")]
