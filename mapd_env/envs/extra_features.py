"""Adding the features of a user's hook to the candidates' own."""

import numpy as np

from mapd_env.arrays import Bytes, Floats
from mapd_env.envs.controls.desk import FEATURE_LIMIT, DeskControl
from mapd_env.envs.hooks import Hook
from mapd_env.envs.setup import Setup
from mapd_env.envs.view import View
from mapd_env.jit import kernel, uint


@kernel
def _write(columns: Floats, masks: Bytes, features: Floats) -> None:
    """Clip and mask the columns into the end of each row, in one pass over the large table."""
    first, limit = features.shape[1] - len(columns), np.float32(FEATURE_LIMIT)
    for row in range(len(masks)):
        for column in range(len(columns)):
            value = max(-limit, min(limit, columns[column, row]))
            features[row, uint(first + column)] = value * masks[row]


def add_features(setup: Setup, control: DeskControl, copies: slice) -> None:
    """Fill the last columns of some copies' tables."""
    hook, names = Hook(setup.problem, "features"), setup.problem.extra_features
    found = hook.named(hook(View(setup, control.sim, copies, control)))
    if found.keys() != set(names):
        wanted = f"the names in its class's `extra_features`, which are {list(names)}"
        raise hook.refuse(f"the features {list(found)}", wanted)
    tables = control.tables()
    features, masks = tables[0][copies], tables[1][copies]
    forms = "(envs,)", "(envs, asked)", "(envs, asked, candidates)"
    shapes = {form: masks.shape[:axes] for axes, form in enumerate(forms, 1)}
    columns = np.empty((len(names), *masks.shape), np.float32)
    for column, name in zip(columns, names, strict=True):
        values = hook.numbers(found[name], shapes, f" for {name!r}")
        column[...] = values.reshape(values.shape + (1,) * (3 - values.ndim))
    _write(columns.reshape(len(names), -1), masks.reshape(-1), features.reshape(masks.size, -1))
