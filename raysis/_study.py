"""`Study`: the one object a user holds, over the campaign, the store and the result."""

from __future__ import annotations

import os
import platform
import secrets
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from raysis._campaign.placement import Placement
from raysis._campaign.problem import Problem
from raysis._campaign.runner import Runner, Simulator
from raysis._definition import Json, code_digest, describe_inputs, described, differences
from raysis._driver import Driver
from raysis._errors import FolderError, RaysisWarning, SetupError
from raysis._estimates.estimator import OnFailure
from raysis._result import Result
from raysis._store.folder import Folder
from raysis._store.ledger import Ledger
from raysis._targets import (
    Exceedance,
    Quantile,
    Target,
    checked_precision,
    target_from_table,
    target_to_table,
)
from raysis._vectorised import Vectorised
from raysis.methods._auto import Auto
from raysis.methods._method import Method, whole_number
from raysis.methods._registry import metamodel_origin, method_to_table, rebuild_method

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs


class Study:
    """A simulator, the distribution of its inputs, and what to estimate.

    `simulator(x, rng)` gets a mapping of input values and this run's generator, and returns a
    number or a mapping of named numbers. `inputs` maps each name to a scipy.stats distribution,
    or to a function of earlier inputs that returns one.

    With a `path`, everything is saved there as it happens, and the same study on the same path
    carries on. With no `seed`, one is drawn and saved.

    A run that fails is tried `retries` more times with the same seed. Then `on_failure` decides:
    "bound" widens the interval to allow that it exceeded, "exceed" counts it as an exceedance,
    and "stop" ends the campaign.
    """

    def __init__(
        self,
        simulator: Simulator,
        inputs: Mapping[str, Any],
        target: Target,
        *,
        method: Method | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        on_failure: OnFailure = "bound",
        retries: int = 1,
    ) -> None:
        if not isinstance(target, Quantile | Exceedance):
            raise SetupError(f"target must be a Quantile or an Exceedance, not {target!r}")
        if method is not None and not isinstance(method, Method):
            raise SetupError(f"method must be an object such as methods.Auto(), not {method!r}")
        if on_failure not in get_args(OnFailure):
            raise SetupError(f"on_failure must be 'bound', 'exceed' or 'stop', not {on_failure!r}")
        self._target = target
        self._method: Method | None = method or Auto()
        self._seed = None if seed is None else whole_number("seed", seed, 0)
        self._on_failure = on_failure
        self._retries = whole_number("retries", retries, 0)
        self._folder = None if path is None else Folder(Path(path).expanduser().absolute())
        self._manifest: Json | None = None
        self._ledger = Ledger()
        self._origin: Json | None = None
        self._adopt(simulator, inputs)
        self._load()
        self._require_match()

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        *,
        simulator: Simulator | None = None,
        inputs: Mapping[str, Any] | None = None,
        method: Method | None = None,
    ) -> Study:
        """The study in a folder. Reading it runs none of its author's code.

        `run` imports the simulator by the name it was saved under. Give here whichever of the
        simulator, the inputs and the method cannot be found by name.
        """
        study = cls.__new__(cls)
        study._folder = Folder(Path(path).expanduser().absolute())
        manifest = study._manifest = study._folder.read_manifest()
        study._ledger = study._folder.read_ledger()
        study._target = target_from_table(manifest["definition"]["target"])
        study._seed, study._origin = manifest["definition"]["seed"], manifest["origin"]
        study._on_failure, study._retries = manifest["on_failure"], manifest["retries"]
        study._simulator, study._given_inputs, study._method = simulator, inputs, method
        study._inputs = None
        return study

    @property
    def result(self) -> Result:
        """The result from the rounds that are whole now, even while another process runs more."""
        self._load()
        if self._manifest is None:
            raise SetupError("this study has not been run yet")
        return Result(self._manifest, self._ledger.copy())

    def run(
        self,
        budget: int | None = None,
        *,
        precision: float | None = None,
        workers: int | None = None,
        address: str | None = None,
        executor: Literal["ray", "inline"] = "ray",
        resources: Mapping[str, float] | None = None,
        timeout: float | None = None,
        retry_failed: bool = False,
        progress: bool = False,
    ) -> Result:
        """Run until `budget` runs are spent in all, counting those of earlier calls.

        With a `precision`, stop sooner once half the 95% interval is within that share of the
        estimate. With no budget, finish the campaign that was last asked for. `workers`,
        `address` and `executor` change how long it takes, never the numbers.

        On Ray, each run reserves its `resources` ("cpus", "memory_gb", "gpus" or a cluster's own,
        such as licences), and fails after `timeout` seconds. `retry_failed` first repeats the runs
        that failed in earlier campaigns.
        """
        if executor not in ("ray", "inline"):
            raise SetupError(f"executor must be 'ray' or 'inline', not {executor!r}")
        placement = Placement.checked(workers, address, resources, timeout)
        if timeout and executor == "inline":
            warnings.warn("the inline executor cannot enforce a timeout", RaysisWarning, 2)
        problem = self._problem(budget, precision)
        assert self._simulator is not None
        if check := getattr(self._simulator, "check", None):
            check(problem.inputs.probes)
        runner = Runner(self._simulator, self._target.output)
        with self._folder.writing() if self._folder else nullcontext():
            self._load()
            problem = self._problem(budget, precision)
            manifest, ledger = self._begin(problem), self._ledger
            where = placement if executor == "ray" else None
            driver = Driver(problem, ledger, self._folder, runner, where, progress)
            if retry_failed and any(whole.causes for whole in ledger.rounds):
                driver.drive(mend=True)
            if ledger.open_plans or ledger.planned < problem.budget:
                driver.drive(mend=False)
            self._save(manifest := manifest | {"finished": True})
        return Result(manifest, self._ledger.copy())

    def _adopt(self, simulator: Simulator, inputs: Mapping[str, Any]) -> None:
        from raysis._inputs.joint import Inputs

        if not callable(simulator):
            raise SetupError(f"the simulator must be a function of (x, rng), not {simulator!r}")
        self._simulator: Simulator | None = simulator
        self._given_inputs: Mapping[str, Any] | None = inputs
        self._inputs: Inputs | None = Inputs(inputs)

    def _load(self) -> None:
        if self._folder and self._folder.holds_study():
            self._manifest = self._folder.read_manifest()
            self._ledger = self._folder.read_ledger()

    def _rebuild(self, manifest: Json) -> None:
        """Import what an opened study needs in order to run."""
        from raysis._origin import rebuild_inputs, rebuild_simulator

        self._adopt(
            self._simulator or rebuild_simulator(manifest),
            self._given_inputs or rebuild_inputs(manifest),
        )
        self._method = self._method or rebuild_method(manifest)

    def _definition(self, method: Method | None, seed: int | None) -> Json:
        assert self._inputs is not None
        return {
            "seed": seed,
            "target": target_to_table(self._target),
            "method": method_to_table(method),
            "simulator": described(self._simulator),
            "inputs": describe_inputs(self._inputs),
        }

    def _require_match(self) -> Json | None:
        """The stored definition to carry on with. A folder with no finished run may start over."""
        if self._manifest is None:
            return None
        stored: Json = self._manifest["definition"]
        found = differences(stored, self._definition(self._method, self._seed))
        if found and self._ledger.has_success:
            where = self._folder.path if self._folder else "this Study"
            raise FolderError(
                f"{where} holds a different study: {'; '.join(found)}. "
                "Undo the change, or use another folder"
            )
        return None if found else stored

    def _problem(self, budget: int | None, precision: float | None) -> Problem:
        if self._inputs is None and self._manifest is not None:
            self._rebuild(self._manifest)
        if budget is None and self._manifest is not None:
            budget, precision = self._manifest["budget"], precision or self._manifest["precision"]
        budget = whole_number("budget", budget, 1)
        precision = None if precision is None else checked_precision(precision)
        method: Any = self._method
        seed = secrets.randbits(32) if self._seed is None else self._seed
        if stored := self._require_match():
            unset = [key for key, value in method_to_table(method).items() if value is None]
            method = replace(method, **{key: stored["method"].get(key) for key in unset})
            seed, budget = stored["seed"], max(budget, self._ledger.planned)
        assert self._inputs is not None
        method = method.settle(budget, len(self._inputs))
        method.check(self._target, precision)
        return Problem(
            self._inputs,
            self._target,
            method,
            seed,
            budget,
            precision,
            self._on_failure,
            self._retries,
            self._simulator.batch if isinstance(self._simulator, Vectorised) else None,
        )

    def _begin(self, problem: Problem) -> Json:
        """Save what this campaign is, before any of its plans."""
        from raysis._origin import origin_of

        before = self._manifest or {}
        if before and not self._require_match():
            self._ledger = Ledger()
            if self._folder:
                self._folder.forget_runs()
        digests = before.get("code", []) if self._ledger.has_success else []
        digest = code_digest(self._simulator)
        if digest and digest not in digests and self._ledger.finished < problem.budget:
            digests = [*digests, digest]
        origin = self._origin or origin_of(self._simulator, self._given_inputs or {})
        manifest = {
            "finished": False,
            "budget": problem.budget,
            "precision": problem.precision,
            "on_failure": problem.on_failure,
            "retries": problem.retries,
            "versions": _versions(),
            "origin": described({"metamodel": metamodel_origin(problem.method)} | origin),
            "code": digests,
            "definition": self._definition(problem.method, problem.seed),
        }
        self._save(manifest)
        return manifest

    def _save(self, manifest: Json) -> None:
        self._manifest = manifest
        if self._folder:
            self._folder.write_manifest(manifest)


@cache
def _versions() -> Json:
    packages = {name: version(name) for name in ("raysis", "numpy", "scipy", "ray")}
    return {"python": platform.python_version(), **packages}
