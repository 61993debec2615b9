"""The user's files, read once and carried inside the simulator.

Workers then need no shared file system, and editing a file cannot change a campaign under way.
"""

import codecs
import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from raysis import SetupError

_MOST_BYTES = 256 * 2**20
_MARKED_ENCODINGS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


@dataclass(frozen=True)
class File:
    content: bytes = field(repr=False)
    executable: bool = False

    @property
    def text(self) -> str:
        """The content, decoded so that `with_text` restores every byte that was not edited."""
        try:
            return self.content.decode(self._encoding, "surrogateescape")
        except UnicodeDecodeError:
            return self.content.decode("utf-8", "surrogateescape")

    def with_text(self, text: str) -> Self:
        return replace(self, content=text.encode(self._encoding, "surrogateescape"))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def _encoding(self) -> str:
        marked = (name for mark, name in _MARKED_ENCODINGS.items() if self.content.startswith(mark))
        return next(marked, "utf-8")


class Reader:
    """Reads files until together they are too large to send to every worker."""

    def __init__(self) -> None:
        self._bytes = 0

    def file(self, path: Path) -> File:
        if not path.is_file():
            raise SetupError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
        self._bytes += path.stat().st_size
        if self._bytes > _MOST_BYTES:
            raise SetupError(
                f"with {path}, the files copied into every run exceed {_MOST_BYTES >> 20} MB"
            )
        try:
            return File(path.read_bytes(), os.access(path, os.X_OK))
        except OSError as error:
            raise SetupError(f"cannot read {path}: {error.strerror}") from None


def digest(path: Path) -> str:
    """The hash of a file that is used in place and not carried."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def walk(name: str, path: Path) -> Iterator[tuple[str, Path]]:
    """A file, or every file in a folder, each with its name under `name`."""
    if not path.is_dir():
        yield name, path
        return
    for child in sorted(path.iterdir()):
        if child.is_dir() and path.resolve().is_relative_to(child.resolve()):
            raise SetupError(f"{child} links back to a folder that holds it")
        if child.name not in ("__pycache__", ".git"):
            yield from walk(os.path.normpath(f"{name}/{child.name}"), child)


def write(files: Mapping[str, File], folder: Path) -> None:
    for name, file in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(file.content)
        if file.executable:
            path.chmod(0o700)
