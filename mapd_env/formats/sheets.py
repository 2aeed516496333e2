"""CSV as spreadsheets save it: any common separator, any letter case, titles above the header."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from mapd_env.errors import InputError
from mapd_env.formats.text import Text
from mapd_env.world.grid import Grid
from mapd_env.world.limits import MAX_ITEMS, require_at_most
from mapd_env.world.tasks import cell_at, tick_from

SEPARATORS = ",;\t|"
MAX_TITLE_LINES = 20

_ZERO_FRACTION = re.compile(r"([0-9]+)[.,](0{1,2}|0{4,})")  # but 1.000 may be one or a thousand
_EXPONENT = re.compile(r"[0-9](\.[0-9]+)?[eE]\+?0?[0-9]")  # as numpy.savetxt writes
_GROUPED = re.compile(r"[0-9]{1,3}([ '\u00a0\u202f\u2019][0-9]{3})+")
_AMBIGUOUS = re.compile(r"[0-9]{1,3}([.,][0-9]{3})+")


class Row:
    """One line of a sheet. Its methods read a column's value, or refuse it with the line."""

    def __init__(self, text: Text, line: int, values: Mapping[str, str]) -> None:
        self.text, self.line, self.values = text, line, values

    def has(self, column: str) -> bool:
        return bool(self.values.get(column))

    def word(self, column: str) -> str:
        if not self.has(column):
            raise self.error(f"{column} is empty; fill it in, or delete the row.")
        return unicodedata.normalize("NFC", self.values[column])

    def whole(self, column: str) -> int:
        value = self.word(column)
        if value.isascii() and value.isdigit():
            return self.text.whole(value, self.line, column)
        if match := _ZERO_FRACTION.fullmatch(value):
            value = match[1]
        elif _EXPONENT.fullmatch(value) and float(value).is_integer():
            value = f"{float(value):.0f}"
        elif _GROUPED.fullmatch(value):
            value = re.sub(r"\D", "", value)
        elif _AMBIGUOUS.fullmatch(value):
            raise self.error(
                f"{column} is {value[:40]!r}, where the mark may begin decimals or group "
                "thousands; write a whole number in digits alone."
            )
        return self.text.whole(value, self.line, column)

    def tick(self, column: str) -> int:
        return tick_from(self.whole(column), self.text.place(self.line), column)

    def cell(self, grid: Grid, prefix: str, what: str) -> int:
        position = self.whole(f"{prefix}row"), self.whole(f"{prefix}column")
        return cell_at(grid, position, self.text.place(self.line), what)

    def error(self, message: str) -> InputError:
        return self.text.error(self.line, message)


class Sheet:
    """A table whose header is the early line that has the most of the `known` columns.

    `aliases` maps other names, in lower-case letters alone, onto those.
    """

    def __init__(self, text: Text, known: Sequence[str], aliases: Mapping[str, str]) -> None:
        limit = MAX_ITEMS + MAX_TITLE_LINES
        require_at_most(text.content.count("\n"), limit, "lines", str(text.path))
        self.text = text
        names = {_letters(name): name for name in known} | dict(aliases)
        best = -1
        for line in islice(text.lines(), MAX_TITLE_LINES):
            raw = text.content.split("\n", line.number)[line.number - 1]
            for separator in SEPARATORS:
                titles = next(csv.reader([raw[:20_000]], delimiter=separator))
                columns = [names.get(_letters(title), title.strip()) for title in titles]
                if (found := len(set(known).intersection(columns))) > best:
                    best, self.columns = found, columns
                    self.header, self.separator = line.number, separator
            if best > 3:
                break

    def require(self, needed: Sequence[str], optional: Sequence[str]) -> list[str]:
        """Check the header, and return notes on what in the file goes unused or was guessed."""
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
        unused = ", ".join(repr(name[:40]) for name in others[:10])
        notes = [f"{self.text.path}: these columns are not used: {unused}."] if others else []
        return [*notes, *self.text.notes]

    def rows(self) -> Iterator[Row]:
        """Yield the rows below the header, but not the empty ones."""
        lines = (line.rstrip() + "\n" for line in self.text.content.split("\n")[self.header :])
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        number, count = self.header + 1, 0
        try:
            for cells in reader:
                values = [cell.strip() for cell in cells]
                if any(values[len(self.columns) :]):
                    raise self.text.error(
                        number,
                        f"this row has {len(values)} values and the header {len(self.columns)}. "
                        f"Put quotes round a value that holds {self.separator!r}.",
                    )
                if any(values):
                    count += 1
                    require_at_most(count, MAX_ITEMS, "rows", str(self.text.path))
                    yield Row(self.text, number, dict(zip(self.columns, values, strict=False)))
                number = self.header + reader.line_num + 1
        except csv.Error as error:
            message = f"this is not valid CSV ({error}); check the quotes."
            raise self.text.error(number, message) from None
        if not count:
            raise self.error("no rows follow the header; list at least one.")

    def error(self, message: str) -> InputError:
        """Make the error for a fault in the header."""
        return self.text.error(self.header, message)


def _letters(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())
