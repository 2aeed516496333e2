"""The error that bad input raises, and help with wording it."""

import difflib
import re
from collections.abc import Iterable


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place, the cause and the fix."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Ask after the name that `name` misspells, or the only one of which it is a word, if any."""
    typed, choices = name[:100].lower(), {choice.lower(): choice for choice in sorted(known)}
    meant = difflib.get_close_matches(typed, choices, n=1, cutoff=0.7)
    meant = meant or [choice for choice in choices if typed in re.split(r"[\W_]", choice)]
    return f" Did you mean {choices[meant[0]]!r}?" if len(meant) == 1 else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Make the error for a name that is not among `known`, with the likely one suggested."""
    choices = sorted(set(known))
    hint = suggestion(name, choices)
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
