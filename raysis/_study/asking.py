"""The runs that are waiting for someone else to carry them out."""

import numpy as np
import pandas as pd

from raysis._engine.runner import DEFAULT_OUTPUT
from raysis._store.ledger import Ledger

OWN_COLUMNS = ("id", "seed", "short_seed", "cause")

_LARGEST_SHORT_SEED = 2147483562  # above it, TurbSim's generator repeats smaller seeds


def column_names(inputs: list[str], output: str | None) -> tuple[dict[str, str], str]:
    """The inputs' and the target output's columns, kept apart from ours and from each other."""
    labels = {name: f"{name}_input" if name in OWN_COLUMNS else name for name in inputs}
    output = output or DEFAULT_OUTPUT
    return labels, f"{output}_output" if output in (*OWN_COLUMNS, *labels.values()) else output


def waiting_runs(ledger: Ledger, inputs: list[str], output: str | None) -> pd.DataFrame:
    """With empty columns for the output and for a failure's cause."""
    runs = [
        run
        for index, plan in ledger.open_plans.items()
        for run in plan.runs()
        if run.id not in ledger.outcomes[index]
    ]
    labels, target = column_names(inputs, output)
    seeds = np.array([run.seed for run in runs], dtype=np.int64)
    columns = {
        "seed": seeds,
        "short_seed": seeds % _LARGEST_SHORT_SEED + 1,
        **{label: [run.x[name] for run in runs] for name, label in labels.items()},
        target: np.nan,
        "cause": "",
    }
    return pd.DataFrame(columns, pd.Index([run.id for run in runs], dtype=int, name="id"))
