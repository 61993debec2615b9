"""`init` and `check`: getting a study ready to run."""

import math
import os
import warnings
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from raysis._cli.terminal import StudyFile, keeping_stdout
from raysis._core.errors import CampaignStopped, RaysisWarning, SetupError

_STARTERS = Path(__file__).with_name("starters")
_KINDS = ("python", "command", "openfast")


def init(
    kind: Annotated[
        str,
        typer.Argument(help="The kind of simulator: python, command or openfast. Or a .fst file."),
    ] = "python",
    folder: Annotated[Path, typer.Option(help="Where to write it.")] = Path(),
    controller: Annotated[
        str | None, typer.Option(help="For a .fst file: the controller's library, or 'rosco'.")
    ] = None,
) -> None:
    """Write a commented starter study."""
    if kind not in _KINDS:
        files = _for_deck(Path(kind).expanduser(), folder, controller)
    elif controller:
        raise SetupError("--controller goes with a .fst file")
    else:
        files = _of_kind(kind)
    if existing := [name for name in files if (folder / name).exists()]:
        raise SetupError(f"{folder / existing[0]} exists already; nothing was written")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8")
    except OSError as error:
        raise SetupError(f"cannot write to {folder}: {error.strerror}") from None
    print(f"Wrote {', '.join(sorted(files))}. Next: raysis check {folder / 'study.toml'}")


def _of_kind(kind: str) -> dict[str, str]:
    files = {
        path.name.replace(".py.txt", ".py"): path.read_text("utf-8")
        for path in (_STARTERS / kind).iterdir()
    }
    study = Template((_STARTERS / "study.toml").read_text("utf-8"))
    files["study.toml"] = study.substitute(simulator=files.pop("simulator.toml"))
    return files


def _for_deck(deck: Path, folder: Path, controller: str | None) -> dict[str, str]:
    from raysis._core.suggest import unknown
    from raysis._study.simulator_table import simulator_kind

    if not deck.exists():
        is_path = deck.suffix or len(deck.parts) > 1
        raise SetupError(
            f"{deck} does not exist" if is_path else unknown("kind", deck.name, _KINDS)
        )
    found = sorted(deck.glob("*.fst")) if deck.is_dir() else [deck]
    if len(found) != 1:
        raise SetupError(f"{deck} holds {len(found)} .fst files; name the one to study")
    for name in ("study.toml", "wind.inp"):  # before minutes of trial runs
        if (folder / name).exists():
            raise SetupError(f"{folder / name} exists already; choose another --folder")
    return dict(simulator_kind("openfast")._starter(found[0].absolute(), folder, controller))


def check(
    study: StudyFile,
    workers: Annotated[
        int | None, typer.Option(min=1, help="For the forecast. Default: one for each core.")
    ] = None,
) -> None:
    """Validate a study file, make one trial run, and forecast the campaign's duration."""
    import numpy as np

    from raysis._cli.duration import forecast
    from raysis._core.footprint import measuring
    from raysis._core.rounds import Run
    from raysis._engine.execution import Execution
    from raysis._engine.miscalls import advice_on, require_callable
    from raysis._engine.ray.code_bundle import CodeBundle
    from raysis._study.study_file import read_study_file

    with keeping_stdout():
        file = read_study_file(study, None)
        budget, setup = file.total(None), file.setup
        Execution.checked(workers, None, file.resources, file.timeout)
        problem = setup.problem(None, budget, file.precision)
        for target in problem.targets.values():
            if question := target._about_other_side(lambda _: False):
                warnings.warn(question, RaysisWarning, stacklevel=1)
        first = problem.plan([], [])
        workers = workers or max(int((os.cpu_count() or 1) / file.resources.get("cpus", 1)), 1)
        median = setup.inputs.from_normal(np.zeros((1, len(setup.inputs))))
        run = Run(0, {name: float(x[0]) for name, x in median.items()}, int(first.seed[0]))
        outcome = None
        if setup.simulator is not None:
            CodeBundle.of("the simulator", runner := setup.runner())
            require_callable(setup.simulator, problem)
            with measuring() as needed:
                (outcome,) = runner.run_chunk([run])
            duration = "" if outcome.cause else forecast(problem, workers, runner, run, outcome)
    if outcome is None:
        print(f"{study} is valid. It names no simulator, so use `raysis ask` and `raysis tell`.")
        return
    at = ", ".join(f"{name} = {setup.inputs.form.written(name, x)}" for name, x in run.x.items())
    print(f"Trial run at the median inputs: {at or 'none but noise'}")
    if outcome.cause:
        failure = f"the trial run failed: {outcome.cause}\n{outcome.log}".rstrip()
        raise CampaignStopped(failure + advice_on(outcome.cause, problem))
    print(f"Outputs: {_listed(outcome.outputs)}")
    print(f"It took {float(f'{outcome.seconds:.3g}'):,g} s.")
    if needed.memory:
        scratch, memory = (math.ceil(size / 1e6) for size in (needed.scratch, needed.memory))
        print(f"Its programs needed {scratch:,} MB of scratch space and {memory:,} MB of memory.")
    print(duration)


def _listed(values: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
