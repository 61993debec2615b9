"""Cleans up after an embedded Ray, even when the process that started it is killed outright.

Ray's agents otherwise outlive it by minutes, and its temporary folder stays for good. This file
runs as a script: it reads process ids until its standard input closes.
"""

import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

_LONGEST_ROOT = 20  # Ray's socket paths below it must fit in 104 bytes
_LOOK_EVERY_S = 0.5
# A scheduler signals every process of a job. The shell ignores that before Python has started.
_DEAF = 'trap "" TERM INT HUP; exec "$@"'


@contextmanager
def private_folder() -> Iterator[tuple[str, Callable[[], None]]]:
    """Yields a folder for Ray, and the function that hands over its processes once it is up."""
    root = tempfile.gettempdir()
    folder = tempfile.mkdtemp(prefix="raysis", dir=root if len(root) <= _LONGEST_ROOT else "/tmp")
    with subprocess.Popen(
        ["/bin/sh", "-c", _DEAF, "janitor", sys.executable, "-P", __file__, folder],
        stdin=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as janitor:
        others = set(psutil.Process().children())

        def hand_over() -> None:
            for child in set(psutil.Process().children()) - others:
                with suppress(psutil.Error):
                    if any(folder in argument for argument in child.cmdline()):
                        for process in (child, *child.children()):
                            print(process.pid, file=janitor.stdin, flush=True)

        yield folder, hand_over


def _wait_then_clean(folder: str) -> None:
    handed: list[psutil.Process] = []

    def read() -> None:
        for line in sys.stdin:
            with suppress(psutil.Error):
                handed.append(psutil.Process(int(line)))

    # Workers come later. One that is still starting does not notice that its node has gone, and
    # by then it has no parent to be found by.
    reader, workers = threading.Thread(target=read), set[psutil.Process]()
    reader.start()
    while reader.is_alive():
        reader.join(_LOOK_EVERY_S)
        parents = {process.pid for process in handed[:] if process.is_running()}
        workers = {process for process in workers if process.is_running()}
        everyone = psutil.process_iter(["ppid"])
        workers |= {process for process in everyone if process.info["ppid"] in parents}
    processes = [*handed, *workers]
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=1)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _wait_then_clean(sys.argv[1])
