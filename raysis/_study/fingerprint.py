"""A hash of all that a simulator can reach in memory: code, closures, globals and attributes."""

from __future__ import annotations

import dis
import hashlib
import inspect
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import scipy

from raysis._core.description import described, digest
from raysis._core.own_code import is_library, own_file

_MOST_OBJECTS = 200_000
_MOST_BYTES = 2**30
_PURE_PACKAGES = {
    *("builtins", "__future__", "abc", "bisect", "cmath", "collections", "copy", "copyreg"),
    *("dataclasses", "enum", "functools", "itertools", "math", "numpy", "operator", "_operator"),
    *("random", "raysis", "scipy", "statistics", "time", "types", "typing", "warnings"),
    *("_collections", "_thread", "reprlib"),  # the last two guard a dataclass's repr
}
_IMPURE_NAMES = {
    *("open", "input", "eval", "exec", "globals", "__import__", "io", "ctypeslib", "DataSource"),
    *("load", "loadtxt", "genfromtxt", "fromfile", "fromregex", "memmap", "open_memmap"),
    *("loadmat", "load_npz", "mmread", "netcdf_file", "read", "datasets"),
}
_RANDOM_STATES = np.random.Generator, np.random.RandomState, np.random.BitGenerator


class Fingerprint(NamedTuple):
    digest: str
    complete: bool
    """False if it may also read files, the environment or other programs."""
    sources: str
    """The part of the digest that is of the user's modules as they are on disk."""

    @classmethod
    def of(cls, simulator: Any) -> Fingerprint:
        walk = _Walk()
        walk.through(simulator)
        sources = digest(b"".join(walk.sources.values()))
        return cls(digest(walk.hash.digest() + sources.encode()), walk.complete, sources)


class _Walk:
    """It errs towards another digest, or an incomplete one. Either costs only a replay."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
        self.complete = True
        self._seen: dict[int, tuple[int, Any]] = {}  # kept alive, or ids would be used again
        self.sources: dict[Path, bytes] = {}

    def through(self, first: Any) -> None:
        waiting = [first]
        for _ in range(_MOST_OBJECTS):
            if not waiting:
                return
            try:
                waiting += self._visit(waiting.pop())
            except Exception:  # such as a lock, a connection or a library's handle
                self.complete = False
        self.complete = False

    def _note(self, *facts: Any) -> None:
        self.hash.update(ascii(facts).encode())

    def _visit(self, thing: Any) -> Iterable[Any]:
        """Note what it is, and return its parts."""
        kind = type(thing)
        if kind in (type(None), type(...), bool, int, float, complex, str, bytes):
            self._note(thing)
        elif kind in (tuple, list, dict) and not thing:
            self._note(kind.__name__)
        elif kind is tuple:
            self._note("tuple", len(thing))
            return thing
        elif id(thing) in self._seen:
            self._note("again", self._seen[id(thing)][0])
        else:
            self._seen[id(thing)] = len(self._seen), thing
            self._note(kind.__qualname__)
            return self._parts(thing)
        return ()

    def _parts(self, thing: Any) -> Iterable[Any]:
        if type(thing) in (list, dict):
            return [tuple(thing.items() if isinstance(thing, dict) else thing)]
        if isinstance(thing, set | frozenset):
            return sorted(thing, key=repr)
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            self._note(str(thing.dtype), thing.shape)
            self.complete &= thing.nbytes <= _MOST_BYTES
            self.hash.update(thing.tobytes() if thing.nbytes <= _MOST_BYTES else b"")
            return ()
        if isinstance(thing, _RANDOM_STATES):
            return ()
        if isinstance(thing, np.memmap):
            raise ValueError("a file, of any size")
        if isinstance(thing, CodeType):
            return self._of_code(thing)
        if isinstance(thing, CellType):
            return [thing.cell_contents]
        if isinstance(thing, MethodType):
            return thing.__func__, thing.__self__
        if isinstance(thing, partial):
            return thing.func, thing.args, thing.keywords
        if isinstance(thing, property):
            return [thing.fget]
        if isinstance(thing, ModuleType | type | np.ufunc) or inspect.isroutine(thing):
            return self._of_definition(thing)
        if callable(thing) and callable(getattr(thing, "describe", None)):
            self.complete = False  # it speaks for itself, but not for the programs that it starts
            return [described(thing)]
        reduced = thing.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced, type(thing), getattr(thing, "__wrapped__", None)]
        return [type(thing), *reduced[:3], *(tuple(items or ()) for items in reduced[3:5])]

    def _of_code(self, code: CodeType) -> Iterable[Any]:
        imported = (
            each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME"
        )
        self.complete &= _IMPURE_NAMES.isdisjoint(code.co_names)
        self.complete &= all(name.partition(".")[0] in _PURE_PACKAGES for name in imported)
        return code.co_code, code.co_names, code.co_consts

    def _of_definition(self, thing: Any) -> Iterable[Any]:
        """A module, class or function. Those of libraries are known by their names."""
        name = getattr(thing, "__qualname__", None) or getattr(thing, "__name__", "")
        home = name if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
        if not (self._is_own(home := home or "builtins") or _is_stray(thing, home)):
            self._note(home, name)
            parts = [*home.split("."), name]
            self.complete &= parts[0] in _PURE_PACKAGES and _IMPURE_NAMES.isdisjoint(parts)
            self.complete &= not name.endswith("(vectorized)")  # a ufunc that hides a function
            bound = () if isinstance(thing, ModuleType | type) else _bound_to(thing)
            return [*bound, *_held_by(thing)]
        if isinstance(thing, FunctionType):
            used = {name: thing.__globals__.get(name) for name in _names_in(thing.__code__)}
            own = _without_annotations(vars(thing))
            return thing.__code__, used, thing.__kwdefaults__, own, *_held_by(thing)
        members = getattr(thing, "__dict__", {}).items()
        kept = {k: v for k, v in members if not k.startswith(("__", "_abc")) or callable(v)}
        kept = _without_annotations(kept)
        return kept, getattr(thing, "__bases__", ()), *_held_by(thing)

    def _is_own(self, home: str) -> bool:
        """Ray's workers import a module from its file, which may have been edited since."""
        module = sys.modules.get(home)
        if (file := own_file(module)) and home != "__main__" and file not in self.sources:
            self.sources[file] = file.read_bytes()
        return bool(file or not module) or home.partition(".")[0] in ("__main__", "simulators")


def _without_annotations(members: dict[str, Any]) -> dict[str, Any]:
    """From Python 3.14 on they are a function, which holds the whole namespace of its class."""
    lazy = {"__annotate__", "__annotate_func__"}
    if lazy.isdisjoint(members):
        return members
    return {name: each for name, each in members.items() if name not in lazy}


def _is_stray(thing: Any, home: str) -> bool:
    """The user's code under another's name, as after `exec` or `functools.wraps`."""
    if isinstance(thing, FunctionType):
        return not is_library(thing.__code__.co_filename)
    return isinstance(thing, type) and home == "builtins" and "__module__" in vars(thing)


def _held_by(function: Any) -> list[Any]:
    """A library's function too may wrap the user's, or hold their numbers."""
    names = "__wrapped__", "func", "__closure__", "__defaults__"
    return (
        []
        if isinstance(function, ModuleType | type)
        else [getattr(function, n, None) for n in names]
    )


def _bound_to(builtin: Any) -> list[Any]:
    owner = getattr(builtin, "__self__", None)
    return [] if isinstance(owner, ModuleType) else [owner]


def _names_in(code: CodeType) -> list[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return sorted({*code.co_names}.union(*inner))
