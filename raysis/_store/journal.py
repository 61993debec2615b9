"""The finished runs of an open round, one JSON line each, appended as they end."""

import json
import math
import os
import zlib
from collections.abc import Iterable
from pathlib import Path

from raysis._records import Outcome

_SAVED = ("id", "started", "seconds", "cause", "attempts")
_CHECK = b', "crc": '


def append(path: Path, outcomes: Iterable[Outcome]) -> None:
    with path.open("ab") as file:
        file.write(b"".join(map(_line, outcomes)))
        file.flush()
        os.fsync(file.fileno())


def read(path: Path) -> list[Outcome]:
    """Every whole line. A torn last one was never acknowledged, so it is not a loss."""
    *lines, _torn = path.read_bytes().split(b"\n")
    outcomes = []
    for number, line in enumerate(lines, start=1):
        body, _, check = line.rpartition(_CHECK)
        if check != b"%d}" % zlib.crc32(body):
            raise ValueError(f"line {number} fails its checksum")
        record = json.loads(body + b"}")
        outputs = {k: math.nan if v is None else v for k, v in record.pop("outputs").items()}
        outcomes.append(Outcome(outputs=outputs, **record))
    return outcomes


def drop_torn_line(path: Path) -> None:
    """Cut an unfinished last line, so that the next one does not join it."""
    os.truncate(path, path.read_bytes().rfind(b"\n") + 1)


def _line(outcome: Outcome) -> bytes:
    record = {name: getattr(outcome, name) for name in _SAVED}
    record["outputs"] = {k: None if math.isnan(v) else v for k, v in outcome.outputs.items()}
    body = json.dumps(record).encode().removesuffix(b"}")
    return b"%s%s%d}\n" % (body, _CHECK, zlib.crc32(body))
