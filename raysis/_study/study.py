"""`Study`: the one object a user holds, over the campaign, the store and the result."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from raysis._core.description import Json, described
from raysis._core.errors import FolderError, RaysisWarning, SetupError
from raysis._core.targets import Precision, Target, Targets
from raysis._engine.driver import Driver
from raysis._engine.execution import Execution
from raysis._engine.inline import planning_steps
from raysis._engine.problem import Problem
from raysis._engine.rerunner import Errand
from raysis._engine.runner import Simulator
from raysis._estimates.estimator import OnFailure
from raysis._inputs.noise_files import checked_format
from raysis._results.result import Result
from raysis._store.folder import Folder
from raysis._store.ledger import Changes, Ledger
from raysis._study.fingerprint import Fingerprint
from raysis._study.keeping import Keeping
from raysis._study.opening import Opening
from raysis._study.recognition import Recognition, remembering
from raysis._study.record import Record, Saved
from raysis._study.setup import Setup, refuse_if_different
from raysis.methods._auto.method import Auto
from raysis.methods._method import Method

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from raysis._study.given import Given


class Study:
    """A simulator, the distribution of its inputs, and what to estimate.

    `simulator(x, rng)` gets a mapping of input values and this run's generator, and returns a
    number or a mapping of named numbers; it is None if runs are only to be asked for and told.
    `inputs` maps each name to a scipy.stats distribution, or to a function of earlier inputs that
    returns one, or to `Noise`. A list of distributions is a vector, and a mapping of labels to
    weights a category. `correlation` has the Pearson coefficients of pairs of inputs, as in
    {("r", "s"): 0.4}. `target` may be a mapping of several by name, which share the runs.

    With a `path`, everything is saved there as it happens, and the same study on the same path
    carries on. With no `seed`, one is drawn and saved.

    A run that fails is tried `retries` more times with the same seed. Then `on_failure` decides:
    "bound" widens the interval to allow that it exceeded, "exceed" counts it as an exceedance,
    and "stop" ends the campaign.

    `earlier_runs` is a table of inputs and outputs from before. It trains the metamodel only. A
    mapping gives its `file` with a `sheet`, `decimal` or `encoding`, and the `gaps` and `real` of
    `empirical`.
    """

    _setup: Setup | None = None
    """None for an opened study, which imports nothing until it has to."""
    _has_run = False
    _opened: Json | None = None
    """The stored definition that what `open` was given has been found to match."""
    _opening: Opening

    def __init__(
        self,
        simulator: Simulator | None,
        inputs: Mapping[str, Any],
        target: Target | Mapping[str, Target],
        *,
        correlation: Mapping[Any, Any] | ArrayLike | None = None,
        method: Method | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        on_failure: OnFailure = "bound",
        retries: int = 1,
        earlier_runs: Given | Mapping[str, Any] | None = None,
    ) -> None:
        method = Auto() if method is None else method
        targets = Targets.of(target)
        self._setup = Setup(
            simulator, inputs, targets, method, seed, on_failure, retries, correlation
        )
        imported = None
        if earlier_runs is not None:
            from raysis._study.earlier import earlier_runs as read

            if self._setup.method._splits:
                raise SetupError("splitting cannot use earlier_runs, whose noise is unknown to it")
            imported = read(earlier_runs, self._setup.inputs, targets.outputs)
        folder = None if path is None else Folder(Path(path).expanduser().absolute())
        self._record = Record(folder, imported)
        self._setup.continues(self._record.load())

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
        simulator, the inputs and the method cannot be found by name. Other inputs or another method
        than the folder's are refused.
        """
        study = cls.__new__(cls)
        study._record = Record(folder := Folder(Path(path).expanduser().absolute()))
        study._opening = Opening({"simulator": simulator, "inputs": inputs, "method": method})
        folder.read_manifest()
        if (saved := study._record.load()) and saved.is_binding:
            refuse_if_different(saved, study._opening.differences(saved))
            study._opened = saved.manifest["definition"]
        return study

    @property
    def result(self) -> Result:
        """The result from the rounds that are whole now, even while another process runs more."""
        if saved := self._record.load():
            self._require_same(saved)
            self._doubt_simulator(saved)
        return self._result()

    def run(
        self,
        budget: int | None = None,
        *,
        precision: Precision = None,
        workers: int | None = None,
        address: str | None = None,
        executor: Literal["ray", "inline"] = "ray",
        resources: Mapping[str, float] | None = None,
        timeout: float | None = None,
        retry_failed: bool = False,
        progress: bool = False,
        allow_changed: bool = False,
        keep_runs: int = 3,
        keep_mb: float = 500,
    ) -> Result:
        """Run until `budget` runs are spent in all, counting those of earlier calls.

        With a `precision`, stop sooner once half the 95% interval is within that share of the
        estimate. Several targets must each reach it, or their own in a mapping by name; the runs
        go to those furthest from it. With no budget, finish the campaign that was last asked for.
        `workers`, `address` and `executor` change how long it takes, never the numbers, unless the
        method has `lag="auto"`.

        On Ray, each run reserves its `resources` ("cpus", "memory_gb", "gpus" or a cluster's own,
        such as licences), and fails after `timeout` seconds. `retry_failed` first repeats the runs
        that failed in earlier campaigns.

        If the simulator may have changed since, a few recorded runs are replayed first. Other
        outputs are an error unless `allow_changed`, after which every result carries a warning.

        If the simulator has a `governing_run`, as `OpenFAST` does, the `keep_runs` runs nearest
        each target's level are made again at the end. Their time series and files are kept, in at
        most `keep_mb` megabytes.
        """
        if executor not in ("ray", "inline"):
            raise SetupError(f"executor must be 'ray' or 'inline', not {executor!r}")
        execution = Execution.checked(workers, address, resources, timeout)
        keeping = Keeping.checked(keep_runs, keep_mb)
        if timeout and executor == "inline":
            warnings.warn("the inline executor cannot enforce a timeout", RaysisWarning, 2)
        setup = self._ready(to_run=True)
        fingerprint, runner = Fingerprint.of(setup.simulator), setup.runner()
        where = execution if executor == "ray" else None
        with self._accepted(setup, budget, precision) as (problem, continued):
            problem = replace(problem, failed_before=self._failed_before(fingerprint))
            with closing(Driver.of(problem, runner, where, progress=progress)) as driver:
                known = {"fingerprints": [fingerprint.digest]}
                if continued:
                    declared = setup.simulator_differences(continued)
                    known = Recognition(continued, setup.targets, fingerprint, declared).confirmed(
                        partial(driver.replay, continued.ledger), allow_changed=allow_changed
                    )
                ledger = self._begin(setup, problem, continued, known | {"keep_runs": keeping.runs})
                self._has_run = True
                self._drive(driver, ledger, setup, fingerprint, retry_failed)
                if hasattr(setup.simulator, "governing_run"):
                    keeping.carry_out(self._record, partial(driver.replay, ledger))
        return self._result()

    def ask(
        self,
        budget: int | None = None,
        *,
        precision: Precision = None,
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
        record = self._record
        with self._accepted(setup, budget, precision) as (problem, continued):
            if continued:
                setup.require_same_simulator(continued)
            ledger = self._begin(setup, problem, continued, None)
            for step in planning_steps(problem, ledger):
                record.add(step.changes)
            record.update({"finished": not ledger.open_plans})
        files = None
        if setup.inputs.noise:
            home = record.folder.path if record.folder else None
            files = NoiseFiles.of(record.saved.manifest["id"], home, noise_folder, kind)
        return waiting_runs(ledger, setup.inputs, setup.targets.outputs, files)

    def tell(
        self,
        table: Given,
        *,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        amend: bool = False,
        real: ArrayLike | None = None,
    ) -> int:
        """Record outputs from a DataFrame or file with a column `id`, and count the new ones.

        Text in a column `cause` fails a run, and so does a status or an exit code that says so.
        `amend` replaces what was told before, and the study keeps a record of that. Nothing is
        recorded if any row is refused, as one is whose output looks like a code for a gap, such as
        9999 among tens. `real` lists any such numbers that are true outputs.
        """
        from raysis._study.given import as_table
        from raysis._study.telling import Telling

        record = self._record
        told = as_table(table, ["id"], decimal=decimal, encoding=encoding, sheet=sheet)
        with record.writing():
            if (saved := record.load()) is None:
                raise SetupError("no runs have been asked for yet")
            self._require_same(saved)
            changes, history = Telling(told, saved, amend=amend, real=real).changes()
            ledger = record.upgrade().ledger
            record.update(history)
            record.add(changes)
            record.add(Changes(rounds=ledger.copy().close_rounds()))
            record.update({"finished": True} if ledger.counted >= saved.manifest["budget"] else {})
        return sum(map(len, changes.outcomes.values())) + len(changes.retried)

    def _ready(self, *, to_run: bool) -> Setup:
        if self._setup is None:
            return Setup.rebuilt(self._record.saved, self._opening.given, to_run=to_run)
        self._setup.known_inputs.refresh()
        return self._setup

    def _require_same(self, saved: Saved) -> None:
        """But for the simulator. Runs that all failed are no answer to another study either."""
        if self._setup:
            if not (self._setup.continues(saved) or self._has_run or self._setup.is_like(saved)):
                raise SetupError(f"this study has not been run yet; {saved.where} holds another")
        elif saved.manifest["definition"] != self._opened:
            refuse_if_different(saved, self._opening.differences(saved))
            self._opened = saved.manifest["definition"]

    def _doubt_simulator(self, saved: Saved) -> None:
        """As far as that can be done without running it."""
        simulator = self._setup.simulator if self._setup else self._opening.given["simulator"]
        if simulator is None or self._has_run or not saved.is_binding:
            return
        (self._setup or self._opening).require_same_simulator(saved)
        known = saved.manifest["fingerprints"]
        if known and Fingerprint.of(simulator).digest not in known:
            warnings.warn(
                "the simulator's code or data are not as when these runs were made; run() "
                "would check whether that changes their outputs",
                RaysisWarning,
                stacklevel=3,
            )

    @contextmanager
    def _accepted(
        self, setup: Setup, budget: int | None, precision: Precision
    ) -> Iterator[tuple[Problem, Saved | None]]:
        """Be the one writer, with the saved study if this one continues it. This saves nothing."""
        record = self._record
        setup.problem(record.latest, budget, precision)  # refuse before making a folder
        with record.writing():
            saved = record.load()
            continued = saved if setup.continues(saved) else None
            imported = record.earlier(continued=saved is not None and setup.is_like(saved))
            yield replace(setup.problem(saved, budget, precision), imported=imported), continued

    def _failed_before(self, fingerprint: Fingerprint) -> int:
        """The runs of this same simulator, if every one of them failed."""
        saved = self._record.latest
        if saved and not saved.is_binding and fingerprint.digest in saved.manifest["fingerprints"]:
            return saved.ledger.finished
        return 0

    def _begin(
        self, setup: Setup, problem: Problem, continued: Saved | None, known: Json | None
    ) -> Ledger:
        """`known` is what the manifest keeps of the simulator, or None if runs are asked for."""
        record = self._record
        path = record.folder.path if record.folder else None
        manifest = setup.manifest(problem, continued and record.upgrade(), path, asking=not known)
        return record.begin(manifest | (known or {}), problem.imported, continued=bool(continued))

    def _drive(
        self, driver: Driver, ledger: Ledger, setup: Setup, before: Fingerprint, retry_failed: bool
    ) -> None:
        record = self._record
        logs = str(record.folder.path / "logs") if record.folder else ""
        post = record.folder.write_running if record.folder else None

        def after() -> Json:
            now = Fingerprint.of(setup.simulator)  # a file edited meanwhile has made no runs
            return remembering(
                record.saved.manifest, now if now.sources == before.sources else before
            )

        try:
            if retry_failed and any(whole.causes for whole in ledger.rounds):
                driver.drive(ledger, record.add, logs, Errand(), post)
            if ledger.open_plans or ledger.planned < driver.problem.budget:
                driver.drive(ledger, record.add, logs, None, post)
        except BaseException:
            with suppress(FolderError):
                record.update(after())
            raise
        record.update(after() | {"finished": not ledger.open_plans})

    def _result(self) -> Result:
        saved = self._record.saved
        manifest = saved.manifest
        if setup := self._setup:  # these say how the runs are read, and may differ from the saved
            labels = described(setup.targets.labels())
            manifest = manifest | {"on_failure": setup.on_failure, "labels": labels}
        return Result(manifest, saved.ledger.copy(), self._record.folder, self._record.shelf)
