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


def require_modest(content: str, path: Path) -> None:
    """Refuse too many values, and too deep nesting."""
    if "\\" in content:
        content = content.replace("\\\\", "").replace('\\"', "")
    depth, tables, values, quoted = 0, 0, 0, False
    for start in range(0, len(content), _SLICE):
        marks = content[start : start + _SLICE].encode("ascii", "ignore").translate(None, _OTHERS)
        if quoted or b'"' in marks:  # keep what is outside strings
            pieces = marks.replace(b'""', b"").split(b'"')
            marks, quoted = b"".join(pieces[quoted::2]), quoted ^ (len(pieces) % 2 == 0)
        codes = np.frombuffer(marks, np.uint8)
        steps = np.frombuffer(marks.translate(_STEPS), np.int8)
        tables += int(np.count_nonzero(codes == ord("{")))
        values += int(np.count_nonzero(steps >= 0))
        depths = steps.cumsum(dtype=np.int32)
        if depth + depths.max(initial=0) > MAX_NESTING:
            raise too_deep(path)
        depth += int(depths[-1]) if marks else 0
        for count, limit, what in (
            (tables, MAX_JSON_TABLES, "tables"),
            (values, MAX_JSON_VALUES, "values"),
        ):
            if count > limit:
                raise InputError(f"{path}: it holds more than the limit of {limit:,} {what}.")
