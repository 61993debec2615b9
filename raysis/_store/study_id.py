"""The id that ties every file of a folder to its study."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from pathlib import Path

from raysis._core.errors import FolderError


@dataclass(frozen=True)
class StudyId:
    text: str | None
    """None in a folder of format 1, which had no ids."""
    upgrading: bool = False
    """Whether some files may still be of format 1."""

    @staticmethod
    def new_text() -> str:
        """Random, so that two studies with one definition and seed are still told apart."""
        return secrets.token_hex(8)

    def require(self, path: Path, carried: str | None) -> None:
        # A reader that saw a format 1 manifest may meet files that a writer has since upgraded.
        if carried == self.text or self.text is None or (carried is None and self.upgrading):
            return
        raise FolderError(
            f"{path} belongs to another study (its id is {carried or 'missing'}, not {self.text}). "
            "Nothing was changed; restore this study's own file from a copy"
        )
