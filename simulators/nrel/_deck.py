"""Gathering a deck: the main input files, and every file they lead to."""

import glob
import os
import posixpath
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from raysis import SetupError
from simulators.command import _files
from simulators.nrel._fields import InputFile

# TurbSim writes beside its input file, so the copy of that goes beside the .fst file.
TURBSIM_INPUT = "raysis_wind.inp"
WIND_FILE = "raysis_wind.bts"

_TOKEN = re.compile(r""""([^"]*)"|'([^']*)'|(!|(?<!\S)-(?!\S))|([^\s,@"'!]+)""")
_LOOKS_LIKE_A_PATH = re.compile(r"\.[A-Za-z]{2}|[A-Za-z]\.\w|[\w.][/\\]\w")
_LIBRARY = re.compile(r"\.(so(\.\d+)*|dll|dylib)$", re.IGNORECASE)
_WIND_FIELD = re.compile(r"\b(FileName(_\w+|Root)?|WindFile)\b", re.IGNORECASE)
_ROOT_FIELD = re.compile(r"\b(PotFile|WvKinFile|WAMITFile|GHWvFile)\b", re.IGNORECASE)
_CONTROLLER_FIELD = re.compile(r"""(\s*+)("[^"]*+"|'[^']*+'|\S++)(\s++DLL_FileName\b)""", re.I)
_SEARCH_PATH = re.compile(rb"(?:\$ORIGIN|\$\{ORIGIN\}|@loader_path)([^\0:]{0,200})")
_PRODUCTS = (".bts", ".wnd", ".out", ".outb", ".sum", ".ech")
_LONGEST_NAME = 1024  # OpenFAST's own limit


class Deck:
    """A copy of the user's files, by their names relative to the folder of the .fst file.

    Only files that are named are taken, so old results and wind files stay behind. In the copy,
    names that are absolute or use backslashes are rewritten, so that it works anywhere.
    """

    def __init__(
        self, fst: Path, turbsim_input: Path, extras: Iterable[Path], controller: Path | None = None
    ) -> None:
        self._controller = controller
        self.files: dict[str, _files.File] = {}
        self._sources: dict[str, Path] = {}
        self._outside: list[Path] = []
        self._libraries: dict[str, str] = {}
        self._reader = _files.Reader()
        self._home = fst.parent
        self.fst = fst.name
        self._add(self.fst, fst)
        self._add(TURBSIM_INPUT, turbsim_input)
        for extra in extras:
            for name, path in _files.walk(os.path.relpath(extra, self._home), extra):
                self._add(name, path)

    def open(self, name: str) -> InputFile:
        """A fresh, editable view of one file, which messages call by the user's name for it."""
        return InputFile(self._sources[name].name, self.files[name].text)

    def follow(self, parent: str, field: str) -> str:
        """The deck's name for the file that `field` of `parent` refers to."""
        file = self.open(parent)
        written = file.text(field)
        name = _join(parent, written)
        if name not in self.files and not (
            name.startswith("/") and Path(name).name in self._libraries
        ):
            hint = '. Give its path as controller, or controller = "rosco" for PyPI\'s rosco'
            raise SetupError(
                f"{file.name}: {field} names {written!r}, which is not in "
                f"{self._sources[parent].parent} (letter case matters here)"
                + (hint if field == "DLL_FileName" else "")
            )
        return name

    def digests(self) -> dict[str, str]:
        return {name: file.digest for name, file in self.files.items()} | self._libraries

    def write(self, folder: Path, edited: Mapping[str, str]) -> str:
        """Lay the deck out under `folder`, and return where the .fst file's folder is in it."""
        depth = 1 + max(name.split("/").count("..") for name in self.files)
        home = "/".join(["_deck"] * depth)
        (folder / home).mkdir(parents=True)
        changed = {name: self.files[name].with_text(text) for name, text in edited.items()}
        _files.write(self.files | changed, folder / home)
        return home

    def _add(self, name: str, path: Path) -> None:
        if name in self._sources:
            if not self._sources[name].samefile(path):
                raise SetupError(f"{self._sources[name]} and {path} would both be copied to {name}")
            return
        self._sources[name] = path
        self.files[name] = file = self._reader.file(path)
        if b"\0" not in file.content[:4096]:
            lines = [self._gather_line(name, line) for line in file.text.split("\n")]
            self.files[name] = file.with_text("\n".join(lines))
        elif file.text.startswith("\ufeff"):
            raise SetupError(f"{path} is UTF-16 or UTF-32, which OpenFAST cannot read")
        elif _LIBRARY.search(name):
            self._add_neighbours(name, path, file.content)

    def _add_neighbours(self, name: str, path: Path, content: bytes) -> None:
        """The libraries that one looks for beside itself, as those of a Python wheel do."""
        for found in dict.fromkeys([*_SEARCH_PATH.findall(content), b""]):
            where = "." + found.decode(errors="replace")
            where = posixpath.dirname(where) if _LIBRARY.search(where) else where
            for other in sorted((path.resolve().parent / where).glob("lib*")):
                needed = _LIBRARY.search(other.name) and f"{other.name}\0".encode() in content
                if needed and other.is_file() and not other.samefile(path):
                    self._add(_join(name, f"{where}/{other.name}"), other)

    def _gather_line(self, parent: str, line: str) -> str:
        """Add the files named before a line's comment, and return it with their new names."""
        if self._controller and (field := _CONTROLLER_FIELD.match(line)):
            name = self._name_outside(self._controller)
            self._add(name, self._controller)
            return f'{field[1]}"{relative(name, parent)}"{line[field.start(3) :]}'
        pieces, done = [], 0
        values = re.split(r"!|\s-\s", line, maxsplit=1)[0]
        if _WIND_FIELD.search(values.rpartition('"')[2]):
            return line
        for token in _TOKEN.finditer(line):
            if token[3]:
                break
            written = token[1] or token[2] or token[4] or ""
            if token[4] and not _LOOKS_LIKE_A_PATH.search(written):
                continue
            new = self._gather(parent, written, is_root=bool(_ROOT_FIELD.search(values)))
            if new != written:
                pieces += [line[done : token.start()], f'"{new}"']
                done = token.end()
        return "".join(pieces) + line[done:]

    def _gather(self, parent: str, written: str, *, is_root: bool) -> str:
        """Add what `written` names, if anything, and return how the copy should name it."""
        reference = written.strip().replace("\\", "/")
        if not 0 < len(reference) <= _LONGEST_NAME or reference.lower().endswith(_PRODUCTS):
            return written
        # Most names are relative to the file they are in; some, to where the program runs.
        for base, folder in ((parent, self._sources[parent].parent), (self.fst, self._home)):
            path = folder / reference
            found = _named_files(path, is_root)
            if not found:
                continue
            if Path(reference).is_absolute() and _LIBRARY.search(reference):
                self._libraries[path.name] = _files.digest(path)  # it may need its neighbours
                return written
            if Path(reference).is_absolute() or base == TURBSIM_INPUT:
                name = self._name_outside(path)
            else:
                name = _join(base, reference)
            for member in found:
                self._add(name + member.name.removeprefix(path.name), member)
            return relative(name, base)
        return written

    def _name_outside(self, path: Path) -> str:
        if path.parent not in self._outside:
            self._outside.append(path.parent)
        # The spare levels give that file's own ../ references room.
        return f"_outside/{self._outside.index(path.parent)}/_/_/_/{path.name}"


def _named_files(path: Path, is_root: bool) -> list[Path]:
    """The file at `path` or, for a root name as hydrodynamic data has, the files that extend it."""
    try:
        if is_root and path.name:
            members = path.parent.glob(f"{glob.escape(path.name)}.*")
            return sorted(m for m in members if m.is_file() and m.suffix not in _PRODUCTS)
        return [path] if path.is_file() else []
    except (OSError, ValueError):
        return []


def _join(parent: str, reference: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(parent), reference))


def relative(name: str, parent: str) -> str:
    """How the file `parent` refers to the file `name`."""
    home = "/_deck" * (1 + name.count("..") + parent.count(".."))
    return posixpath.relpath(f"{home}/{name}", posixpath.dirname(f"{home}/{parent}"))
