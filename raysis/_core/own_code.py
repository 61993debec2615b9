"""Which modules are the user's own, as against installed libraries."""

import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

_RAYSIS = Path(__file__).parents[1]


def own_file(module: ModuleType | None) -> Path | None:
    """The source file of a module that is not installed."""
    file = vars(module).get("__file__") if hasattr(module, "__dict__") else None
    if not isinstance(file, str) or not file.endswith(".py") or is_library(file):
        return None
    return Path(file).absolute()


def is_library(file: str) -> bool:
    return file.startswith((*_libraries(), "<frozen"))


def import_root(name: str) -> Path | None:
    """The folder on the import path below which one of the user's modules lies."""
    if (path := own_file(sys.modules.get(name))) is None:
        return None
    depth = name.count(".") + (path.name == "__init__.py")
    return path.parents[depth] if depth < len(path.parents) else None


@cache
def _libraries() -> tuple[str, ...]:
    ours = [_RAYSIS, _RAYSIS.with_name("simulators")]
    theirs = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return tuple(f"{folder}/" for folder in (*ours, *theirs))
