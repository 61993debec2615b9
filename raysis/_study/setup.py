"""What a user says a study is, and how that squares with what its folder holds."""

from __future__ import annotations

import platform
import secrets
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from raysis._core.about import About
from raysis._core.description import Json, described
from raysis._core.errors import FolderError, RaysisWarning, SetupError
from raysis._core.numbers import real_number, whole_number
from raysis._core.targets import Precision, Targets, stored_targets
from raysis._engine.problem import Problem
from raysis._engine.runner import Runner, Simulator
from raysis._engine.vectorised import Vectorised
from raysis._estimates.estimator import OnFailure
from raysis._inputs.noise import NoiseBuilder
from raysis._store.differences import simulator_differences
from raysis._store.manifest import History
from raysis._store.study_id import StudyId
from raysis._study.identity import home_module
from raysis._study.known_inputs import KnownInputs
from raysis._study.record import Saved
from raysis.methods._method import Method
from raysis.methods._registry import metamodel_origin, method_to_table, rebuild_method

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs


@dataclass(frozen=True)
class Setup:
    simulator: Simulator | None
    given_inputs: Mapping[str, Any]
    targets: Targets
    method: Method
    seed: int | None
    on_failure: OnFailure
    retries: int
    correlation: Any = None
    origin: Json | None = None
    """Where the simulator and inputs came from, if that is known without looking."""
    stored_windows: float = 1.0
    """For a study that is opened without its simulator."""

    def __post_init__(self) -> None:
        if not (self.simulator is None or callable(self.simulator)):
            raise SetupError(
                f"the simulator must be a function of (x, rng), not {self.simulator!r}"
            )
        if isinstance(self.simulator, type) and hasattr(self.simulator, "check"):
            name = self.simulator.__name__
            raise SetupError(
                f"the simulator {name} is a class; give an instance of it, such as {name}(...), "
                "which is called as f(x, rng)"
            )
        about = About.of(self.simulator)
        object.__setattr__(self, "targets", self.targets.settled(about.state_duration))
        if not isinstance(self.method, Method):
            raise SetupError(
                f"method must be an object such as methods.Auto(), not {self.method!r}"
            )
        if self.on_failure not in get_args(OnFailure):
            raise SetupError(
                f"on_failure must be 'bound', 'exceed' or 'stop', not {self.on_failure!r}"
            )
        if self.seed is not None:
            object.__setattr__(self, "seed", whole_number("seed", self.seed, 0))
        object.__setattr__(self, "retries", whole_number("retries", self.retries, 0))
        if (len(self.targets) > 1 or self.targets.means) and not self.method._serves_any_targets:
            raise SetupError(
                f"{type(self.method).__name__} is published for one quantile or probability; for "
                "several targets or a Mean, use Auto or CrudeMC"
            )
        if self.targets.first._limit_states and not self.method._serves_systems:
            raise SetupError(
                f"{type(self.method).__name__} is published for one output; for a system, use "
                "Auto, SubsetSimulation or CrudeMC"
            )
        if self.windows != 1 and self.targets.means:
            raise SetupError(
                "a Mean needs full-length runs, and the simulator's are short windows, which leave "
                "out a state's slow cycles; take the window out, or ask for the Mean in a study of "
                "its own"
            )
        if self.inputs.noise and self.targets.tails:
            object.__setattr__(self, "method", self.method._with_noise())
        if self.windows != 1 and not self.method._splits:
            raise SetupError(
                "the simulator's runs are short windows, whose probabilities only splitting "
                "converts; use Auto or SubsetSimulation with Noise, or full-length runs"
            )

    @classmethod
    def rebuilt(cls, saved: Saved, given: Mapping[str, Any], *, to_run: bool) -> Setup:
        """Import whatever an opened study needs and was not given."""
        from raysis._study.origin import rebuild_inputs, rebuild_simulator, relocated

        manifest: Json = saved.manifest | {
            "origin": relocated(saved.manifest["origin"], Path(saved.where))
        }
        definition, simulator = manifest["definition"], given["simulator"]
        if simulator is None and to_run and definition["simulator"] is not None:
            simulator = rebuild_simulator(manifest)
        return cls(
            simulator,
            rebuild_inputs(manifest) if given["inputs"] is None else given["inputs"],
            stored_targets(manifest),
            given["method"] or rebuild_method(manifest),
            definition["seed"],
            manifest["on_failure"],
            manifest["retries"],
            definition.get("correlation"),
            manifest["origin"],
            definition.get("windows", 1.0),
        )

    @cached_property
    def inputs(self) -> Inputs:
        from raysis._inputs.joint import Inputs

        if not isinstance(self.given_inputs, Mapping):
            return Inputs(self.given_inputs)  # which says what is wrong with them
        for name, own in self._own_inputs.items():
            if self.given_inputs.get(name, own) != own:
                raise SetupError(f"the simulator brings its own input {name!r}; leave that out")
        return Inputs({**self.given_inputs, **self._own_inputs}, self.correlation)

    @cached_property
    def known_inputs(self) -> KnownInputs:
        return KnownInputs(self.inputs)

    @property
    def _own_inputs(self) -> Mapping[str, Any]:
        """Noise whose size only the simulator knows."""
        return getattr(self.simulator, "own_inputs", {})

    @property
    def windows(self) -> float:
        """How many runs make up one of the states that the target's POE is about."""
        windows = self.stored_windows
        if self.inputs.noise and self.simulator is not None:
            windows = getattr(self.simulator, "windows", 1.0)
        if real_number("the simulator's windows", windows) < 1:
            raise SetupError(f"the simulator's windows must be at least 1, not {windows!r}")
        return float(windows)

    def runner(self) -> Runner:
        """After the simulator's own check, if it has one, so that no run is wasted."""
        if self.simulator is None:
            raise SetupError("this study has no simulator to run; use ask and tell")
        if check := getattr(self.simulator, "check", None):
            given = {k: each for k, each in self.inputs.noise.items() if k not in self._own_inputs}
            check(self.inputs.form.whole(self.inputs.probes) | given)
        self._vet_unused(About.of(self.simulator))
        builder = NoiseBuilder(self.inputs.noise, self.inputs.form)
        return Runner(self.simulator, self.targets.outputs, builder)

    def _vet_unused(self, about: About) -> None:
        for name in about.unused_inputs:
            if name in self.inputs.names and not self.inputs.conditions_another(name):
                text = (
                    f"the input {name!r} does not reach the simulator, and no other input depends "
                    "on it, so it changes nothing; give it a field to set, or leave it out"
                )
                if about.unused_must_condition:
                    raise SetupError(text)
                warnings.warn(text, RaysisWarning, stacklevel=4)

    def continues(self, saved: Saved | None) -> bool:
        """Whether this is the saved study. It is an error if it is not, and cannot replace it.

        Only a replay can tell whether another simulator matters, so that is left to `run`.
        """
        if saved is None or not saved.is_binding:
            return saved is not None and self.is_like(saved) and not saved.ledger.finished
        refuse_if_different(saved, self._differences(saved))
        return True

    def is_like(self, saved: Saved) -> bool:
        """Whether what was settled for the saved study holds for this one."""
        found = self._differences(saved)
        return not (found or (self.simulator_differences(saved) and not saved.is_binding))

    def _differences(self, saved: Saved) -> list[str]:
        return self.known_inputs.differences(saved, self._definition(self.method, self.seed))

    def simulator_differences(self, saved: Saved) -> list[str]:
        ours = {"simulator": described(self.simulator), "module": home_module(self.simulator)}
        return simulator_differences(saved.manifest["definition"], ours)

    def require_same_simulator(self, saved: Saved) -> None:
        """By its name and settings, for when nothing is run."""
        refuse_if_different(saved, self.simulator_differences(saved) if saved.is_binding else [])

    def problem(self, saved: Saved | None, budget: int | None, precision: Precision) -> Problem:
        """Settle what was left open, as it was settled before if it ever was."""
        if budget is None and saved is not None:
            budget, precision = saved.manifest["budget"], precision or saved.manifest["precision"]
        budget = whole_number("budget", budget, 1)
        precision = self.targets.checked(precision)
        method: Any = self.method
        seed = secrets.randbits(32) if self.seed is None else self.seed
        if saved is not None and (self.continues(saved) or self.is_like(saved)):
            stored = saved.manifest["definition"]
            unset = [key for key, value in method_to_table(method).items() if value is None]
            method = replace(method, **{key: stored["method"].get(key) for key in unset})
            seed, budget = stored["seed"], max(budget, saved.ledger.planned)
        method = method.settle(budget, len(self.inputs))
        for name, target in self.targets.items():
            method.check(target, self.targets.precisions(precision).get(name))
        return Problem(
            inputs=self.inputs,
            targets=self.targets,
            method=method,
            seed=seed,
            budget=budget,
            precision=precision,
            on_failure=self.on_failure,
            retries=self.retries,
            batch=self.simulator.batch if isinstance(self.simulator, Vectorised) else None,
            windows=self.windows,
        )

    def manifest(
        self, problem: Problem, continued: Saved | None, folder: Path | None, *, asking: bool
    ) -> Json:
        from raysis._study.origin import origin_of

        definition = self._definition(problem.method, problem.seed)
        origin = self.origin or origin_of(self.simulator, self.given_inputs)
        origin = origin | {"study": str(folder) if folder else None}
        before: Json = {"id": StudyId.new_text(), "asked": False, "versions": _versions()}
        before |= continued.manifest if continued else History().model_dump()
        if continued and self.simulator is None:
            definition, origin = before["definition"], before["origin"]
        latest = [before["versions"], *before["later_versions"]][-1]
        if continued and not _versions().items() <= latest.items():
            later = {"from_run": continued.ledger.planned, **_versions()}
            before["later_versions"] = [*before["later_versions"], later]
        if not (asking and before.get("about")):  # only a run's check learns units and versions
            before["about"] = About.of(self.simulator).model_dump(exclude_defaults=True)
        return before | {
            "labels": described(self.targets.labels()),
            "finished": False,
            "asked": asking or before["asked"],
            "budget": problem.budget,
            "precision": problem.precision,
            "on_failure": problem.on_failure,
            "retries": problem.retries,
            "origin": described({"metamodel": metamodel_origin(problem.method)} | origin),
            "definition": definition,
        }

    def _definition(self, method: Method, seed: int | None) -> Json:
        noise = {name: list(each.shape) for name, each in self.inputs.noise.items()}
        return ({"noise": noise, "windows": self.windows} if noise else {}) | {
            "seed": seed,
            **self.targets.definition(),
            "method": method_to_table(method),
            "simulator": described(self.simulator),
            "module": home_module(self.simulator),
            **self.known_inputs.definition(),
        }


def refuse_if_different(saved: Saved, found: list[str]) -> None:
    if found:
        raise FolderError(
            f"{saved.where} holds a different study: {'; '.join(found)}. "
            "Undo the change, or use another folder"
        )


@cache
def _versions() -> Json:
    packages = {name: version(name) for name in ("raysis", "numpy", "scipy", "ray")}
    return {"python": platform.python_version(), **packages}
