"""Joining a Ray while leaving the user's process as it was."""

from __future__ import annotations

import logging
import os
import signal
import threading
from collections.abc import Mapping
from typing import Any

import ray

Environment = Mapping[str, str | None]
"""Variables to set, or with None to unset."""


def set_environment(changes: Environment) -> Environment:
    """Apply changes, and return those that undo them."""
    before = {name: os.environ.get(name) for name in changes}
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
    return before


def init(**options: Any) -> None:
    """`ray.init`, keeping the caller's own handler for SIGTERM, which Ray would replace."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(log_to_driver=False, logging_level=logging.ERROR, **options)
    finally:
        if callable(handler) and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
