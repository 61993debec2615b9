"""A `Noise` input's array as a file, for programs outside Python."""

import re
from pathlib import Path
from urllib.parse import quote

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.suggest import unknown

FORMATS = ("npy", "txt", "bin")


def checked_format(kind: str) -> str:
    """NumPy's own, unless another is named."""
    if kind and kind not in FORMATS:
        raise SetupError(unknown("noise format", kind, FORMATS))
    return kind or FORMATS[0]


def file_name(prefix: str, name: str, kind: str) -> str:
    """Safe in a path and on a command line, whatever the input is called."""
    return f"{prefix}-{quote(name, safe='')}.{kind}"


def owner_of(path: str) -> tuple[str, int] | None:
    """The study's id and the run's, if the file has the name that `ask` gave it, in any folder."""
    found = re.search(r"([0-9a-f]{16})-(\d{6,})-[^/\\]*$", path, re.IGNORECASE)
    return (found[1].lower(), int(found[2])) if found else None


def write_noise(path: Path, z: Floats) -> None:
    """By the name's ending. Text is a number a line, and both it and raw bytes are in C order."""
    if path.suffix == ".npy":
        np.save(path, z)
    elif path.suffix == ".txt":
        path.write_text("".join(f"{number!r}\n" for number in z.ravel().tolist()))
    else:
        path.write_bytes(z.astype("<f8").tobytes())
