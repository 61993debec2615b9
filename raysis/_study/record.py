"""A study as it stands, kept in memory and, if it has one, in its folder."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from raysis._core.description import Json
from raysis._core.errors import SetupError
from raysis._core.rounds import EarlierRuns
from raysis._store.folder import Folder
from raysis._store.kept import Shelf
from raysis._store.ledger import Changes, Ledger
from raysis._store.study_id import StudyId


@dataclass(frozen=True)
class Saved:
    manifest: Json
    ledger: Ledger
    where: str

    @property
    def is_binding(self) -> bool:
        """With no run finished and none handed out, another study may take its place."""
        return self.ledger.has_success or bool(self.manifest["asked"])


class Record:
    """`imported` are earlier runs that the user has given, in place of the folder's."""

    def __init__(self, folder: Folder | None, imported: EarlierRuns | None = None) -> None:
        self.folder = folder
        self._imported = imported
        self.latest: Saved | None = None
        """As last loaded or saved."""
        self._in_memory = Shelf(None, StudyId(None))

    @property
    def shelf(self) -> Shelf:
        return self.folder.shelf if self.folder else self._in_memory

    @property
    def saved(self) -> Saved:
        if self.latest is None:
            raise SetupError("this study has not been run yet")
        return self.latest

    def load(self) -> Saved | None:
        if folder := self.folder:
            self.latest = None
            if folder.holds_study():
                manifest, ledger = folder.read(needs_earlier=self._imported is None)
                self.latest = Saved(manifest, ledger, str(folder.path))
        return self.latest

    def writing(self) -> AbstractContextManager[None]:
        return self.folder.writing() if self.folder else nullcontext()

    def earlier(self, *, continued: bool) -> EarlierRuns | None:
        return self._imported or (self.folder.read_earlier() if self.folder and continued else None)

    def upgrade(self) -> Saved:
        """To today's format. Only a writer that has accepted the study may ask."""
        if self.folder and self.folder.needs_upgrade:
            self.folder.upgrade()
            self.latest = replace(self.saved, manifest=self.folder.read_manifest())
        return self.saved

    def begin(self, manifest: Json, earlier: EarlierRuns | None, *, continued: bool) -> Ledger:
        """Save what a campaign is, before any of its plans."""
        if self.folder and self.latest and not continued:
            if self.latest.manifest["earlier"] or self.latest.manifest["finished"]:
                self.upgrade()
                self.update({"earlier": False, "finished": False})
            self.folder.forget_runs()
        ledger = self.saved.ledger if continued else Ledger()
        self.latest = Saved(manifest, ledger, str(self.folder.path if self.folder else "memory"))
        self.update({})
        if self.folder and earlier:
            self.folder.write_earlier(earlier)
            self.update({"earlier": True})
        return ledger

    def update(self, keys: Json) -> None:
        """Change the manifest. It counts the files, so that a missing last one is noticed."""
        saved = replace(self.saved, manifest=self.saved.manifest | keys)
        ledger = saved.ledger if saved.is_binding else Ledger()
        manifest = saved.manifest | {"plans": len(ledger.plans), "rounds": len(ledger.rounds)}
        if self.folder:
            self.folder.write_manifest(manifest)
        self.latest = replace(saved, manifest=manifest)

    def add(self, changes: Changes, set_aside: list[str] | None = None) -> None:
        if self.folder:
            self.folder.record(changes)
        self.saved.ledger.record(changes)
        if set_aside:
            self.update({"set_aside": [*self.saved.manifest["set_aside"], *set_aside]})
