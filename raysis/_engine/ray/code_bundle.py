"""The user's objects on their way to another process, with errors the user can act on."""

from __future__ import annotations

import os
import site
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from raysis._core.errors import SetupError

_INSTALLED_EVERYWHERE = ("raysis", "simulators", "__main__")  # the last is pickled by value
_LARGEST_SOURCE_BYTES = 2**20
_MOST_NEIGHBOURS = 200

Sources = dict[Path, dict[Path, bytes]]
"""By the folder on the import path, then by the path below it."""


@dataclass(frozen=True)
class CodeBundle:
    what: str
    pickled: bytes
    sources: Sources
    import_path: list[str]
    working_folder: Path

    @classmethod
    def of(cls, what: str, content: object) -> CodeBundle:
        try:
            pickled = cloudpickle.dumps(content)
        except Exception as error:
            raise SetupError(
                f"{what} cannot be pickled for Ray's workers ({error}). Create open files, locks "
                "and connections inside the function, or use the inline executor"
            ) from error
        import_path = [str(Path(entry).resolve()) for entry in sys.path]
        return cls(what, pickled, _users_sources(), import_path, Path.cwd())

    def open(self) -> Any:
        sys.path[:0] = [entry for entry in self.import_path if entry not in sys.path]
        for root, files in self.sources.items():
            if not all(_holds(root / name, content) for name, content in files.items()):
                sys.path.insert(0, _written(files))
        if self.working_folder.is_dir():
            os.chdir(self.working_folder)
        try:
            return cloudpickle.loads(self.pickled)
        except Exception as error:
            raise SetupError(
                f"{self.what} cannot be loaded on a Ray worker: {type(error).__name__}: {error}"
            ) from error


def _users_sources() -> Sources:
    """The modules in use that are not installed, and the neighbours they may yet import."""
    libraries = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    names: dict[Path, set[Path]] = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if hasattr(module, "__dict__") else None
        if (
            not isinstance(file, str)
            or not file.endswith(".py")
            or file.startswith(tuple(libraries))
        ):
            continue
        path, parts = Path(file).absolute(), name.split(".")
        depth = len(parts) - (path.name != "__init__.py")
        if parts[0] not in _INSTALLED_EVERYWHERE and depth < len(path.parents):
            neighbours = sorted(path.parent.glob("*.py"))[:_MOST_NEIGHBOURS]
            names.setdefault(path.parents[depth], set()).update([path, *neighbours])
    return {
        root: {
            path.relative_to(root): path.read_bytes()
            for path in paths
            if os.access(path, os.R_OK)
            and path.is_file()
            and path.stat().st_size <= _LARGEST_SOURCE_BYTES
        }
        for root, paths in names.items()
    }


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def _written(files: dict[Path, bytes]) -> str:
    folder = tempfile.mkdtemp(prefix="raysis-code-")
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
