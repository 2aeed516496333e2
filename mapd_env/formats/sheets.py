"""CSV as spreadsheets save it: any common separator, any letter case, titles above the header."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, islice

import numpy as np

from mapd_env.arrays import NONE, Array
from mapd_env.errors import InputError
from mapd_env.formats.lists import checked_cells, checked_ticks, first_of, wholes
from mapd_env.formats.text import Text
from mapd_env.world.grid import Grid
from mapd_env.world.limits import MAX_ITEMS, require_at_most

SEPARATORS = ",;\t|"
MAX_TITLE_LINES = 20
MAX_LINE = 1_000_000  # characters

_BLOCK = 2048  # rows
_ZERO_FRACTION = re.compile(r"([0-9]+)[.,](0{1,2}|0{4,})")  # but 1.000 may be one or a thousand
_EXPONENT = re.compile(r"[0-9](\.[0-9]+)?[eE]\+?0?[0-9]")  # as numpy.savetxt writes
_GROUPED = re.compile(r"[0-9]{1,3}([ '\u00a0\u202f\u2019][0-9]{3})+")
_AMBIGUOUS = re.compile(r"[0-9]{1,3}([.,][0-9]{3})+")
_FULL_WIDTH = {0xFF10 + digit: str(digit) for digit in range(10)}  # East Asian keyboards' digits
_UNSEEN = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def plain_name(name: str) -> str:
    """Spell alike the names that look alike: one kind of blank, and no unseen characters."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", _UNSEEN.sub("", name))
    return " ".join(name.split())


class Sheet:
    """A table whose header is the early line that has the most of the `known` columns.

    `aliases` maps other names, in lower-case letters alone, onto those.
    """

    def __init__(self, text: Text, known: Sequence[str], aliases: Mapping[str, str]) -> None:
        limit = MAX_ITEMS + MAX_TITLE_LINES
        require_at_most(text.content.count("\n"), limit, "lines", str(text.path))
        self.text = text
        self.lines: Array = np.empty(0, np.int64)  # (rows,): each one's line in the file
        self.values: dict[str, Array] = {}  # (rows,) for each column, with NONE where it is empty
        self.names: dict[str, int] = {}  # the number that stands for each name
        names = {_letters(name): name for name in known} | dict(aliases)
        filled = ((n, raw) for first, some in text.slices() for n, raw in enumerate(some, first))
        best = -1
        for number, raw in islice(((n, raw) for n, raw in filled if raw.strip()), MAX_TITLE_LINES):
            for separator in SEPARATORS:
                titles = next(csv.reader([raw[:20_000]], delimiter=separator))
                columns = [names.get(_letters(title), title.strip()) for title in titles]
                if (found := len(set(known).intersection(columns))) > best:
                    best, self.columns = found, columns
                    self.header, self.separator = number, separator
            if best > 3:
                break

    def read(self, needed: Sequence[str], optional: Sequence[str], named: str = "") -> None:
        """Check the header, and read the rows. All columns but `named` hold whole numbers."""
        wanted = self._wanted(needed, optional)
        parts = []
        for lines, rows in self._blocks():
            columns = [lines]
            for name in wanted:
                at = self.columns.index(name)
                values = [row[at].strip() if at < len(row) else "" for row in rows]
                read = self._names(values) if name == named else self._wholes(values, lines, name)
                columns.append(read)
            parts.append(columns)
        if not parts:
            raise self.error("no rows follow the header; list at least one.")
        self.lines, *whole = map(np.concatenate, zip(*parts, strict=True))
        require_at_most(len(self.lines), MAX_ITEMS, "rows", str(self.text.path))
        self.values = {name: np.broadcast_to(NONE, len(self.lines)) for name in optional}
        self.values |= dict(zip(wanted, whole, strict=True))
        self.text.note_encoding()

    def filled(self, column: str) -> Array:
        """Return a column that every row must fill."""
        for row in first_of(self.values[column] == NONE):
            raise self.error(f"{column} is empty; fill it in, or delete the row.", row)
        return self.values[column]

    def ticks(self, column: str, *, needed: bool = True) -> Array:
        values = self.filled(column) if needed else self.values[column]
        return checked_ticks(self.text, self.lines, values, column)

    def cells(self, grid: Grid, prefix: str, what: str) -> Array:
        position = self.filled(f"{prefix}row"), self.filled(f"{prefix}column")
        return checked_cells(self.text, self.lines, grid, *position, what)

    def error(self, message: str, row: int | None = None) -> InputError:
        """Make the error for a fault in a row, or in the header."""
        return self.text.error(self.header if row is None else self.lines[row], message)

    def _wanted(self, needed: Sequence[str], optional: Sequence[str]) -> list[str]:
        wanted = [*needed, *optional]
        absent = [name for name in wanted if name not in self.columns]
        others = [name for name in self.columns if name and name not in wanted]
        for name in others:
            for meant in difflib.get_close_matches(name.lower(), absent, n=1, cutoff=0.8):
                raise self.error(f"unknown column {name[:40]!r}. Did you mean {meant!r}?")
        if missing := [name for name in needed if name in absent]:
            raise self.error(
                f"the header lacks {', '.join(missing)}. Begin the file with the line "
                f"{','.join(needed)}; it may also have {' and '.join(optional)}."
            )
        for name in wanted:
            if self.columns.count(name) > 1:
                raise self.error(f"two columns both give {name}; keep one.")
        self.text.note_unused(others, (), "columns")
        for number, title in self.text.lines():
            if number >= self.header:
                break
            if title.strip(SEPARATORS + ' "') and not title.strip('"').startswith("sep="):
                self.text.note(f"what stands above the header is skipped: {title[:60]!r}.", number)
                break
        return [name for name in wanted if name not in absent]

    def _lines(self) -> Iterator[str]:
        for first, lines in self.text.below(self.header).slices():
            if (length := len(longest := max(lines, key=len))) > MAX_LINE:
                place = self.text.place(first + lines.index(longest))
                require_at_most(length, MAX_LINE, "characters", place)
            yield from [line.rstrip() + "\n" for line in lines]

    def _blocks(self) -> Iterator[tuple[Array, list[list[str]]]]:
        """Yield the rows below the header with their lines, but not the empty ones."""
        reader = csv.reader(
            self._lines(), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        width, unnamed = len(self.columns), [not name for name in self.columns]
        watching, number, size = any(unnamed), self.header + 1, 0
        lines: list[int] = []
        rows: list[list[str]] = []
        try:
            for cells in reader:
                if len(cells) > width:
                    self._require_empty(cells, number)
                if watching and "".join(compress(cells, unnamed)).strip():
                    self.text.note("a column with no name has values, which are not used.", number)
                    watching = False
                if filling := len("".join(cells).strip()):
                    lines.append(number)
                    rows.append(cells)
                    size += filling + len(cells)
                    if len(rows) == _BLOCK or size > MAX_LINE:
                        yield np.array(lines), rows
                        lines, rows, size = [], [], 0
                number = self.header + reader.line_num + 1
        except csv.Error as error:
            message = f"this is not valid CSV ({error}); check the quotes."
            raise self.text.error(number, message) from None
        if rows:
            yield np.array(lines), rows

    def _require_empty(self, cells: list[str], line: int) -> None:
        if "".join(cells[len(self.columns) :]).strip():
            raise self.text.error(
                line,
                f"this row has {len(cells)} values and the header {len(self.columns)}. "
                f"Put quotes round a value that holds {self.separator!r}.",
            )

    def _names(self, values: list[str]) -> Array:
        joined, known = "".join(values), self.names
        if not (joined.isascii() and joined.isprintable()) or "  " in joined:
            values = list(map(plain_name, values))
        return np.array([known.setdefault(name, len(known)) if name else NONE for name in values])

    def _wholes(self, values: list[str], lines: Array, column: str) -> Array:
        return wholes(values, lambda row: self._whole(values[row], lines[row], column))

    def _whole(self, value: str, line: int, column: str) -> int:
        if not value.isascii():
            value = _UNSEEN.sub("", value).translate(_FULL_WIDTH)
        if not value:
            return NONE
        if match := _ZERO_FRACTION.fullmatch(value):
            value = match[1]
        elif _EXPONENT.fullmatch(value) and float(value).is_integer():
            value = f"{float(value):.0f}"
        elif _GROUPED.fullmatch(value):
            value = re.sub(r"\D", "", value)
        elif _AMBIGUOUS.fullmatch(value):
            raise self.text.error(
                line,
                f"{column} is {value[:40]!r}, where the mark may begin decimals or group "
                "thousands; write a whole number in digits alone.",
            )
        return self.text.whole(value, line, column)


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())
