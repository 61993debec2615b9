"""The governing runs' time series and files. They can be made again, so nothing rests on them."""

from __future__ import annotations

import re
import shutil
import warnings
from pathlib import Path

import pyarrow as pa

from raysis._core.arrays import Floats
from raysis._core.errors import RaysisWarning
from raysis._core.rounds import Kept
from raysis._store import parquet
from raysis._store.durable import write_whole
from raysis._store.study_id import StudyId

_SERIES, _FILES = "series.parquet", "files.zip"
_RUN = re.compile(r"run-(\d+)")


class Shelf:
    """With no folder, it holds them in memory."""

    def __init__(self, folder: Path | None, study: StudyId) -> None:
        self._folder, self._study = folder, study
        self._held: dict[int, dict[str, bytes]] = {}

    def sizes(self) -> dict[int, int]:
        """In bytes, by run id."""
        if self._folder is None:
            return {run_id: sum(map(len, each.values())) for run_id, each in self._held.items()}
        return {
            run_id: sum(file.stat().st_size for file in place.iterdir())
            for run_id, place in self._places().items()
            if (place / _SERIES).is_file()
        }

    def series(self, run_id: int) -> dict[str, Floats] | None:
        path = self._place(run_id) / _SERIES
        try:
            content = path.read_bytes() if self._folder else self._held[run_id][_SERIES]
        except (OSError, KeyError):
            return None
        try:
            return parquet.read_series(content, path, run_id, self._study)
        except (OSError, ValueError, KeyError, pa.ArrowException) as error:
            text = f"{path} is damaged ({error}); running the study again replaces it"
            warnings.warn(text, RaysisWarning, stacklevel=2)
            return None

    def put(self, run_id: int, kept: Kept, room: float) -> bool:
        """Unless it needs more bytes than there is room for."""
        contents = {_FILES: kept.files} if kept.files else {}
        contents[_SERIES] = parquet.series_bytes(kept.series, run_id, self._study)
        if sum(map(len, contents.values())) > room:
            return False
        if self._folder is None:
            self._held[run_id] = contents
            return True
        self._place(run_id).mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():  # the series last, since it marks the run as kept
            write_whole(self._place(run_id) / name, content)
        return True

    def keep_only(self, ids: set[int]) -> None:
        self._held = {run_id: each for run_id, each in self._held.items() if run_id in ids}
        for run_id, place in self._places().items():
            if run_id not in ids:
                shutil.rmtree(place)

    def _place(self, run_id: int) -> Path:
        return (self._folder or Path()) / f"run-{run_id:06d}"

    def _places(self) -> dict[int, Path]:
        found = self._folder.glob("run-*") if self._folder else ()
        named = ((_RUN.fullmatch(place.name), place) for place in found if not place.is_symlink())
        return {int(match[1]): place for match, place in named if match and place.is_dir()}
