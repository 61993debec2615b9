"""The message for a name that is not among the known ones."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 15


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is unknown, with the likeliest intended name or else the choices."""
    choices = {choice.lower(): choice for choice in known}
    close = get_close_matches(name.lower(), choices, n=1)
    if close:
        return f"unknown {kind} {name!r}; did you mean {choices[close[0]]!r}?"
    if 0 < len(choices) <= _MOST_LISTED:
        return f"unknown {kind} {name!r}; the choices are {', '.join(choices.values())}"
    return f"unknown {kind} {name!r}"
