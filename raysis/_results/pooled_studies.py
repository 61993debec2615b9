"""Which studies may be pooled, and the one record that they then make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from raysis._core.description import Json
from raysis._core.errors import SetupError
from raysis._estimates.pooling import pooled_rounds
from raysis._results.analysis import Analysis
from raysis._store.differences import differences, simulator_differences
from raysis._store.ledger import Ledger
from raysis._tables.units import same_unit


def pooled(studies: Sequence[Analysis]) -> tuple[Json, Ledger]:
    seeds: dict[int, int] = {}
    for number, study in enumerate(studies, start=1):
        if not study.has_estimate:
            raise SetupError(f"study {number} has no estimate yet, so it cannot be pooled")
        if study.convention.approximation:
            raise SetupError(
                "stochastic approximation is one sequence of steps: it cannot be pooled"
            )
        if study._shared.splits and any(p.design.notes.spreads for p in study.shared_ledger.plans):
            raise SetupError(
                "studies that split for a system each climb a margin of their own, and cannot be "
                "pooled; give one of them a larger budget"
            )
        _require_alike(studies[0], study, number)
        for seed in study.manifest.get("seeds", [study.manifest["definition"]["seed"]]):
            if seeds.setdefault(seed, number) != number:
                raise SetupError(
                    f"studies {seeds[seed]} and {number} share the seed {seed}, so they are not "
                    "independent and cannot be pooled"
                )
    manifests = [study.manifest for study in studies]
    manifest = manifests[0] | {
        "seeds": list(seeds),
        "budget": sum(each["budget"] for each in manifests),
        "precision": None,
        "finished": all(each["finished"] for each in manifests),
    }
    for key in ("changed_at", "set_aside", "amendments"):
        manifest[key] = [item for each in manifests for item in each[key]]
    manifest["unlike"] = any(each.get("unlike") for each in manifests) or not _are_linked(
        [set(each["fingerprints"]) for each in manifests if each["fingerprints"]]
    )
    return manifest, Ledger(pooled_rounds([study.shared_ledger.rounds for study in studies]))


def _are_linked(fingerprints: list[set[str]]) -> bool:
    """Whether each study's simulator was, at some time, just like that of one before it."""
    return all(each & set().union(*fingerprints[:at]) for at, each in enumerate(fingerprints) if at)


def _require_alike(first: Analysis, study: Analysis, number: int) -> None:
    """Settings that only place the runs may differ. Those that say how to read them may not."""
    ours, theirs = (
        each.manifest["definition"] | {"seed": 0, "method": {"name": each.method}}
        for each in (first, study)
    )
    found = differences(ours, theirs) + simulator_differences(ours, theirs)
    for name, unit in study.manifest["units"].items():
        if not same_unit(first.manifest["units"].get(name, unit), unit):
            found.append(f"{name} is in {unit}, not {first.manifest['units'][name]}")
    if first.manifest["on_failure"] != study.manifest["on_failure"]:
        found.append("on_failure differs")
    if not found and replace(study.convention, design_level=None) != replace(
        first.convention, design_level=None
    ):
        found.append("its method has another estimator, update or interval")
    if found:
        raise SetupError(f"study {number} cannot be pooled with the first: {'; '.join(found)}")
