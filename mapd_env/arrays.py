"""Names for the kinds of array that pass between modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Cells: TypeAlias = NDArray[np.int32]  # row * width + column, or NONE
Ints: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float32]
Flags: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.int8]
Records: TypeAlias = NDArray[Any]  # `robots[r].cell` in a kernel, `robots["cell"]` outside
Record: TypeAlias = Any  # one element of a structured array

NONE = -1  # no cell, robot, item or tick
NEVER = 1 << 30  # later than any tick, further than any cell


def record(**fields: str) -> np.dtype[np.void]:
    """Make a structured dtype from field names and NumPy type codes."""
    return np.dtype(list(fields.items()), align=True)
