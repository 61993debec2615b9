import subprocess
import time
from contextlib import suppress

import psutil

from raysis._engine.ray.janitor import private_folder


def test_a_worker_that_started_late_and_lost_its_node_is_killed():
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
            node.kill()
    with suppress(psutil.NoSuchProcess):
        assert worker.status() == psutil.STATUS_ZOMBIE
