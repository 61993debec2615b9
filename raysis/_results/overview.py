"""All of a result's targets together, as text or as JSON."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown
from raysis._core.targets import UNNAMED
from raysis._results.design_loads import DesignLoad, in_words
from raysis._results.summary import Summary, finite

_MOST_NAMED = 4


class Overview:
    def __init__(self, summaries: Mapping[str, Summary]) -> None:
        self.is_named = UNNAMED not in summaries
        self.summaries = {name or each.analysis.output: each for name, each in summaries.items()}
        """A target with no name goes by its output's."""
        self._tails = [each for each in summaries.values() if each.analysis.target._is_of_tail]
        self.leading = next(iter([*self._tails, *summaries.values()]))
        """Whose weights and plots stand for the study's."""

    def __getitem__(self, name: str) -> Summary:
        if name not in self.summaries:
            raise SetupError(unknown("target", str(name), self.summaries))
        return self.summaries[name]

    def only(self, asked: str) -> Summary:
        if len(self.summaries) > 1:
            raise SetupError(
                f"this study has several targets; choose one, as in "
                f"result[{next(iter(self.summaries))!r}].{asked}"
            )
        return self.leading

    def about_output(self, output: str | None, asked: str, poe: float | None = None) -> Summary:
        """The target whose runs bear most on a further question, and whose tail it takes."""
        if output is None and len({each.analysis.output for each in self.summaries.values()}) > 1:
            return self.only(asked)
        own = [each for each in self._tails if output in (None, *each.analysis.target._outputs)]
        own = [each for each in own if not each.analysis.target._limit_states] or own
        if len({each.analysis.target.tail for each in own}) > 1:
            return self.only(asked)

        def apart(summary: Summary) -> float:
            aimed = summary.analysis.target._given_poe
            return max(aimed / poe, poe / aimed) if aimed and poe else float("inf")

        upper = (each for each in self.summaries.values() if each.analysis.target.tail == "upper")
        return min(own, key=apart) if own else next(upper, self.leading)

    @cached_property
    def loads(self) -> list[DesignLoad]:
        return [DesignLoad.of(name, summary) for name, summary in self.summaries.items()]

    @cached_property
    def doubts(self) -> list[tuple[str, list[str], str]]:
        """Each warning's name, the targets that have it, and its text."""
        having = defaultdict(list)
        for target, summary in self.summaries.items():
            for each in summary.warnings.items():
                having[each].append(target)
        return [(name, targets, text) for (name, text), targets in having.items()]

    @property
    def warnings(self) -> dict[str, str]:
        texts = defaultdict(list)
        for name, targets, text in self.doubts:
            texts[name].append(f"{self.whose(targets)}{text}")
        return {name: " ".join(each) for name, each in texts.items()}

    def whose(self, targets: list[str]) -> str:
        """To stand before a text that is not about every target."""
        if len(targets) == len(self.summaries):
            return ""
        more = f" and {len(targets) - _MOST_NAMED} more" * (len(targets) > _MOST_NAMED)
        return f"[{', '.join(targets[:_MOST_NAMED])}{more}] "

    def notes(self) -> list[str]:
        having = defaultdict(list)
        for target, summary in self.summaries.items():
            for note in summary.explanation.notes():
                having[note].append(target)
        return [f"{self.whose(targets)}{note}" for note, targets in having.items()]

    def as_dict(self) -> dict[str, Any]:
        leading = self.leading.as_dict()
        if len(self.summaries) > 1:
            shared = {key: leading[key] for key in ("method", "runs")}
            leading = shared | {"notes": self.notes(), "warnings": self.warnings}
        if self.is_named:
            leading["targets"] = {name: each.as_dict() for name, each in self.summaries.items()}
        loads = finite([each.as_row() for each in self.loads])
        return leading | {"stand_in": self.leading.analysis.about.stand_in, "design_loads": loads}

    def __str__(self) -> str:
        if len(self.summaries) == 1:
            return str(self.leading)
        lines = [*self._table(), *self.leading.stand_in(), self.leading.runs()]
        lines += [f"Note: {note}" for note in self.notes()]
        lines += [f"Warning ({name}): {self.whose(who)}{text}" for name, who, text in self.doubts]
        return "\n".join(lines)

    def _table(self) -> list[str]:
        rows = [("Target", "", "Value", "95% interval", "Unit", "Basis", "With safety factor")]
        for load in self.loads:
            design = f"{load.design_in_words()} ({load.factor_applied})" if load.design else ""
            asked = load.return_period or load.statistic
            rows.append(
                (load.target, asked, *in_words(load.estimate), load.unit, load.basis, design)
            )
        columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
