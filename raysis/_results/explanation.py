"""Which inputs and pairs drive failure, read from the notes of a study's plans."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from raysis._core.errors import SetupError
from raysis._core.notes import Search
from raysis._core.targets import Targets
from raysis._results.analysis import Analysis
from raysis._results.noise_free import about_noise
from raysis._results.state_doubts import note_on_states

if TYPE_CHECKING:
    import pandas as pd

_NAMED_SHARE = 0.02
_MOST_NAMED = 6


class Explanation:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._plans = analysis.ledger.plans
        self._names = list(analysis.manifest["definition"]["inputs"])

    @cached_property
    def noted_importance(self) -> dict[str, float] | None:
        """From the method's latest search, largest first."""
        found = (plan.design.notes.search for plan in reversed(self._plans))
        search = next((each for each in found if each and each.importance), None)
        if search is None or search.importance is None:
            return None
        return self._ranked(self._of_members(search.members or []) or search.importance)

    def _of_members(self, members: list[Search | None]) -> list[float]:
        """A system's, by its limit states' shares as they are now: the search saw fewer runs."""
        analysis, total = self._analysis, np.zeros(len(self._names))
        if members and analysis.has_estimate:
            weight = analysis.passing_weights(analysis.target)
            for state, own in zip(analysis.target._limit_states, members, strict=True):
                total += weight @ analysis.failing(state) * np.array(own.importance if own else 0)
        return (total / total.sum()).tolist() if total.any() else []

    def importance(self) -> dict[str, float]:
        """A method that searches for nothing gets `Auto`'s search, on the runs it made."""
        if self._analysis.splits:
            return self._by_divergence()
        if not self._names:
            raise SetupError("every input is Noise, so there are none to rank")
        if len(self._names) == 1:
            return {self._names[0]: 1.0}
        return self.noted_importance or self._ranked(self._screened())

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """By round, the weight of each chosen pair."""
        import pandas as pd

        by_round = {
            plan.index: {self._label(i, j): weight for i, j, weight in found.pairs}
            for plan in self._plans
            if (found := plan.design.notes.search)
        }
        table = pd.DataFrame(list(by_round.values()), pd.Index(list(by_round), name="round"))
        return table.fillna(0.0)

    def pair_frequency(self) -> pd.Series[float]:
        return (self.pairs > 0).mean().sort_values(ascending=False, kind="stable")

    def notes(self) -> list[str]:
        """What the answer takes for granted, and what a method did in place of its usual course."""
        rounds = defaultdict(list)
        for plan in self._plans:
            for remark in plan.design.notes.remarks:
                rounds[remark].append(plan.index)
        remarks = [
            f"In round {at[0]}, {remark}." if len(at) == 1 else f"In {len(at)} rounds, {remark}."
            for remark, at in rounds.items()
        ]
        taken = [*self._about_windows(), *self._about_outputs(), *note_on_states(self._analysis)]
        return [*taken, *remarks, *self._about_noise]

    @cached_property
    def _about_noise(self) -> list[str]:
        return list(about_noise(self._analysis))

    def sentence(self) -> str | None:
        if not self.noted_importance or len(self._names) == 1:
            return None
        named = [item for item in self.noted_importance.items() if item[1] >= _NAMED_SHARE]
        shown = (named or list(self.noted_importance.items()))[:_MOST_NAMED]
        return "Driven by: " + ", ".join(f"{name} ({share:.0%})" for name, share in shown)

    def _about_windows(self) -> list[str]:
        if (windows := self._analysis.windows) == 1:
            return []
        return [
            f"Each run is a window of 1/{windows:g} of a state, and a state's POE is taken as "
            f"{windows:g} times a window's. That assumes that the window has settled. It is then "
            "an upper bound, and close when exceedances are brief and rare."
        ]

    def _about_outputs(self) -> Iterator[str]:
        analysis = self._analysis
        y = np.concatenate(
            [[], *(analysis.target._values(w.values) for w in analysis.ledger.rounds)]
        )
        if np.isinf(y).any():
            yield (
                f"Infinite outputs are taken as they are: {np.sum(y == np.inf)} pass every level, "
                f"and {np.sum(y == -np.inf)} none. Return NaN for a run that has failed."
            )
        if amended := sorted({each["id"] for each in analysis.manifest["amendments"]}):
            more = ", …" * (len(amended) > _MOST_NAMED)
            shown = ", ".join(map(str, amended[:_MOST_NAMED]))
            yield f"Told runs were amended ({shown}{more}). study.json keeps what they were."

    def _by_divergence(self) -> dict[str, float]:
        """The target's log POE is the divergence of the exceeding runs' law from the inputs' own.

        An ordinary input's part is that of a normal fitted to its scores. The noise has the rest.
        """
        analysis, rounds = self._analysis, self._analysis.ledger.rounds
        weight = analysis.passing_weights(analysis.target)
        if not 0 < weight.sum() < analysis.windows / 2:
            raise SetupError("too few runs pass the level, or too many, to rank the inputs")
        u = np.concatenate([whole.plan.design.u for whole in rounds])
        mean = weight @ u / weight.sum()
        variance = (weight @ (u - mean) ** 2 / weight.sum()).clip(1e-3)
        parts = dict(zip(self._names, (mean**2 + variance - 1 - np.log(variance)) / 2, strict=True))
        if analysis.noise:
            rest = np.log(analysis.windows / weight.sum()) - sum(parts.values())
            parts[" & ".join(analysis.noise)] = max(rest, 0.0)
        total = sum(parts.values()) or 1.0
        return {name: float(parts[name] / total) for name in sorted(parts, key=lambda k: -parts[k])}

    def _ranked(self, shares: list[float]) -> dict[str, float]:
        return dict(sorted(zip(self._names, shares, strict=True), key=lambda item: -item[1]))

    def _label(self, i: int, j: int) -> str:
        return " & ".join(dict.fromkeys((self._names[i], self._names[j])))

    def _screened(self) -> list[float]:
        from scipy import stats

        from raysis._inputs.joint import Inputs
        from raysis.methods._auto.screening import screen
        from raysis.methods._method import Planning

        analysis, scores = self._analysis, Inputs(dict.fromkeys(self._names, stats.norm()))
        exceed = analysis.manifest["on_failure"] == "exceed"
        rounds, rng = analysis.independent_rounds, np.random.default_rng(0)
        found = screen(
            Planning(scores, Targets.of(analysis.target), self._plans, rounds, 0, exceed, rng)
        )
        if found is None or found.importance is None:
            raise SetupError("the runs so far are too few, or too alike, to rank the inputs")
        return found.importance
