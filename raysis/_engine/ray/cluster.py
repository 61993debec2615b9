"""Finding a Ray to run on, or starting a private one that stays on this machine."""

from __future__ import annotations

import logging
import math
import os
import secrets
import signal
import site
import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ray
from ray._private import ray_constants
from ray._private.utils import get_num_cpus, read_ray_address
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from raysis._core.errors import SetupError
from raysis._engine.ray.janitor import private_folder

_OBJECT_STORE_BYTES = 300 * 2**20
_CONNECT_SECONDS = 5

Environment = Mapping[str, str | None]
"""Variables to set, or with None to unset."""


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
        with _embedded(cpus) as users_own:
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


def set_environment(changes: Environment) -> Environment:
    """Apply changes, and return those that undo them."""
    before = {name: os.environ.get(name) for name in changes}
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
    return before


def _init(**options: Any) -> None:
    """`ray.init`, keeping the caller's own handler for SIGTERM, which Ray would replace."""
    handler = signal.getsignal(signal.SIGTERM)
    # Ray read this from the environment on import. Under `uv run`, each worker would otherwise
    # resolve the project's packages again, in a copy of the working folder.
    under_uv = ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    if options["address"] == "local":
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
    try:
        ray.init(log_to_driver=False, logging_level=logging.ERROR, **options)
    finally:
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = under_uv
        if callable(handler) and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _connect(address: str) -> None:
    # Ray itself retries a wrong address for many minutes.
    if address != "auto" and "://" not in address and not _answers(address):
        raise SetupError(f"no Ray cluster answers at {address!r} (expected host:port)")
    try:
        _init(address=address)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise SetupError(f"cannot connect to Ray at {address!r}: {error}") from error


def _started_on_this_machine() -> str | None:
    """The address that `ray start` left, if that Ray is still up."""
    address = read_ray_address()
    return address if address and _answers(address) else None


def _answers(address: str) -> bool:
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except (OSError, ValueError, OverflowError):
        return False
    return True


@contextmanager
def _embedded(cpus: float) -> Iterator[Environment]:
    cores = _usable_cores()
    offered = max(cores, math.ceil(cpus))
    # Ray prints a warning once it holds four times as many processes as it starts at a time.
    at_a_time = max(cores, offered // 4 + 2)
    with private_folder() as (home, hand_over):
        try:
            with quietly(home) as users_own:
                _init(
                    address="local",
                    num_cpus=offered,
                    object_store_memory=_OBJECT_STORE_BYTES,
                    include_dashboard=False,
                    _temp_dir=home,
                    _system_config={"worker_maximum_startup_concurrency": at_a_time},
                )
            hand_over()
            yield users_own
        finally:
            ray.shutdown(wait_for_processes=True)
            AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def quietly(home: str) -> Iterator[Environment]:
    """Any Ray started inside stays on this machine. Yields what undoes that in its workers."""
    clusters_were_enabled = ray_constants.ENABLE_RAY_CLUSTER
    users_own = set_environment(_quiet_environment(Path(home)))
    # Ray read one of those variables, and may have cached a token, before we could set them.
    ray_constants.ENABLE_RAY_CLUSTER = False
    AuthenticationTokenLoader.instance().reset_cache()
    try:
        yield users_own
    finally:
        set_environment(users_own)
        ray_constants.ENABLE_RAY_CLUSTER = clusters_were_enabled


def _quiet_environment(home: Path) -> Environment:
    """Settings under which Ray listens on loopback only, wants a token and calls no one.

    Its head asks the cloud metadata addresses who hosts it, even with usage statistics off,
    unless its HOME holds a bootstrap file that names a provider.
    """
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    (home / "token").write_text(secrets.token_hex(32))
    return {
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),  # or `pip install --user` packages move with HOME
        "KUBERNETES_SERVICE_HOST": None,
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": None,
        "RAY_AUTH_TOKEN_PATH": str(home / "token"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    }


def _usable_cores() -> int:
    """Ray heeds a container's limit, but under SLURM it would count the whole node."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(2**16)
    return max(min(len(allowed), int(get_num_cpus(override_docker_cpu_warning=True))), 1)
