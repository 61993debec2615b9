"""The user's objects on their way to another process, with errors the user can act on."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cloudpickle

from raysis._core.errors import SetupError
from raysis._core.references import merge_namesakes
from raysis._engine.ray.frozen_code import FrozenCode


@dataclass(frozen=True)
class CodeBundle:
    what: str
    pickled: bytes
    code: FrozenCode
    import_path: list[str]
    working_folder: Path

    @classmethod
    def of(cls, what: str, content: object) -> CodeBundle:
        import_path = [str(Path(entry).absolute()) for entry in sys.path]
        code = FrozenCode.of_this_process()
        return cls(what, _pickled(what, content), code, import_path, Path.cwd())

    def holding(self, what: str, content: object) -> CodeBundle:
        """Something else, with the same code."""
        return replace(self, what=what, pickled=_pickled(what, content))

    def open(self) -> Any:
        sys.path[:] = dict.fromkeys([*self.import_path, *sys.path])
        self.code.install()
        if self.working_folder.is_dir():
            os.chdir(self.working_folder)
        try:
            if any(name.partition(".")[0] == "simulators" for name in self.code.settings):
                merge_namesakes("simulators")
            return cloudpickle.loads(self.pickled)
        except Exception as error:
            raise SetupError(
                f"{self.what} cannot be loaded on a Ray worker: {type(error).__name__}: {error}"
            ) from error


def _pickled(what: str, content: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(content))
    except Exception as error:
        raise SetupError(
            f"{what} cannot be pickled for Ray's workers ({error}). Create open files, locks "
            "and connections inside the function, or use the inline executor"
        ) from error
