"""Where and how runs are carried out. At a fixed lag, none of this changes a study's numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from raysis._core.errors import SetupError
from raysis._core.numbers import real_number, whole_number


@dataclass(frozen=True)
class Execution:
    workers: int | None = None
    address: str | None = None
    needs: dict[str, float] = field(default_factory=dict)
    """Of one run, by Ray's names and in its units."""
    timeout: float | None = None

    @classmethod
    def checked(
        cls,
        workers: int | None,
        address: str | None,
        resources: Mapping[str, float] | None,
        timeout: float | None,
    ) -> Execution:
        if resources is not None and not isinstance(resources, Mapping):
            raise SetupError(f"resources must map names to amounts, not {resources!r}")
        needs = {"CPU": 1.0}
        for name, amount in (resources or {}).items():
            if name != "cpus" and name.lower() in ("cpu", "cpus", "cores", "num_cpus", "memory"):
                raise SetupError(f"resources: write 'cpus' or 'memory_gb', not {name!r}")
            ray_name = {"cpus": "CPU", "gpus": "GPU", "memory_gb": "memory"}.get(name, name)
            needs[ray_name] = real_number(f"resources.{name}", amount, 0)
            if name == "memory_gb":
                needs[ray_name] = round(needs[ray_name] * 2**30)
            elif needs[ray_name] > 1 and not needs[ray_name].is_integer():
                raise SetupError(f"resources.{name} must be below 1 or whole, not {amount!r}")
        return cls(
            None if workers is None else whole_number("workers", workers, 1),
            address,
            needs,
            None if timeout is None else real_number("timeout", timeout, 0),
        )
