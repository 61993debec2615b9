import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil

from raysis._engine.ray.janitor import private_folder


def test_a_late_worker_is_killed_though_its_node_is_gone_and_every_process_was_signalled():
    """A shell stands in for the node, and `sleep` for the worker."""
    with private_folder() as (folder, hand_over):
        script = f": {folder}; echo up; read _; sleep 100 & echo $!; wait"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(["sh", "-c", script], **pipes) as node:
            node.stdout.readline()
            hand_over()
            node.stdin.close()
            worker = psutil.Process(int(node.stdout.readline()))
            time.sleep(8)  # for the janitor to start and look, on a busy machine too
            (janitor,) = (
                each
                for each in psutil.Process().children()
                if each.status() != psutil.STATUS_ZOMBIE and folder in each.cmdline()
            )
            node.kill()
            for number in (signal.SIGTERM, signal.SIGHUP):
                janitor.send_signal(number)
    assert not Path(folder).exists()
    with suppress(psutil.NoSuchProcess):
        assert worker.status() == psutil.STATUS_ZOMBIE
