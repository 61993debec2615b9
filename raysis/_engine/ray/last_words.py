"""Fetching the transcript of a worker that is dead or stuck, from whichever node it is on."""

from __future__ import annotations

import contextlib
import os
from concurrent.futures import Future
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from raysis._engine.coordinator import ended
from raysis._engine.transcripts import FileTranscript, Words

Ends = tuple[bytes, bytes] | None


def fetch(node: str, path: str) -> Future[Ends]:
    head_size, tail_size = FileTranscript.HEAD, FileTranscript.TAIL

    def read() -> Any:  # sent by value, so that the node need not import raysis for it
        with contextlib.suppress(OSError), open(path, "rb") as file:  # noqa: PTH123
            head = file.read(head_size)
            file.seek(max(os.fstat(file.fileno()).st_size - tail_size, head_size))
            return head, file.read(tail_size)

    if node == ray.get_runtime_context().get_node_id():
        return ended(read())
    there = NodeAffinitySchedulingStrategy(node, soft=False)
    task: Any = ray.remote(read)
    return task.options(num_cpus=0, max_retries=0, scheduling_strategy=there).remote().future()


def words_in(fetched: Future[Ends] | None) -> Words | None:
    """None if they have not come, as from a node that is gone."""
    if fetched is None or not fetched.done() or fetched.exception():
        return None
    ends = fetched.result()
    return Words.of(*ends) if ends and len(ends[0]) == FileTranscript.HEAD else None
