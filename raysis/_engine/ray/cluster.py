"""Finding a Ray to run on, or else starting a private one."""

from __future__ import annotations

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from raysis._core.errors import SetupError
from raysis._engine.ray.embedded import address_left_by_ray_start, embedded
from raysis._engine.ray.joining import Environment, init

_CONNECT_SECONDS = 5


@contextmanager
def connected(address: str | None, cpus: float = 0) -> Iterator[Environment | None]:
    """Be connected to Ray. A private one yields what restores the user's environment in workers.

    It offers at least `cpus`, so that there can be more workers than cores.
    """
    if ray.is_initialized():
        yield None
        return
    address = address or os.environ.get("RAY_ADDRESS") or _started_on_this_machine()
    if address in (None, "local"):
        with embedded(cpus) as users_own:
            yield users_own
        return
    try:
        _connect(str(address))
        yield None
    finally:
        ray.shutdown()  # only disconnects: the cluster is not ours


def beside_this_process() -> dict[str, Any]:
    """Actor options for staying off the worker nodes, which come and go."""
    node = ray.get_runtime_context().get_node_id()
    return {"scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=True)}


def _connect(address: str) -> None:
    # Ray itself retries a wrong address for many minutes.
    if address != "auto" and "://" not in address and not _answers(address):
        raise SetupError(f"no Ray cluster answers at {address!r} (expected host:port)")
    try:
        init(address=address)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise SetupError(f"cannot connect to Ray at {address!r}: {error}") from error


def _started_on_this_machine() -> str | None:
    """The address that `ray start` left, if that Ray is still up."""
    address = address_left_by_ray_start()
    return address if address and _answers(address) else None


def _answers(address: str) -> bool:
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except (OSError, ValueError, OverflowError):
        return False
    return True
