"""Objects by the "module:name" that imports them."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.own_code import import_root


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
    module = module.removesuffix(".py")
    try:
        if beside is not None:
            _look_first_in(beside, module.partition(".")[0])
        merge_namesakes(module.partition(".")[0])
        return reduce(getattr, name.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, SetupError) else f"{type(error).__name__}: "
        raise SetupError(f"cannot import {what} {text!r}: {kind}{error}") from error


def merge_namesakes(package: str) -> None:
    """Let a user's own folder `simulators` and ours be one package, with theirs first."""
    if package == "simulators":
        path = importlib.import_module(package).__path__
        found = [str(each) for entry in sys.path if (each := Path(entry, package)).is_dir()]
        path[:] = dict.fromkeys([*found, *path])


def _look_first_in(folder: Path, top: str) -> None:
    """A module of the same name, imported from another study's folder, must not stand in."""
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    importlib.invalidate_caches()
    here = (folder / f"{top}.py").is_file() or (folder / top / "__init__.py").is_file()
    if top not in sys.modules or top == "simulators" or not here:
        return
    if (other := import_root(top)) is None:
        if not str(getattr(sys.modules[top], "__file__", "")).startswith(str(folder)):
            raise SetupError(f"an installed module is called {top!r} too; rename yours")
    elif other.resolve() != folder.resolve():
        for name in [name for name in sys.modules if import_root(name) == other]:
            namesake = folder / name.partition(".")[0]
            if name != "__main__" and (namesake.is_dir() or namesake.with_suffix(".py").is_file()):
                del sys.modules[name]
