from contextlib import ExitStack
from pathlib import Path

import pytest
from ray.cluster_utils import Cluster

from raysis._engine.ray.embedded import quietly
from raysis._engine.ray.janitor import private_folder


@pytest.fixture
def start_cluster(monkeypatch):
    """Starts a head on loopback. Returns it, and what to call after adding a node."""
    with private_folder() as (home, hand_over), quietly(home), ExitStack() as stack:
        monkeypatch.setenv("RAY_TMPDIR", home)  # or it would be the machine's default cluster
        Path(home, "ray").mkdir()

        def start(**head):
            head = {"include_dashboard": False, "temp_dir": home} | head
            cluster = Cluster(initialize_head=True, head_node_args=head, shutdown_at_exit=False)
            stack.callback(cluster.shutdown)
            stack.callback(hand_over)
            hand_over()
            return cluster, hand_over

        yield start
