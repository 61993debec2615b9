"""Objects by the "module:name" that imports them."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from raysis._core.errors import SetupError


def reference(thing: Any) -> str | None:
    """The "module:name" that imports this function, if one does."""
    module, name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", "")
    if module not in sys.modules:
        return None
    found: Any = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}:{name}" if found is thing else None


def load_reference(text: str, what: str, beside: Path | None = None) -> Any:
    """Import "module:name", looking first in the folder `beside`."""
    module, colon, name = text.partition(":")
    if not (module and colon and name):
        raise SetupError(f"{what} must be written as 'module:name', not {text!r}")
    if beside is not None and str(beside) not in sys.path:
        sys.path.insert(0, str(beside))
    try:
        found = importlib.import_module(module.removesuffix(".py"))
        return reduce(getattr, name.split("."), found)
    except (Exception, SystemExit) as error:
        raise SetupError(
            f"cannot import {what} {text!r}: {type(error).__name__}: {error}"
        ) from error
