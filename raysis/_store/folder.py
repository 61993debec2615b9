"""The study folder: one writer at a time, any number of readers. docs/folder.md has the format."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
from filelock import FileLock, Timeout

from raysis._core.description import Json
from raysis._core.errors import FolderError
from raysis._core.rounds import EarlierRuns, Outcome, Plan, Round
from raysis._store import consistency, journal, parquet, running
from raysis._store.durable import write_whole
from raysis._store.kept import Shelf
from raysis._store.ledger import Changes, Ledger
from raysis._store.manifest import manifest_bytes, read_manifest
from raysis._store.running import LongRun
from raysis._store.study_id import StudyId

_SUBFOLDERS = ("rounds", "open", "logs")
_LOCK_WAIT_SECONDS = 2.0  # outlasts a reader that is only asking whether a campaign runs
_READ_ATTEMPTS = 20
_LOG_TAIL_BYTES = 4000
_GOOD_RUNS_LOGGED = 10_000  # or a million cheap runs that print would leave a million files

T = TypeVar("T")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._manifest = path / "study.json"
        self._earlier = path / "earlier.parquet"
        self._running = path / "running.json"
        self._lock_file = path / ".lock"
        self._id = StudyId(None)  # that of the manifest last read or written
        self._held: int | None = None  # the lock file, while this is the writer

    def holds_study(self) -> bool:
        return self._manifest.exists()

    def state(self, manifest: Json) -> str:
        return "running" if self.is_running() else "finished" if manifest["finished"] else "stopped"

    def is_running(self) -> bool:
        if not self._lock_file.exists():
            return False
        try:
            with FileLock(self._lock_file, timeout=0):
                return False
        except Timeout:
            return True
        except OSError:  # someone else's folder
            return False

    @property
    def shelf(self) -> Shelf:
        return Shelf(self.path / "governing", self._id)

    def log_path(self, run_id: int) -> Path:
        return self.path / "logs" / f"run-{run_id:06d}.log"

    def read_log(self, run_id: int) -> str:
        """The end of a run's log. A link in someone else's folder could point at a private file."""
        path = self.log_path(run_id)
        if not path.is_file() or not path.resolve().is_relative_to(self.path.resolve()):
            return ""
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - _LOG_TAIL_BYTES, 0))
            return file.read().decode(errors="replace")

    def read_running(self, ledger: Ledger) -> list[LongRun]:
        """The longest-running runs now, or when the campaign was cut short."""
        runs = running.read(self._running, time.time() if self.is_running() else None)
        failed = {run_id for whole in ledger.rounds for run_id in whole.causes}
        ended = {run_id for outcomes in ledger.outcomes.values() for run_id in outcomes}
        return [
            each
            for each in runs
            if each.run in failed or (each.run >= ledger.counted and each.run not in ended)
        ]

    def write_running(self, runs: Sequence[LongRun], printed: Mapping[int, str]) -> None:
        with self.reporting_write_errors():
            running.write(self._running, runs, time.time())
            for run_id, text in printed.items():
                self.log_path(run_id).write_text(text, "utf-8", "replace")

    def read_earlier(self) -> EarlierRuns | None:
        return self._read(self._earlier, parquet.read_earlier) if self._earlier.exists() else None

    def write_earlier(self, earlier: EarlierRuns) -> None:
        with self.reporting_write_errors():
            write_whole(self._earlier, parquet.earlier_bytes(earlier, self._id))

    def read_manifest(self) -> Json:
        if not self.holds_study():
            raise FolderError(f"{self.path} is not a study folder: it has no study.json")
        manifest = _checked(self._manifest, read_manifest)
        self._id = StudyId(manifest.get("id"), manifest.pop("upgrading", False))
        return manifest

    def read(self, *, needs_earlier: bool = True) -> tuple[Json, Ledger]:
        """A consistent view, even while a writer moves rounds from open to whole."""
        ledger, missing = Ledger(), self._earlier
        for _ in range(_READ_ATTEMPTS):
            manifest = self.read_manifest()
            if needs_earlier and manifest["earlier"] and not self._earlier.exists():
                break
            try:
                return manifest, self._read_on(ledger, manifest)
            except FileNotFoundError as error:
                missing = error.filename
                ledger = Ledger(ledger.rounds)
        raise FolderError(f"{missing} is missing; restore it from a copy of the folder")

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the one writer. The operating system frees the lock if this process dies."""
        lock = FileLock(self._lock_file, timeout=_LOCK_WAIT_SECONDS)
        with self.reporting_write_errors():
            if self.path.exists() and not self.path.is_dir():
                raise FolderError(f"{self.path} is a file, not a study folder")
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise FolderError(f"another campaign is already running in {self.path}") from None
        try:
            with self.reporting_write_errors():
                self._held = os.open(self._lock_file, os.O_RDONLY)
                self._tidy()
            yield
        finally:
            if self._held is not None:
                os.close(self._held)
            self._held = None
            lock.release()

    @property
    def needs_upgrade(self) -> bool:
        return self._id.text is None or self._id.upgrading

    def upgrade(self) -> None:
        """Rewrite a folder of format 1, as its writer. A kill at any point leaves it readable."""
        (manifest, ledger), earlier = self.read(), self.read_earlier()
        manifest["earlier"] = earlier is not None
        manifest.setdefault("id", StudyId.new_text())
        self.write_manifest(manifest | {"upgrading": True})
        if earlier:
            self.write_earlier(earlier)
        self.record(Changes(plans=list(ledger.open_plans.values()), rounds=ledger.rounds))
        with self.reporting_write_errors():
            for index, ended in ledger.outcomes.items():
                write_whole(self._journal(index), journal.lines(ended.values(), self._id))
        self.write_manifest(manifest)

    def write_manifest(self, manifest: Json) -> None:
        self._id = StudyId(manifest["id"])
        with self.reporting_write_errors():
            write_whole(self._manifest, manifest_bytes(manifest))

    def forget_runs(self) -> None:
        with self.reporting_write_errors():
            self._earlier.unlink(missing_ok=True)
            self.shelf.keep_only(set())
            for name in _SUBFOLDERS:
                shutil.rmtree(self.path / name)
                (self.path / name).mkdir()

    def record(self, changes: Changes) -> None:
        """Return only once the changes are on disk."""
        with self.reporting_write_errors():
            for plan in changes.plans:
                self._journal(plan.index).touch()
                write_whole(self._plan(plan.index), parquet.plan_bytes(plan, self._id))
            for index, outcomes in changes.outcomes.items():
                self._write_logs(outcomes)
                journal.append(self._journal(index), outcomes, self._id)
            self._write_logs(changes.retried)
            for whole in changes.rounds:
                write_whole(self._round(whole.plan.index), parquet.round_bytes(whole, self._id))
                self._plan(whole.plan.index).unlink(missing_ok=True)
                self._journal(whole.plan.index).unlink(missing_ok=True)

    def _write_logs(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.log and (
                outcome.cause or outcome.attempts > 1 or outcome.id < _GOOD_RUNS_LOGGED
            ):
                self.log_path(outcome.id).write_text(outcome.log, "utf-8", "replace")

    def _round(self, index: int) -> Path:
        return self.path / "rounds" / f"{index:06d}.parquet"

    def _plan(self, index: int) -> Path:
        return self.path / "open" / f"{index:06d}.parquet"

    def _journal(self, index: int) -> Path:
        return self.path / "open" / f"{index:06d}.jsonl"

    def _indices(self, subfolder: str) -> list[int]:
        names = (self.path / subfolder).glob("*.parquet")
        return sorted(int(name.stem) for name in names if name.stem.isdecimal())

    def _read(self, path: Path, read: Callable[[Path, StudyId], T]) -> T:
        return _checked(path, lambda path: read(path, self._id))

    def _read_on(self, ledger: Ledger, manifest: Json) -> Ledger:
        def whole(path: Path, study: StudyId) -> Round:
            found = parquet.read_round(path, study)
            consistency.require_in_place(found.plan, index, ledger.planned, manifest)
            return found

        def planned(path: Path, study: StudyId) -> Plan:
            found = parquet.read_plan(path, study)
            consistency.require_in_place(found, index, ledger.planned, manifest)
            return found

        def ended(path: Path, study: StudyId) -> list[Outcome]:
            consistency.require_of_plan(found := journal.read(path, study), plan)
            return found

        plans = max(manifest["plans"], max(self._indices("open"), default=-1) + 1)
        rounds = max(manifest["rounds"], max(self._indices("rounds"), default=-1) + 1)
        for index in range(len(ledger.rounds), rounds):
            ledger.rounds.append(self._read(self._round(index), whole))
        for index in range(len(ledger.rounds), plans):
            if not (
                ledger.open_plans or self._journal(index).exists() or self._plan(index).exists()
            ):
                raise FileNotFoundError(0, "", str(self._round(index)))
            plan = self._read(self._plan(index), planned)
            ledger.record(Changes([plan], {index: self._read(self._journal(index), ended)}))
        if consistency.is_short(ledger.counted, manifest):
            raise FileNotFoundError(0, "", str(self._round(len(ledger.rounds))))
        return ledger

    def _tidy(self) -> None:
        """Clear what a killed writer left half done."""
        for name in _SUBFOLDERS:
            subfolder = self.path / name
            if not self.holds_study() and subfolder.exists() and any(subfolder.iterdir()):
                raise FolderError(
                    f"{self.path} has files in {name}/ but no study.json; choose another folder"
                )
            subfolder.mkdir(exist_ok=True)
        for index in self._indices("open"):
            if self._journal(index).exists():
                journal.drop_torn_line(self._journal(index))

    def _require_still_ours(self) -> None:
        """Another study may be at this path by now."""
        if self._held is None:
            return
        with suppress(FileNotFoundError, NotADirectoryError):
            if os.path.samestat(os.fstat(self._held), self._lock_file.stat()):
                return
        raise FolderError(
            f"{self.path} was moved, removed or replaced during the campaign, which has stopped. "
            "What was saved before is intact, and resumes from wherever it is now"
        )

    @contextmanager
    def reporting_write_errors(self) -> Iterator[None]:
        try:
            self._require_still_ours()
            yield
        except OSError as error:
            self._require_still_ours()
            raise FolderError(
                f"cannot write to {self.path}: {error.strerror or error}. "
                "What was saved is intact; mend this and run again to resume"
            ) from error


def _checked(path: Path, read: Callable[[Path], T]) -> T:
    try:
        return read(path)
    except FileNotFoundError:
        raise
    except PermissionError as error:
        raise FolderError(f"cannot read {path}: {error.strerror}") from error
    except (OSError, ValueError, KeyError, TypeError, IndexError, pa.ArrowException) as error:
        raise FolderError(
            f"{path} is damaged ({error}). Nothing was changed; restore it from a copy"
        ) from error
