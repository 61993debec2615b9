"""The user's modules as they were when a campaign began, for every worker to import."""

from __future__ import annotations

import ast
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from itertools import chain
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from raysis._core.own_code import import_root, own_file

_LARGEST_SOURCE_BYTES = 2**20
_MOST_NEIGHBOURS = 200
_MOST_SETTING_ITEMS = 10**6
_IN_A_SETTING = {"np", "numpy", "math", "dict", "list", "float"}


@dataclass(frozen=True)
class FrozenCode:
    """An import hook. Modules keep their own paths, so that data beside them is found."""

    sources: dict[Path, bytes]
    roots: dict[Path, Path]
    """For each source, the folder on the import path."""
    settings: dict[str, bytes]
    """By module, the pickled values that its plain constants have now."""

    @classmethod
    def of_this_process(cls) -> FrozenCode:
        """The modules in use that are not installed, and the neighbours they may yet import."""
        roots: dict[Path, Path] = {}
        loaded = {}
        for name, module in list(sys.modules.items()):
            path, root = own_file(module), import_root(name)
            if path and root and name != "__main__":  # which is pickled by value
                neighbours = sorted(path.parent.glob("*.py"))[:_MOST_NEIGHBOURS]
                roots |= dict.fromkeys([path, *neighbours], root)
                loaded[name] = path
        sources = {path: path.read_bytes() for path in roots if _is_sendable(path)}
        settings = {
            name: pickle.dumps(dict(_settings(sys.modules[name], sources.get(path, b""))))
            for name, path in loaded.items()
        }
        return cls(sources, roots, settings)

    def install(self) -> None:
        """A node that lacks some of the files gets a copy, which goes when this process does."""
        for root in {self.roots[path] for path in self.sources if not path.is_file()}:
            copy = Path(_temporary_folder())
            for path in [path for path in self.sources if self.roots[path] == root]:
                (file := copy / path.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(self.sources[path])
                self.sources[file], self.roots[file] = self.sources[path], copy
            sys.path.insert(
                sys.path.index(str(root)) + 1 if str(root) in sys.path else 0, str(copy)
            )
        sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        others = (each for each in sys.meta_path if not isinstance(each, FrozenCode))
        finders = (each for each in others if hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in finders)), None)
        if spec and spec.origin and (source := self.sources.get(Path(spec.origin))) is not None:
            spec.loader = _Loader(name, spec.origin, source, self.settings.get(name))
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, source: bytes, settings: bytes | None) -> None:
        super().__init__(name, path)
        self._source, self._settings = source, settings

    def get_code(self, fullname: str | None) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module).update(pickle.loads(self._settings) if self._settings else {})


def _is_sendable(path: Path) -> bool:
    return (
        os.access(path, os.R_OK) and path.is_file() and path.stat().st_size <= _LARGEST_SOURCE_BYTES
    )


def _settings(module: ModuleType, source: bytes) -> Iterator[tuple[str, Any]]:
    """`model.DEPTH = 2` in a sweep must reach the workers, which import the module afresh.

    What the module computes or assigns again itself, such as a scratch folder or a flag that it is
    ready, stays each worker's own.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return
    declared = (node.names for node in ast.walk(tree) if isinstance(node, ast.Global))
    own = set(chain.from_iterable(declared))
    plain: set[str] = set()
    for each in tree.body:
        if not isinstance(each, ast.FunctionDef | ast.ClassDef) and not _is_main_block(each):
            names = [node for node in ast.walk(each) if isinstance(node, ast.Name)]
            used = {node.id for node in names if isinstance(node.ctx, ast.Load)}
            assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
            is_setting = isinstance(each, ast.Assign | ast.AnnAssign) and used <= _IN_A_SETTING
            (plain if is_setting else own).update(assigned)
    for name in sorted((plain - own) & vars(module).keys()):
        if _is_plain(vars(module)[name]):
            yield name, vars(module)[name]


def _is_main_block(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and "__main__" in ast.unparse(statement.test)


def _is_plain(value: Any, depth: int = 8) -> bool:
    if type(value) in (list, tuple, dict):
        items = [*value, *value.values()] if isinstance(value, dict) else value
        fits = depth > 0 and len(items) <= _MOST_SETTING_ITEMS
        return fits and all(_is_plain(each, depth - 1) for each in items)
    if isinstance(value, np.ndarray | np.generic):
        return not value.dtype.hasobject and value.size <= _MOST_SETTING_ITEMS
    return value is None or type(value) in (bool, int, float, str) or isinstance(value, Path)


def _temporary_folder() -> str:
    """Its remover is no child of this process, since Ray kills those along with it."""
    folder = tempfile.mkdtemp(prefix="raysis-code-")
    reading, _held_open = os.pipe()
    script = 'exec 3<&0; (read _ <&3; rm -rf -- "$0") >/dev/null 2>&1 &'
    subprocess.run(["/bin/sh", "-c", script, folder], stdin=reading, start_new_session=True)
    os.close(reading)
    return folder
