"""A private Ray that stays on this machine.

That takes parts of Ray which are not public. Only this module uses them, and only when called, so
a release that moves one still serves every campaign on a cluster.
"""

from __future__ import annotations

import math
import os
import secrets
import site
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import ray

from raysis._core.errors import SetupError
from raysis._engine.ray.janitor import private_folder
from raysis._engine.ray.joining import Environment, init, set_environment

_OBJECT_STORE_BYTES = 300 * 2**20
_CONSTANTS = "ray._private.ray_constants"
# Ray read these from the environment on import. With the first it listens on every interface. With
# the second, under `uv run`, each worker resolves the project's packages again.
_SWITCHES = "ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
_TESTED_WITH = "2.61"


@contextmanager
def embedded(cpus: float) -> Iterator[Environment]:
    """Yields what restores the user's environment in its workers."""
    cores, forget_token = _usable_cores(), _token_forgetter()
    offered = max(cores, math.ceil(cpus))
    # Ray prints a warning once it holds four times as many processes as it starts at a time.
    at_a_time = max(cores, offered // 4 + 2)
    with private_folder() as (home, hand_over):
        try:
            with quietly(home) as users_own:
                init(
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
            forget_token()


@contextmanager
def quietly(home: str) -> Iterator[Environment]:
    """Any Ray started inside stays on this machine. Yields what undoes that in its workers."""
    switches = {name: _private(_CONSTANTS, name) for name in _SWITCHES}
    constants, forget_token = import_module(_CONSTANTS), _token_forgetter()
    users_own = set_environment(_quiet_environment(Path(home)))
    try:
        vars(constants).update(dict.fromkeys(switches, False))
        forget_token()
        yield users_own
    finally:
        set_environment(users_own)
        vars(constants).update(switches)


def address_left_by_ray_start() -> str | None:
    return _private("ray._private.utils", "read_ray_address")()


def _private(module: str, name: str) -> Any:
    try:
        return reduce(getattr, name.split("."), import_module(module))
    except (ImportError, AttributeError) as error:
        raise SetupError(
            f"raysis cannot start a private Ray that is sure to stay on this machine, since Ray "
            f"{ray.__version__} has no {module}.{name}. Install 'ray=={_TESTED_WITH}.*', give a "
            "cluster's address, or use the inline executor"
        ) from error


def _token_forgetter() -> Callable[[], None]:
    loader = _private("ray._raylet", "AuthenticationTokenLoader.instance")()
    return partial(_private("ray._raylet", "AuthenticationTokenLoader.reset_cache"), loader)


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
    in_container = _private("ray._private.utils", "get_num_cpus")(override_docker_cpu_warning=True)
    return max(min(len(allowed), int(in_container)), 1)
