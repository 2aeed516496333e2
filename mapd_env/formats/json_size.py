"""Measures JSON before it is parsed: three characters of it can take 64 bytes of memory."""

from pathlib import Path

import numpy as np

from mapd_env.errors import InputError
from mapd_env.world.limits import MAX_NESTING

# A trace of the greatest size, or with the most items, stays under both.
MAX_JSON_TABLES = 9_000_000
MAX_JSON_VALUES = 48_000_000  # a list or a table counts twice

_SLICE = 1 << 18  # characters
_OTHERS = bytes(set(range(256)) - set(b'[]{},"'))
_STEPS = bytes.maketrans(b'[{]},"', b"\1\1\xff\xff\0\0")  # the change in depth, as int8


def too_deep(path: Path) -> InputError:
    """Make the error for nesting beyond the limit."""
    return InputError(f"{path}: lists and tables nest more than the limit of {MAX_NESTING} deep.")


class Gauge:
    """Takes JSON piece by piece, and refuses too many values and too deep nesting."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.depth, self.tables, self.values = 0, 0, 0
        self.quoted, self.escaped = False, False  # where the last piece ended

    def add(self, piece: bytes) -> None:
        """Measure the next piece, in UTF-8 or another extension of ASCII."""
        piece = piece[self.escaped :]
        if b"\\" in piece:
            piece = piece.replace(b"\\\\", b"").replace(b'\\"', b"")
        self.escaped = piece.endswith(b"\\")
        marks = piece.translate(None, _OTHERS)
        if self.quoted or b'"' in marks:  # keep what is outside strings
            parts = marks.replace(b'""', b"").split(b'"')
            marks = b"".join(parts[self.quoted :: 2])
            self.quoted ^= len(parts) % 2 == 0
        steps = np.frombuffer(marks.translate(_STEPS), np.int8)
        self.tables += int(np.count_nonzero(np.frombuffer(marks, np.uint8) == ord("{")))
        self.values += int(np.count_nonzero(steps >= 0))
        depths = steps.cumsum(dtype=np.int32)
        if self.depth + depths.max(initial=0) > MAX_NESTING:
            raise too_deep(self.path)
        self.depth += int(depths[-1]) if marks else 0
        for count, limit, what in (
            (self.tables, MAX_JSON_TABLES, "tables"),
            (self.values, MAX_JSON_VALUES, "values"),
        ):
            if count > limit:
                raise InputError(f"{self.path}: it holds more than the limit of {limit:,} {what}.")


def require_modest(content: str, path: Path) -> None:
    """Refuse too many values, and too deep nesting."""
    gauge = Gauge(path)
    for start in range(0, len(content), _SLICE):
        gauge.add(content[start : start + _SLICE].encode("ascii", "ignore"))
