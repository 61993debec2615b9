"""Which inputs and pairs drive failure, read from the notes of a study's plans."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from raysis._errors import SetupError
from raysis._findings import Findings

_NAMED_SHARE = 0.02
_MOST_NAMED = 6


class Explanation:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._plans = findings.ledger.plans
        self._names = list(findings.manifest["definition"]["inputs"])

    @cached_property
    def noted_importance(self) -> dict[str, float] | None:
        """From the method's latest search, largest first."""
        found = (plan.design.notes.get("search") for plan in reversed(self._plans))
        shares = (each.get("importance") for each in found if each)
        return next(map(self._ranked, filter(None, shares)), None)

    def importance(self) -> dict[str, float]:
        """A method that searches for nothing gets `Auto`'s search, on the runs it made."""
        if len(self._names) == 1:
            return {self._names[0]: 1.0}
        return self.noted_importance or self._ranked(self._screened()["importance"])

    def pairs(self) -> dict[int, dict[str, float]]:
        """By round, the weight of each chosen pair."""
        return {
            plan.index: {self._label(i, j): weight for i, j, weight in found["pairs"]}
            for plan in self._plans
            if (found := plan.design.notes.get("search"))
        }

    def notes(self) -> list[str]:
        """What a method did in place of its usual course, and in which rounds."""
        rounds = defaultdict(list)
        for plan in self._plans:
            for remark in plan.design.notes.get("remarks", ()):
                rounds[remark].append(plan.index)
        return [
            f"In round {at[0]}, {remark}." if len(at) == 1 else f"In {len(at)} rounds, {remark}."
            for remark, at in rounds.items()
        ]

    def sentence(self) -> str | None:
        if not self.noted_importance or len(self._names) == 1:
            return None
        named = [item for item in self.noted_importance.items() if item[1] >= _NAMED_SHARE]
        shown = (named or list(self.noted_importance.items()))[:_MOST_NAMED]
        return "Driven by: " + ", ".join(f"{name} ({share:.0%})" for name, share in shown)

    def _ranked(self, shares: list[float]) -> dict[str, float]:
        return dict(sorted(zip(self._names, shares, strict=True), key=lambda item: -item[1]))

    def _label(self, i: int, j: int) -> str:
        return " & ".join(dict.fromkeys((self._names[i], self._names[j])))

    def _screened(self) -> dict[str, Any]:
        from scipy import stats

        from raysis._inputs.joint import Inputs
        from raysis.methods._method import Planning
        from raysis.methods._screening import screen

        findings, scores = self._findings, Inputs(dict.fromkeys(self._names, stats.norm()))
        exceed = findings.manifest["on_failure"] == "exceed"
        rounds, rng = findings.ledger.rounds, np.random.default_rng(0)
        found = screen(Planning(scores, findings.target, self._plans, rounds, 0, exceed, rng))
        if found is None:
            raise SetupError("the runs so far are too few, or too alike, to rank the inputs")
        return found
