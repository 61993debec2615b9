"""Findings that took trial runs, kept between studies. Losing one only costs those runs again."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any


def remembered(question: object, find: Callable[[], Any]) -> Any:
    """What `find` returns, as JSON. `question` is JSON of everything that the answer depends on."""
    key = hashlib.sha256(json.dumps(question, sort_keys=True).encode()).hexdigest()
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    path = Path(home, "raysis", f"{key}.json")
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    answer = find()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
            json.dump(answer, file)
        Path(file.name).replace(path)
    return answer
