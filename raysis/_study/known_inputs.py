"""Whether a study's inputs are still those that its runs were drawn from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from raysis._core.description import Json
from raysis._store.differences import differences
from raysis._study.fingerprint import Fingerprint
from raysis._study.identity import describe_inputs
from raysis._study.record import Saved

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs


class KnownInputs:
    """It remembers what it has worked out, since one call compares a study several times."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._code: str | None = None
        self.refresh()

    def refresh(self) -> None:
        """A function may read a variable that has been set to something else meanwhile."""
        from raysis._inputs.survey import Survey

        functions = [
            each._function for each in self._inputs._conditional.values() if not each.spec()
        ]
        code = Fingerprint.of(functions).digest if functions else ""
        if code != self._code:
            self._code, self._survey = code, Survey(self._inputs)
            self._borne_out: set[str | None] = set()

    def definition(self) -> Json:
        return describe_inputs(self._inputs, self._survey)

    def differences(self, saved: Saved, ours: Json) -> list[str]:
        """Of the whole definition `ours`. The runs themselves have the last word."""
        found = differences(saved.manifest["definition"], ours, self._survey)
        if found or (study := saved.manifest.get("id")) in self._borne_out:
            return found
        if not (found := self._by_runs(saved, ours["inputs"])):
            self._borne_out.add(study)
        return found

    def _by_runs(self, saved: Saved, ours: Json) -> list[str]:
        stored, plans = saved.manifest["definition"]["inputs"], saved.ledger.plans
        names = [
            k
            for k, each in ours.items()
            if not each["table"] or each["table"] != stored[k]["table"]
        ]
        if not (names and plans):
            return []
        u = np.concatenate([plan.design.u for plan in plans])
        x = {name: np.concatenate([plan.x[name] for plan in plans]) for name in stored}
        text = self._survey.disproved_by(u, x, names)
        return [text] if text else []
