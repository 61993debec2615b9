"""Catching what a simulator prints, for the log of the run that printed it."""

from __future__ import annotations

import ctypes
import faulthandler
import io
import os
import struct
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, NamedTuple, Protocol

LONGEST_LOG = 2**16
"""In bytes or characters. The end is kept."""
_HEADER = struct.Struct("q")
_CUT = "[earlier output is left out]\n"


class Transcript(Protocol):
    def begin(self, run_id: int) -> None: ...

    def end(self) -> str:
        """What has been printed since."""


class Words(NamedTuple):
    """Of a run that has not ended, or never will."""

    run_id: int
    text: str

    @classmethod
    def of(cls, head: bytes, tail: bytes) -> Words:
        """From the first and the last bytes of a `FileTranscript`, which do not overlap."""
        return cls(_HEADER.unpack(head)[0], shortened(tail.decode(errors="replace")))


def shortened(text: str) -> str:
    return text if len(text) < LONGEST_LOG else _CUT + text[-(LONGEST_LOG - 100) :]


def joined(*logs: str) -> str:
    return shortened("".join(each.removesuffix("\n") + "\n" for each in logs if each))


class FileTranscript:
    """Takes over a worker's standard output and error, its libraries' and subprocesses' too.

    The file holds the present run's id and what that has printed, so it outlives a crash. Python's
    stack goes there on a fatal signal, and when a chunk passes the timeout.
    """

    HEAD, TAIL = _HEADER.size, LONGEST_LOG

    def __init__(self, path: str, timeout: float | None) -> None:
        self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_NOFOLLOW, 0o600)
        os.write(self._file, _HEADER.pack(-1))
        self._timeout, self._c_library = timeout, ctypes.CDLL(None)
        self._flush()
        appending = os.open(path, os.O_WRONLY | os.O_APPEND)
        for standard in (1, 2):
            os.dup2(appending, standard)
        for stream in (sys.stdout, sys.stderr):
            if reconfigure := getattr(stream, "reconfigure", None):
                reconfigure(line_buffering=True, errors="backslashreplace")
        faulthandler.enable(appending, all_threads=False)
        self._appending = appending

    @contextmanager
    def timing(self) -> Iterator[None]:
        if self._timeout:
            faulthandler.dump_traceback_later(self._timeout, file=self._appending)
        try:
            yield
        finally:
            faulthandler.cancel_dump_traceback_later()

    def begin(self, run_id: int) -> None:
        with suppress(OSError):  # a full disk costs the log, and not the run
            if os.fstat(self._file).st_size > self.HEAD:
                os.ftruncate(self._file, self.HEAD)
            os.pwrite(self._file, _HEADER.pack(run_id), 0)

    def end(self) -> str:
        self._flush()
        if (size := os.fstat(self._file).st_size) <= self.HEAD:
            return ""
        tail = os.pread(self._file, self.TAIL, max(size - self.TAIL, self.HEAD))
        return shortened(tail.decode(errors="replace"))

    def _flush(self) -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):
                stream.flush()
        self._c_library.fflush(None)


class EchoTranscript:
    """For the user's own process, where prints still reach the terminal. It sees Python's only."""

    def __init__(self) -> None:
        self._text, self._thread = io.StringIO(), threading.get_ident()
        self.present = -1, 0.0
        """The latest run to begin, and when."""

    @contextmanager
    def listening(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield  # studies on several threads would restore each other's streams
            return
        out: Any = sys.stdout and _Echo(sys.stdout, self)
        errors: Any = sys.stderr and _Echo(sys.stderr, self)
        with redirect_stdout(out), redirect_stderr(errors):
            yield

    def begin(self, run_id: int) -> None:
        self.present = run_id, time.monotonic()
        if self._text.tell():
            self._text = io.StringIO()

    def end(self) -> str:
        return shortened(self._text.getvalue())

    def hear(self, text: str) -> None:
        if threading.get_ident() == self._thread:
            if self._text.tell() > 4 * LONGEST_LOG:
                kept, self._text = self.end(), io.StringIO()
                self._text.write(kept)
            self._text.write(text)


class _Echo:
    def __init__(self, stream: Any, transcript: EchoTranscript) -> None:
        self._stream, self._transcript = stream, transcript

    def write(self, text: str) -> int:
        written = self._stream.write(text)
        self._transcript.hear(text)
        return written

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
