"""The process that owns one run's scratch folder and programs, and outlives its caller.

A caller that is SIGKILLed can clean up nothing, so it starts this script and talks to it through
a pipe, a line of JSON each way per program. When the pipe closes, for whatever reason, the
guardian kills what it started and deletes the folder.

There are two guardians, parent and child, because Ray kills a dying worker's direct children:
whichever is left cleans up. The script starts once per run, so it uses only the standard library.

    python _guardian.py PARENT_FOLDER CALLER_PID
"""

import contextlib
import ctypes
import fcntl
import json
import os
import resource
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36
_STOP_SIGNALS = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP}
_UNLOCKED_GRACE_S = 60  # a new folder exists for a moment before it is locked


class _Dismissed(Exception):
    """The caller has finished or died, or the guardian was told to stop."""


class _Caller:
    """The guardian's line to the process that started it."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._signals, wakeup = os.pipe()
        os.set_blocking(wakeup, False)
        signal.set_wakeup_fd(wakeup)
        for number in (*_STOP_SIGNALS, signal.SIGCHLD):
            signal.signal(number, lambda *_: None)
        # Ray workers block SIGINT, and a blocked signal would be inherited by the programs.
        signal.pthread_sigmask(signal.SIG_SETMASK, [])

    def has_spoken(self, within: float) -> bool:
        """Wait until the caller writes or hangs up (True), a child exits or time passes."""
        ready, _, _ = select.select([0, self._signals], [], [], max(0, min(within, 1)))
        if self._signals in ready and _STOP_SIGNALS & set(os.read(self._signals, 256)):
            raise _Dismissed
        try:
            os.kill(self._pid, 0)  # a fork of the caller could hold the pipe open after it died
        except OSError:
            raise _Dismissed from None
        return 0 in ready

    def tell(self, **reply: object) -> None:
        os.write(1, json.dumps(reply).encode() + b"\n")


def _adopt_orphans() -> None:
    """Become the parent of any descendant whose own parent dies, even from another session."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _children() -> Iterator[int]:
    for stat in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):
            parent = (stat / "stat").read_bytes().rpartition(b")")[2].split()[1]
            if int(parent) == os.getpid():
                yield int(stat.name)


def _kill_descendants() -> None:
    """Kill generation by generation, as each is adopted, until no child is left."""
    with contextlib.suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                for child in _children():
                    with contextlib.suppress(OSError):
                        os.kill(child, signal.SIGKILL)
                time.sleep(0.005)


def _run(caller: _Caller, request: bytes) -> int | None:
    """Run one program, and return its exit code, or None if it ran out of time."""
    job = json.loads(request)
    deadline = time.monotonic() + job["timeout"]
    with (
        Path(job["stdin"]).open("rb") as stdin,
        Path(job["stdout"]).open("wb") as stdout,
        Path(job["stderr"]).open("wb") as stderr,
    ):
        program = subprocess.Popen(
            job["args"],
            cwd=job["cwd"],
            env=job["env"],
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )
    try:
        while program.poll() is None and time.monotonic() < deadline:
            if caller.has_spoken(within=deadline - time.monotonic()):
                raise _Dismissed
        return program.poll()
    finally:
        with contextlib.suppress(OSError):
            os.killpg(program.pid, signal.SIGKILL)
        program.wait()
        _kill_descendants()


def _serve(caller: _Caller, folder: Path) -> None:
    caller.tell(folder=str(folder))
    while True:
        if not caller.has_spoken(within=1):
            continue
        request = sys.stdin.buffer.readline()
        if not request.endswith(b"}\n"):
            return
        try:
            code = _run(caller, request)
        except (OSError, ValueError) as error:
            caller.tell(error=str(error))
        else:
            peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
            caller.tell(code=code, memory=peak * (1 if sys.platform == "darwin" else 1024))


def _delete(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for parent, folders, _ in os.walk(folder):  # what remains is in read-only folders
        for path in (Path(parent), *(Path(parent, name) for name in folders)):
            with contextlib.suppress(OSError):
                if not path.is_symlink():
                    path.chmod(0o700)
    shutil.rmtree(folder, ignore_errors=True)


def _lock(folder: Path) -> int:
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(handle)
        raise
    return handle


def _new_folder(parent: Path) -> Path:
    """Make a folder that stays locked while a guardian lives, and delete abandoned ones.

    Folders are abandoned when the guardians die too, as in a power cut. The name holds the host's,
    since a lock on a network file system may be invisible to other hosts.
    """
    prefix = f"raysis-run-{os.getuid()}@{os.uname().nodename}@"
    for old in parent.glob(f"{prefix}*"):
        with contextlib.suppress(OSError):
            if time.time() - old.stat().st_mtime > _UNLOCKED_GRACE_S:
                handle = _lock(old)
                _delete(old)
                os.close(handle)
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    with contextlib.suppress(OSError):  # where locks do not work, nothing is swept either
        _lock(folder)
    return folder


def _main(parent: str, caller_pid: str) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    try:
        folder = _new_folder(Path(parent))
    except OSError as error:
        print(json.dumps({"error": f"cannot make a scratch folder in {parent}: {error.strerror}"}))
        return
    try:
        _adopt_orphans()
        if inner := os.fork():
            os.waitpid(inner, 0)
        else:
            _adopt_orphans()
            with contextlib.suppress(_Dismissed, BrokenPipeError):
                _serve(_Caller(int(caller_pid)), folder)
    finally:
        _kill_descendants()
        _delete(folder)


if __name__ == "__main__":
    _main(*sys.argv[1:])
