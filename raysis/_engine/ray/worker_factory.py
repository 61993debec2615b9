"""One simulator actor, and how many of them the cluster should hold."""

from __future__ import annotations

import os
import platform
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ray

from raysis._core.errors import SetupError
from raysis._core.rounds import Outcome, Run
from raysis._engine.execution import Execution
from raysis._engine.ray.code_bundle import CodeBundle
from raysis._engine.ray.joining import Environment, set_environment
from raysis._engine.runner import Runner
from raysis._engine.transcripts import FileTranscript
from raysis._engine.workers import Place

_MOST_PENDING = 1000  # beyond a cluster's room, for its autoscaler, which reads no more at a time


@ray.remote
class SimulatorActor:
    _runner: Runner

    def load(
        self, runner: CodeBundle, environment: Environment, timeout: float | None
    ) -> tuple[Place, str]:
        """Returns where it is, and the file of its transcript."""
        # Ray turns SIGTERM into a SystemExit inside the run, which would pass for its failure.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        set_environment(environment)
        self._watchman = _tie_subprocesses_to_this_one()
        path = _transcript_path()
        self._transcript = FileTranscript(path, timeout)
        self._runner = runner.open()
        return Place(ray.get_runtime_context().get_node_id(), platform.node(), os.getpid()), path

    def run_chunk(self, runs: Sequence[Run]) -> list[Outcome]:
        with self._transcript.timing():
            return self._runner.run_chunk(runs, self._transcript)


def _transcript_path() -> str:
    """Among Ray's own logs on this node, so that it goes when they do."""
    context = ray.get_runtime_context()
    folder = Path(context.get_temp_dir(), context.get_session_name(), "logs")
    file, path = tempfile.mkstemp(".out", "raysis-", folder if folder.is_dir() else None)
    os.close(file)
    return path


def _tie_subprocesses_to_this_one() -> subprocess.Popen[bytes]:
    """Start a shell that kills this worker's process group once the worker is gone.

    Ray does so itself only while its node lives.
    """
    if os.getpgrp() != os.getpid():
        os.setpgid(0, 0)
    script = 'trap "" TERM INT HUP; read _; kill -s KILL 0'  # a scheduler signals every process
    watchman = subprocess.Popen(["/bin/sh", "-c", script], stdin=subprocess.PIPE)
    assert watchman.stdin is not None
    os.register_at_fork(after_in_child=watchman.stdin.close)
    return watchman


class WorkerFactory:
    """`environment` is None on a cluster that raysis did not start."""

    def __init__(self, runner: CodeBundle, environment: Environment | None, execution: Execution):
        self._runner = ray.put(runner)  # a deck is stored once, and fetched once by each node
        self._environment = environment or {}
        self._embedded = environment is not None
        self._workers, self.timeout = execution.workers, execution.timeout
        self._needs = dict(execution.needs)
        if self._embedded:
            offered = ray.cluster_resources()
            for name, amount in self._needs.items():
                if offered.get(name, 0) < amount:
                    raise SetupError(
                        f"a run needs {amount:g} of {name!r}, and the local Ray offers "
                        f"{offered.get(name, 0):g}; ask for less, or give a cluster's address"
                    )

    def room(self) -> tuple[int, int]:
        """The workers that fit now, and the most that may be asked for."""
        if self._workers:
            return self._workers, self._workers
        nodes: list[dict[str, Any]] = ray.nodes()  # type: ignore[no-untyped-call]
        room = sum(self._room(node["Resources"]) for node in nodes if node["Alive"])
        return room, room + _MOST_PENDING * (not self._embedded)

    def has_node(self, node_id: str) -> bool:
        nodes: list[dict[str, Any]] = ray.nodes()  # type: ignore[no-untyped-call]
        return any(node["Alive"] and node["NodeID"] == node_id for node in nodes)

    def _room(self, offered: dict[str, float]) -> int:
        return min(int(offered.get(name, 0) / need + 1e-6) for name, need in self._needs.items())

    def start(self) -> tuple[Any, Any]:
        """An actor, and the call that returns its place once it can take runs."""
        needs = dict(self._needs)
        own = {"num_cpus": needs.pop("CPU"), "num_gpus": needs.pop("GPU", None)}
        options = own | {"memory": needs.pop("memory", None), "resources": needs}
        actor = SimulatorActor.options(**options).remote()  # type: ignore[attr-defined]
        return actor, actor.load.remote(self._runner, self._environment, self.timeout)
