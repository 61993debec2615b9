"""The user's objects on their way to another process, with errors the user can act on."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from raysis._errors import SetupError


@dataclass(frozen=True)
class Parcel:
    what: str
    pickled: bytes
    import_path: list[str]
    working_folder: Path

    @classmethod
    def of(cls, what: str, content: object) -> Parcel:
        try:
            pickled = cloudpickle.dumps(content)
        except Exception as error:
            raise SetupError(
                f"{what} cannot be pickled for Ray's workers ({error}). Create open files, locks "
                "and connections inside the function, or use the inline executor"
            ) from error
        return cls(what, pickled, [str(Path(entry).resolve()) for entry in sys.path], Path.cwd())

    def open(self) -> Any:
        sys.path[:0] = [entry for entry in self.import_path if entry not in sys.path]
        if self.working_folder.is_dir():
            os.chdir(self.working_folder)
        try:
            return cloudpickle.loads(self.pickled)
        except Exception as error:
            raise SetupError(
                f"{self.what} cannot be loaded on a Ray worker: {type(error).__name__}: {error}"
            ) from error
