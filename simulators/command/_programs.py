"""Finding the programs a simulator names."""

import os
import shutil
from pathlib import Path

from raysis import SetupError


def anchor(program: str, folder: Path) -> str:
    """Make a program's path absolute. A bare name is left for each worker's PATH."""
    return str(folder / Path(program).expanduser()) if "/" in program else program


def locate(program: str, cwd: Path, search_path: str | None = None) -> str | None:
    """The executable file that `program` means, if there is one."""
    found = shutil.which(anchor(program, cwd), path=search_path)
    return found and str(Path(found).absolute())


def require(program: str, folder: Path, search_path: str | None = None) -> None:
    """Raise SetupError, saying why, unless `program` can be started here."""
    if os.name != "posix":
        raise SetupError("external programs need Linux or macOS; on Windows, use WSL")
    if locate(program, folder, search_path):
        return
    path = folder / Path(program).expanduser()
    if "/" not in program:
        hint = f"; for the file of that name here, write './{program}'" if path.is_file() else ""
        raise SetupError(f"the program {program!r} is not on PATH{hint}")
    if path.is_file():
        raise SetupError(f"the program {path} is not executable (chmod +x makes it so)")
    raise SetupError(f"the program {path} does not exist")


def require_scratch(parent: Path | None) -> None:
    if parent and not (parent.is_dir() and os.access(parent, os.W_OK | os.X_OK)):
        raise SetupError(f"scratch: {parent} is not a folder that can be written to")
