"""`Study`: the one object a user holds, over the campaign, the store and the result."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from raysis._core.description import Json
from raysis._core.errors import RaysisWarning, SetupError
from raysis._core.rounds import EarlierRuns
from raysis._core.targets import Target
from raysis._engine.driver import Driver
from raysis._engine.execution import Execution
from raysis._engine.inline import planning_steps
from raysis._engine.problem import Problem
from raysis._engine.runner import Simulator
from raysis._estimates.estimator import OnFailure
from raysis._inputs.noise_files import checked_format
from raysis._results.result import Result
from raysis._store.folder import Folder
from raysis._store.ledger import Changes, Ledger
from raysis._study.setup import Saved, Setup
from raysis.methods._auto.method import Auto
from raysis.methods._method import Method

if TYPE_CHECKING:
    import pandas as pd

    from raysis._study.given import Given


class Study:
    """A simulator, the distribution of its inputs, and what to estimate.

    `simulator(x, rng)` gets a mapping of input values and this run's generator, and returns a
    number or a mapping of named numbers; it is None if runs are only to be asked for and told.
    `inputs` maps each name to a scipy.stats distribution, or to a function of earlier inputs that
    returns one, or to `Noise`.

    With a `path`, everything is saved there as it happens, and the same study on the same path
    carries on. With no `seed`, one is drawn and saved.

    A run that fails is tried `retries` more times with the same seed. Then `on_failure` decides:
    "bound" widens the interval to allow that it exceeded, "exceed" counts it as an exceedance,
    and "stop" ends the campaign.

    `earlier_runs` is a table of inputs and outputs from before. It trains the metamodel only.
    """

    _setup: Setup | None = None
    """None for an opened study, which imports nothing until it has to."""
    _saved: Saved | None = None
    _imported: EarlierRuns | None = None
    _given: Mapping[str, Any]

    def __init__(
        self,
        simulator: Simulator | None,
        inputs: Mapping[str, Any],
        target: Target,
        *,
        method: Method | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        on_failure: OnFailure = "bound",
        retries: int = 1,
        earlier_runs: Given | None = None,
    ) -> None:
        method = Auto() if method is None else method
        self._setup = Setup(simulator, inputs, target, method, seed, on_failure, retries)
        self._folder = None if path is None else Folder(Path(path).expanduser().absolute())
        self._setup.continues(self._load())
        if earlier_runs is not None and self._setup.method._splits:
            raise SetupError("splitting cannot use earlier_runs, whose noise is unknown to it")
        if earlier_runs is not None:
            from raysis._study import earlier, given

            table = given.as_table(earlier_runs)
            self._imported = earlier.earlier_runs(table, self._setup.inputs, target.output)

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
        study._given = {"simulator": simulator, "inputs": inputs, "method": method}
        study._folder.read_manifest()
        study._load()
        return study

    @property
    def result(self) -> Result:
        """The result from the rounds that are whole now, even while another process runs more."""
        self._load()
        return self._result()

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
        execution = Execution.checked(workers, address, resources, timeout)
        if timeout and executor == "inline":
            warnings.warn("the inline executor cannot enforce a timeout", RaysisWarning, 2)
        setup = self._ready(to_run=True)
        runner = setup.runner()
        with self._campaign(setup, budget, precision, asking=False) as (problem, ledger):
            where = execution if executor == "ray" else None
            driver = Driver(problem, ledger, self._folder, runner, where, progress)
            if retry_failed and any(whole.causes for whole in ledger.rounds):
                driver.drive(retry_failed=True)
            if ledger.open_plans or ledger.planned < problem.budget:
                driver.drive(retry_failed=False)
        return self._result()

    def ask(
        self,
        budget: int | None = None,
        *,
        precision: float | None = None,
        noise_folder: str | os.PathLike[str] | None = None,
        noise_format: Literal["npy", "txt", "bin"] = "npy",
    ) -> pd.DataFrame:
        """The runs that are waiting, by id, with seeds and inputs. None are left at the end.

        Carry them out anywhere, and `tell` their outputs. More come up as whole rounds are told.

        A `Noise` input's column names a file for each run. They go into `noise_folder`, by default
        beside the study's folder, and a later call removes those of runs that have been told.
        """
        from raysis._study.asking import NoiseFiles, waiting_runs

        kind = checked_format(noise_format)
        setup = self._ready(to_run=False)
        with self._campaign(setup, budget, precision, asking=True) as (problem, ledger):
            for step in planning_steps(problem, ledger):
                self._record(step.changes)
        files = None
        if setup.inputs.noise:
            assert self._saved is not None
            home = self._folder.path if self._folder else None
            files = NoiseFiles.of(self._saved.manifest["id"], home, noise_folder, kind)
        return waiting_runs(ledger, setup.inputs, setup.target.output, files)

    def tell(self, table: Given, *, decimal: str | None = None, encoding: str | None = None) -> int:
        """Record outputs from a DataFrame or file with a column `id`, and count the new ones.

        Text in a column `cause` fails a run. Nothing is recorded if any row is refused.
        """
        from raysis._study.given import as_table
        from raysis._study.telling import told_changes

        told = as_table(table, decimal, encoding)
        with self._writing():
            if (saved := self._load()) is None:
                raise SetupError("no runs have been asked for yet")
            definition, ledger = saved.manifest["definition"], saved.ledger
            inputs, output = list(definition["inputs"]), definition["target"]["output"]
            changes = told_changes(told, ledger, inputs, list(definition.get("noise", ())), output)
            saved = self._upgraded()
            self._record(changes)
            self._record(Changes(rounds=ledger.copy().close_rounds()))
            if ledger.counted >= saved.manifest["budget"]:
                self._save(saved.manifest | {"finished": True}, ledger)
        return sum(map(len, changes.outcomes.values())) + len(changes.retried)

    def _ready(self, *, to_run: bool) -> Setup:
        if self._setup is not None:
            return self._setup
        assert self._saved is not None
        return Setup.rebuilt(self._saved.manifest, self._given, to_run=to_run)

    @contextmanager
    def _campaign(
        self, setup: Setup, budget: int | None, precision: float | None, *, asking: bool
    ) -> Iterator[tuple[Problem, Ledger]]:
        """Be the one writer, with what this campaign is saved before any of its plans."""
        setup.problem(self._saved, budget, precision, None)  # refuse before making a folder
        with self._writing():
            saved, folder = self._load(), self._folder
            continued = self._upgraded() if setup.continues(saved) else None
            problem = setup.problem(saved, budget, precision, self._imported)
            manifest = setup.manifest(problem, continued, asking=asking)
            if folder and saved and not continued:
                folder.forget_runs()
            ledger = continued.ledger if continued else Ledger()
            self._save(manifest, ledger)
            if folder and self._imported:
                folder.write_earlier(self._imported)
            elif folder:
                problem = replace(problem, imported=folder.read_earlier())
            yield problem, ledger
            self._save(manifest | {"finished": not ledger.open_plans}, ledger)

    def _writing(self) -> AbstractContextManager[None]:
        return self._folder.writing() if self._folder else nullcontext()

    def _load(self) -> Saved | None:
        if (folder := self._folder) and folder.holds_study():
            self._saved = Saved(folder.read_manifest(), folder.read_ledger(), str(folder.path))
        return self._saved

    def _upgraded(self) -> Saved:
        """The saved study, in today's format. Only a writer that has accepted it may ask."""
        assert self._saved is not None
        if self._folder and self._folder.needs_upgrade:
            self._folder.upgrade()
            self._saved = replace(self._saved, manifest=self._folder.read_manifest())
        return self._saved

    def _save(self, manifest: Json, ledger: Ledger) -> None:
        if self._folder:
            self._folder.write_manifest(manifest)
        self._saved = Saved(manifest, ledger, str(self._folder.path if self._folder else "memory"))

    def _record(self, changes: Changes) -> None:
        assert self._saved is not None
        if self._folder:
            self._folder.record(changes)
        self._saved.ledger.record(changes)

    def _result(self) -> Result:
        if self._saved is None:
            raise SetupError("this study has not been run yet")
        return Result(self._saved.manifest, self._saved.ledger.copy(), self._folder)
