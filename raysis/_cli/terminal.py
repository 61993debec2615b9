"""How commands meet the terminal: what goes to which stream, and how they end."""

import json
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any, NoReturn

from raysis._errors import RaysisError, SetupError


@contextmanager
def clean_exit() -> Iterator[None]:
    """End on a problem the user can mend with one message, and no traceback."""
    warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
    try:
        yield
    except RaysisError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, SetupError) else 1)


@contextmanager
def keeping_stdout() -> Iterator[None]:
    """Send whatever a simulator prints to standard error, and stop cleanly on a signal."""
    saved = os.dup(1)
    os.dup2(2, 1)
    signal.signal(signal.SIGTERM, _terminate)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt as interrupt:
        print("Stopped. Finished runs are saved; the same command resumes.", file=sys.stderr)
        sys.exit(128 + (signal.SIGTERM if interrupt.args else signal.SIGINT))
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def _terminate(*_: object) -> NoReturn:
    raise KeyboardInterrupt("SIGTERM")
