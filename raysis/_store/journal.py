"""The finished runs of an open round, one JSON line each, appended as they end."""

import json
import math
import os
import zlib
from collections.abc import Iterable
from pathlib import Path

from raysis._core.rounds import Outcome
from raysis._store.study_id import StudyId

_SAVED = ("id", "started", "seconds", "cause", "attempts")
_CHECK = b', "crc": '


def append(path: Path, outcomes: Iterable[Outcome], study: StudyId) -> None:
    with path.open("ab") as file:
        file.write(lines(outcomes, study))
        file.flush()
        os.fsync(file.fileno())


def lines(outcomes: Iterable[Outcome], study: StudyId) -> bytes:
    return b"".join(_line(outcome, study) for outcome in outcomes)


def read(path: Path, study: StudyId) -> list[Outcome]:
    """Every whole line. A torn last one was never acknowledged, so it is not a loss."""
    *whole, _torn = path.read_bytes().split(b"\n")
    outcomes = []
    for number, line in enumerate(whole, start=1):
        body, _, check = line.rpartition(_CHECK)
        if check != b"%d}" % zlib.crc32(body):
            raise ValueError(f"line {number} fails its checksum")
        record = json.loads(body + b"}")
        study.require(path, record.pop("study", None))
        outputs = {k: math.nan if v is None else float(v) for k, v in record.pop("outputs").items()}
        outcomes.append(Outcome(outputs=outputs, **record))
    return outcomes


def drop_torn_line(path: Path) -> None:
    """Cut an unfinished last line, so that the next one does not join it."""
    os.truncate(path, path.read_bytes().rfind(b"\n") + 1)


def _line(outcome: Outcome, study: StudyId) -> bytes:
    record = {name: getattr(outcome, name) for name in _SAVED}
    record["outputs"] = {name: _as_json(value) for name, value in outcome.outputs.items()}
    record["study"] = study.text
    body = json.dumps(record).encode().removesuffix(b"}")
    return b"%s%s%d}\n" % (body, _CHECK, zlib.crc32(body))


def _as_json(value: float) -> float | str | None:
    return value if math.isfinite(value) else None if math.isnan(value) else str(value)
