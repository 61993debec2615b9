"""One run's scratch folder, the programs run in it, and their log."""

import contextlib
import json
import math
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from raysis import RunFailed
from raysis._core import footprint
from simulators.command._programs import locate

_GUARDIAN = Path(__file__).with_name("_guardian.py")
_LOG_HEAD_BYTES = 8_000
_LOG_TAIL_BYTES = 32_000
_BACKTRACE = re.compile(
    r"\s*(#\d+\s|at \S+:\d+$|Backtrace|Error termination|Could not print back|$)"
)


class ProgramFailed(RunFailed):
    """A program ended with an error status."""


@contextlib.contextmanager
def scratch_folder(parent: Path | None, timeout: float | None) -> Iterator["Scratch"]:
    """Lend a new folder for one run. A RunFailed raised inside gains the programs' log."""
    root = (parent or Path(tempfile.gettempdir())).absolute()
    guardian = subprocess.Popen(
        [sys.executable, "-I", "-S", str(_GUARDIAN), str(root), str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # out of reach of a signal sent to the caller's process group
    )
    try:
        scratch = Scratch(guardian, timeout)
        try:
            yield scratch
        except (RunFailed, OSError) as failure:
            raise RunFailed(str(failure), log="\n".join(scratch.log)) from None
    finally:
        guardian.communicate(b"\n")


class Scratch:
    """Runs programs in `folder`, one at a time, under one time limit."""

    def __init__(self, guardian: subprocess.Popen[bytes], timeout: float | None) -> None:
        self._guardian = guardian
        self._timeout = timeout or math.inf
        self._deadline = time.monotonic() + self._timeout
        reply = self._reply()
        if "error" in reply:
            raise RunFailed(reply["error"])
        self._root = Path(reply["folder"])
        self.folder = self._root / "work"
        self.folder.mkdir()
        self.stdout = self._root / "stdout"
        self.log: list[str] = []

    def run(
        self,
        args: Sequence[str],
        *,
        cwd: str = ".",
        stdin: str | None = None,
        stdout: str | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        """Run a program to its end, or raise RunFailed. File names are relative to `folder`."""
        name = Path(args[0]).name
        self.log.append(f"$ {shlex.join(args)}")
        self.stdout = self.folder / stdout if stdout else self._root / "stdout"
        self.stdout.parent.mkdir(parents=True, exist_ok=True)
        stderr = self._root / "stderr"
        environment = {**os.environ, "PWD": str(self.folder / cwd), **(env or {})}
        program = locate(args[0], self.folder / cwd, environment.get("PATH"))
        if program is None:
            raise RunFailed(f"cannot find the program {args[0]!r} on {os.uname().nodename}")
        reply = self._ask(
            args=[program, *args[1:]],
            cwd=str(self.folder / cwd),
            env=environment,
            stdin=str(self.folder / stdin) if stdin else os.devnull,
            stdout=str(self.stdout),
            stderr=str(stderr),
            timeout=self._deadline - time.monotonic(),
        )
        if "error" in reply:
            raise RunFailed(f"cannot start {name}: {reply['error']}")
        if needed := footprint.listening.get():
            files = (path for path in self._root.rglob("*") if path.is_file())
            needed.scratch = max(needed.scratch, sum(path.stat().st_size for path in files))
            needed.memory = max(needed.memory, reply["memory"])
        printed, complaint = _excerpt(self.stdout), _excerpt(stderr).strip()
        self.log.append(printed + (f"\n[standard error]\n{complaint}" if complaint else ""))
        if reply["code"] is None:
            raise RunFailed(f"{name} was stopped at the timeout of {self._timeout:g} s")
        if reply["code"] != 0:
            said = [line for line in complaint.splitlines() if not _BACKTRACE.match(line)]
            last_words = f": {said[-1].strip()[:200]}" if said else ""
            raise ProgramFailed(f"{name} {_ending(reply['code'])}{last_words}")

    def _ask(self, **request: object) -> dict[str, Any]:
        assert self._guardian.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # the missing reply reports it
            self._guardian.stdin.write(json.dumps(request).encode() + b"\n")
            self._guardian.stdin.flush()
        return self._reply()

    def _reply(self) -> dict[str, Any]:
        assert self._guardian.stdout is not None
        line = self._guardian.stdout.readline()
        if not line:
            raise RunFailed("the run was stopped from outside: the process guarding it ended")
        return dict(json.loads(line))


def _ending(code: int) -> str:
    if code > 0:
        return f"exited with status {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def _excerpt(path: Path) -> str:
    """The start and end of a file of any size."""
    if not path.is_file():
        return ""
    left_out = path.stat().st_size - _LOG_HEAD_BYTES - _LOG_TAIL_BYTES
    with path.open("rb") as file:
        text = file.read(_LOG_HEAD_BYTES)
        if left_out > 0:
            text += f"\n[{left_out:,} bytes left out]\n".encode()
            file.seek(left_out, os.SEEK_CUR)
        text += file.read(_LOG_TAIL_BYTES)
    return text.decode(errors="replace")
