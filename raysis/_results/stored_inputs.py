"""A study's inputs as its folder describes them. No code of the user's is run."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy import stats

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._inputs.joint import Inputs
from raysis._inputs.tables import inputs_from_tables
from raysis._results.analysis import Analysis
from raysis.methods._auto.metamodel.kriging import krige

_NEIGHBOURS = 200


class StoredInputs:
    """Those that only Python code describes are standard normals in `joint`."""

    def __init__(self, analysis: Analysis) -> None:
        definition, plans = analysis.manifest["definition"], analysis.ledger.plans
        names, plans = list(definition["inputs"]), plans[: len(analysis.ledger.rounds)]
        self.u = np.concatenate([plan.design.u for plan in plans])
        self.x = {name: np.concatenate([plan.x[name] for plan in plans]) for name in names}
        self.joint, self._exact = Inputs(dict.fromkeys(names, stats.norm())), set()
        tables = {
            k: each["table"] or {"distribution": "norm"} for k, each in definition["inputs"].items()
        }
        with suppress(SetupError):
            joint = Inputs(inputs_from_tables(tables), definition.get("correlation"))
            again = joint.from_normal(self.u[-_NEIGHBOURS:])
            self._exact = {
                k for k in names if np.allclose(again[k], self.x[k][-_NEIGHBOURS:], atol=0)
            }
            self.joint = joint
        self.discrete = np.flatnonzero([len(np.unique(x)) < len(x) / 2 for x in self.x.values()])

    def likeliest_scores(self) -> Floats:
        """The runs' scores. A discrete input has the one nearest 0 that gave the same value."""
        u, columns = self.u.copy(), list(self.x.values())
        for j in self.discrete:
            order = np.argsort(np.abs(u[:, j]), kind="stable")
            _, first, value = np.unique(columns[j][order], return_index=True, return_inverse=True)
            u[order, j] = u[order[first], j][value]
        return u

    def values(self, u: Floats, run: int) -> dict[str, float]:
        """At a point that has the discrete inputs of that run."""
        exact, values = self.joint.from_normal(u[None]) if self._exact else {}, {}
        for j, (name, x) in enumerate(self.x.items()):
            if j in self.discrete:
                values[name] = float(x[run])
            else:
                values[name] = (
                    float(exact[name][0]) if name in self._exact else self._read_off(u, j, x, run)
                )
        return values

    def _read_off(self, u: Floats, j: int, x: Floats, run: int) -> float:
        """From the runs. An input follows from its own score, and perhaps from those before it."""
        order = np.argsort(self.u[:, j], kind="stable")
        if np.all(np.diff(x[order]) >= 0):
            return float(np.interp(u[j], self.u[order, j], x[order]))
        columns, held = list(self.x.values()), self.discrete[self.discrete < j]
        unlike = sum(columns[k] != columns[k][run] for k in held) + np.zeros(len(x))
        free = np.setdiff1d(np.arange(j + 1), held)
        near = np.lexsort([np.linalg.norm((self.u - u)[:, free], axis=1), unlike])
        near = near[: min(_NEIGHBOURS, np.sum(unlike == 0))]
        centre, spread = x[near].mean(), x[near].std() + 1e-300
        scores, y = self.u[np.ix_(near, free)], (x[near] - centre) / spread
        model = krige(scores, y, lambda u: u[:, :0], np.eye(len(free)), None)
        return float(centre + spread * model.predict(u[None, free], doubt=False)[0][0])
