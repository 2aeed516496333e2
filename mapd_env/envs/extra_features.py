"""Adding the features of a user's hook to the candidates' own."""

import numpy as np

from mapd_env.envs.controls.desk import FEATURE_LIMIT, DeskControl
from mapd_env.envs.hooks import Hook
from mapd_env.envs.setup import Setup
from mapd_env.envs.view import View


def add_features(setup: Setup, control: DeskControl, copies: slice) -> None:
    """Fill the last columns of some copies' tables."""
    hook, names = Hook(setup.problem, "features"), setup.problem.extra_features
    found = hook.named(hook(View(setup, control.sim, copies, control)))
    if found.keys() != set(names):
        wanted = f"the names in its class's `extra_features`, which are {list(names)}"
        raise hook.refuse(f"the features {list(found)}", wanted)
    features, masks = (part[copies] for part in control.tables())
    forms = "(envs,)", "(envs, asked)", "(envs, asked, candidates)"
    shapes = {form: masks.shape[:axes] for axes, form in enumerate(forms, 1)}
    for column, name in enumerate(names, -len(names)):
        values = hook.numbers(found[name], shapes, f" for {name!r}").astype(np.float32)
        values = values.reshape(values.shape + (1,) * (3 - values.ndim))
        np.multiply(values.clip(-FEATURE_LIMIT, FEATURE_LIMIT), masks, out=features[..., column])
