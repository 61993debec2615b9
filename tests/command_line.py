"""Running the command line in a process of its own, without two seconds of imports each time."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_PATIENCE_SECONDS = 240
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["raysis._cli.app", "raysis._study.study_file"])


def fresh(arguments, folder):
    command = [sys.executable, "-m", "raysis", *arguments]
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=_PATIENCE_SECONDS
    )


def forked(arguments, folder):
    """From a process that has imported raysis and done nothing else. They share a hash seed."""
    with tempfile.TemporaryDirectory() as outputs:
        files = Path(outputs, "stdout"), Path(outputs, "stderr")
        child = _FORKS.Process(target=_main, args=(arguments, folder, dict(os.environ), files))
        child.start()
        child.join(_PATIENCE_SECONDS)
        if child.exitcode is None:
            child.kill()
            raise subprocess.TimeoutExpired(arguments, _PATIENCE_SECONDS)
        return subprocess.CompletedProcess(arguments, child.exitcode, *map(Path.read_text, files))


def _main(arguments, folder, environment, files):
    from raysis._cli.app import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, file in enumerate(files, 1):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT), number)
    sys.argv[1:] = arguments
    main()
