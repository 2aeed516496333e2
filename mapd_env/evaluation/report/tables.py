"""A table of text, and its forms in Markdown, LaTeX and HTML. What users named stays text."""

import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

BLANK = "-"  # in place of a number that is undefined

_LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
    }
)


@dataclass(frozen=True)
class Table:
    """Cells that are already text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]  # for each column; numbers are aligned right
    notes: Sequence[str] = ()
    breaks: frozenset[int] = frozenset()  # rows that begin a new group
    labels: int = 0  # the first columns, which say what a row is
    fold: int = 0  # the column that goes under the first where room is short; 0: none

    @classmethod
    def from_frame(cls, title: str, frame: pd.DataFrame, notes: Sequence[str] = ()) -> "Table":
        """Show the columns of a DataFrame."""
        header = list(map(str, frame.columns))
        columns = [_column_text(frame.iloc[:, index].tolist()) for index in range(len(header))]
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]
        return cls(title, header, list(zip(*columns, strict=True)), numeric, notes)

    def folded(self) -> list["Table"]:
        """Cut the table at its fold. Both parts have the labels."""
        if not self.fold:
            return [self]
        return [
            replace(
                self,
                header=[self.header[at] for at in columns],
                rows=[[row[at] for at in columns] for row in self.rows],
                numeric=[self.numeric[at] for at in columns],
                fold=0,
            )
            for columns in (
                range(self.fold),
                [*range(self.labels), *range(self.fold, len(self.header))],
            )
        ]

    def markdown(self) -> str:
        """Return the table for a README."""
        lines = [list(map(_markdown, row)) for row in (self.header, *self.rows)]
        lines.insert(1, ["--:" if numeric else ":--" for numeric in self.numeric])
        grid = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
        return (
            "\n\n".join([f"### {_markdown(self.title)}", grid, *map(_markdown, self.notes)]) + "\n"
        )

    def latex(self) -> str:
        """Return the table for a paper. It needs the package booktabs."""
        caption = _latex(" ".join([f"{self.title}.", *self.notes]))
        return "\n".join(
            [
                r"\begin{table}",
                r"  \centering\footnotesize",
                rf"  \caption{{{caption}}}",
                "\n  \\par\\medskip\n".join(part._tabular() for part in self.folded()),
                "\\end{table}\n",
            ]
        )

    def _tabular(self) -> str:
        def line(cells: Sequence[str]) -> str:
            # The braces keep a leading [ or * from being read as an argument of the last \\.
            return "    {}" + " & ".join(map(_latex, cells)) + r" \\"

        body = [
            ("    \\addlinespace\n" if index in self.breaks else "") + line(row)
            for index, row in enumerate(self.rows)
        ]
        alignment = "".join("r" if numeric else "l" for numeric in self.numeric)
        return "\n".join(
            [
                rf"  \begin{{tabular}}{{{alignment}}}",
                r"    \toprule",
                line(self.header),
                r"    \midrule",
                *body,
                r"    \bottomrule",
                r"  \end{tabular}",
            ]
        )

    def html(self) -> str:
        """Return the table and its notes, without the title."""

        def cells(tag: str, row: Sequence[str]) -> str:
            return "".join(
                _html_cell(tag, text, name, numeric)
                for text, name, numeric in zip(row, self.header, self.numeric, strict=True)
            )

        body = "".join(
            f"<tr{' class=break' * (index in self.breaks)}>{cells('td', row)}</tr>"
            for index, row in enumerate(self.rows)
        )
        notes = "".join(f"<p class=note>{html.escape(note)}</p>" for note in self.notes)
        return (
            f"<div class=scroll><table class=results><thead><tr>{cells('th', self.header)}</tr>"
            f"</thead><tbody>{body}</tbody></table></div>{notes}"
        )


def with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Give a DataFrame flat text headings, and make columns of an index that means something."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index()
    parts = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
    return frame.set_axis([" ".join(map(str, name)).strip() for name in parts], axis="columns")


def split_interval(text: str) -> tuple[str, str]:
    """Split "27.3 [26.9, 27.8]" into the value and the interval, so that it can be dimmed."""
    value, bracket, rest = text.partition(" [")
    return value, bracket + rest


def decimals_for(values: Sequence[float]) -> int:
    """Choose one number of decimals for a column: about four digits of its typical value."""
    finite = sorted(abs(value) for value in values if math.isfinite(value))
    if all(value == round(value) for value in finite):
        return 0
    typical = finite[len(finite) // 2] or finite[-1]
    return min(max(3 - max(math.floor(math.log10(typical)), -2), 0), 5) - (typical < 10)


def number(value: float, decimals: int, sign: str = "") -> str:
    """Write a number for a table."""
    return f"{value:{sign}z.{decimals}f}" if math.isfinite(value) else BLANK


def _column_text(values: Sequence[Any]) -> list[str]:
    decimals = decimals_for([value for value in values if isinstance(value, float)])
    return [
        BLANK
        if value is None or value is pd.NA
        else number(value, decimals)
        if isinstance(value, float)
        else str(value)
        for value in values
    ]


def _html_cell(tag: str, text: str, column: str, numeric: bool) -> str:
    if numeric:
        value, interval = map(html.escape, split_interval(text))
        interval = interval and f"<small>{interval}</small>"
        return f"<{tag} class=number>{value}{interval}</{tag}>"
    if column == "verdict" and tag == "td" and text:
        return (
            f'<td><span class=verdict data-is="{html.escape(text)}">{html.escape(text)}</span></td>'
        )
    return f"<{tag}>{html.escape(text)}</{tag}>"


def _markdown(text: str) -> str:
    special = r"[\\`*|<>&~$]|(?<![a-zA-Z0-9])_|_(?![a-zA-Z0-9])|\](?=[(\[])|^#"
    return re.sub(special, r"\\\g<0>", " ".join(text.split()))


def _latex(text: str) -> str:
    escaped = " ".join(text.split()).translate(_LATEX)
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", escaped).replace("--", "-{}-")
