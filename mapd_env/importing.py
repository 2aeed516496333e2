"""Finding a user's class from `module:Class`."""

import os
import sys
from importlib import import_module
from typing import Any

from mapd_env.errors import InputError


def imported(name: str, what: str) -> Any:
    """Return the attribute that a name stands for. `what` begins the error message."""
    module, _, attribute = name.partition(":")
    if os.getcwd() not in sys.path:  # a command, unlike `python`, does not look here by itself
        sys.path.append(os.getcwd())
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"{what} {name!r}: {error}. Write it as module:Class.") from None
