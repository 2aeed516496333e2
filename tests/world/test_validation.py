from itertools import combinations

import numpy as np
import pytest

from mapd_env.errors import InputError
from mapd_env.world.grid import Grid
from mapd_env.world.layout import Layout
from mapd_env.world.validation import require_well_formed


def joined(layout, one, other):
    usable = layout.grid.free.ravel() & ~layout.endpoints()
    usable[[one, other]] = True
    parts = Grid(usable.reshape(layout.grid.free.shape)).parts
    return parts[one] == parts[other]


def test_a_floor_is_well_formed_if_every_two_endpoints_have_a_way_past_no_third():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(150):
        letters = rng.choice([b".", b"@", b"e"], (4, 6), p=rng.dirichlet([4, 1, 2]))
        letters[0, 0], letters[3, 5] = b"r", b"e"
        layout = Layout.from_letters(letters)
        parts, pairs = layout.grid.parts, combinations(np.flatnonzero(layout.endpoints()), 2)
        sound = all(joined(layout, *pair) for pair in pairs if parts[pair[0]] == parts[pair[1]])
        verdicts.add(sound)
        if sound:
            require_well_formed(layout, layout.starts, "this", "that")
        else:
            with pytest.raises(InputError, match="crosses a third"):
                require_well_formed(layout, layout.starts, "this", "that")
    assert verdicts == {True, False}
