"""The runs that are waiting for someone else to carry them out."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from raysis._core.arrays import Ints
from raysis._core.errors import FolderError
from raysis._core.rounds import Run
from raysis._engine.runner import DEFAULT_OUTPUT
from raysis._inputs.joint import Inputs
from raysis._inputs.noise import Noise, NoiseBuilder
from raysis._inputs.noise_files import file_name, write_noise
from raysis._store.ledger import Ledger

OWN_COLUMNS = ("id", "seed", "short_seed", "cause")

_LARGEST_SHORT_SEED = 2147483562  # above it, TurbSim's generator repeats smaller seeds


def short_seeds(seeds: Ints) -> Ints:
    return seeds % _LARGEST_SHORT_SEED + 1


def column_names(
    inputs: list[str], outputs: Sequence[str | None]
) -> tuple[dict[str, str], list[str]]:
    """The inputs' and the targets' outputs' columns, kept apart from ours and from each other."""
    labels = {name: f"{name}_input" if name in OWN_COLUMNS else name for name in inputs}
    taken = (*OWN_COLUMNS, *labels.values())
    names = (output or DEFAULT_OUTPUT for output in outputs)
    return labels, [f"{name}_output" if name in taken else name for name in names]


@dataclass(frozen=True)
class NoiseFiles:
    """Where the waiting runs' noise is handed over. The study's folder never holds it."""

    folder: Path
    study_id: str
    kind: str

    @classmethod
    def of(
        cls, study_id: str, home: Path | None, given: str | os.PathLike[str] | None, kind: str
    ) -> Self:
        beside = home or Path(tempfile.gettempdir()) / f"raysis-{study_id}"
        return cls(Path(given or f"{beside}-noise").expanduser().absolute(), study_id, kind)

    def write(self, runs: list[Run], noise: dict[str, Noise]) -> dict[str, list[str]]:
        """Each input's files. Those that are there already may be in use, and are left alone."""
        builder, paths = NoiseBuilder(noise), defaultdict(list)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            waiting = tuple(self._prefix(run.id) + "-" for run in runs)
            for path in self.folder.glob(f"{self.study_id}-*"):
                if not path.name.startswith(waiting):
                    path.unlink()
            for run, name in product(runs, noise):
                path = self.folder / file_name(self._prefix(run.id), name, self.kind)
                if not path.exists():
                    write_noise(
                        draft := path.with_name(f".{path.name}"), builder.inputs_of(run)[name]
                    )
                    draft.replace(path)
                paths[name].append(str(path))
        except OSError as error:
            raise FolderError(f"cannot write to {self.folder}: {error.strerror}") from None
        return {name: paths[name] for name in noise}

    def _prefix(self, run_id: int) -> str:
        return f"{self.study_id}-{run_id:06d}"


def waiting_runs(
    ledger: Ledger, inputs: Inputs, outputs: Sequence[str | None], files: NoiseFiles | None
) -> pd.DataFrame:
    """With empty columns for the outputs and for a failure's cause."""
    runs = [
        run
        for index, plan in ledger.open_plans.items()
        for run in ledger.runs_of(plan)
        if run.id not in ledger.outcomes[index]
    ]
    labels, wanted = column_names([*inputs.names, *inputs.noise], outputs)
    values = {name: inputs.form.shown(name, [run.x[name] for run in runs]) for name in inputs.names}
    values |= files.write(runs, inputs.noise) if files else {}
    seeds = np.array([run.seed for run in runs], dtype=np.int64)
    columns = {
        "seed": seeds,
        "short_seed": short_seeds(seeds),
        **{label: values[name] for name, label in labels.items()},
        **dict.fromkeys(wanted, np.nan),
        "cause": "",
    }
    return pd.DataFrame(columns, pd.Index([run.id for run in runs], dtype=int, name="id"))
