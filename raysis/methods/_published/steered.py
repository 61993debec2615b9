"""The settings of a published method that is steered by a metamodel of s(x)."""

from __future__ import annotations

import inspect
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from raysis._core.errors import SetupError
from raysis._core.rounds import Design
from raysis.methods._method import Planning
from raysis.methods._published.base import Published, require_ordinary_input
from raysis.methods._published.metamodel_choice import GAMLSS, is_classifier

if TYPE_CHECKING:
    from raysis.methods._published.steering import Steering

_PAPERS_PILOT = 600
_SMALLEST_PILOT = 20
_PILOT_PER_INPUT = 10
_FEWEST_RUNS = 10


@dataclass(frozen=True, kw_only=True)
class Steered(Published):
    metamodel: Any = field(default=GAMLSS())
    pilot: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        model = GAMLSS() if self.metamodel is None else self.metamodel
        object.__setattr__(self, "metamodel", model)
        if inspect.isclass(model):
            raise SetupError(f"metamodel must be an object, as in {model.__name__}(), not a class")
        if not (self._is_fitted or callable(model)):
            raise SetupError(
                "metamodel must be a GAMLSS(), a function s(x, threshold), or a classifier with "
                f"fit and predict_proba, not {model!r:.60}"
            )
        self._whole("pilot", _SMALLEST_PILOT if self._is_fitted else 0, optional=True)
        if self.pilot and not self._is_fitted:
            raise SetupError("a known s(x, threshold) needs no pilot; leave pilot out")

    def settle(self, budget: int, dimension: int) -> Self:
        require_ordinary_input(self, dimension)
        pilot = self.pilot or 0
        if self._is_fitted and not pilot:
            least = max(_SMALLEST_PILOT, _PILOT_PER_INPUT * dimension)
            pilot = max(min(_PAPERS_PILOT, budget // 2), least)
        if budget < pilot + _FEWEST_RUNS:
            counting = f", counting its pilot of {pilot}" if pilot else ""
            raise SetupError(
                f"a budget of {budget} runs is too small: {type(self).__name__} needs at least "
                f"{pilot + _FEWEST_RUNS}{counting}"
            )
        return replace(self, pilot=pilot)

    def rounds_known(self, index: int) -> int:
        """The pilot is always waited for."""
        return max(super().rounds_known(index), min(index, bool(self.pilot)))

    def plan(self, planning: Planning) -> Design:
        from raysis.methods._published.steering import Steering, pilot_design

        if self.pilot and not planning.earlier:
            return pilot_design(planning, self.pilot)
        return self._steered(planning, Steering(self.metamodel, planning))

    def _runs_in_round(self, index: int, planned: int, remaining: int) -> int:
        if self.pilot and not index:
            return self.pilot
        return self._steered_runs(index + (not self.pilot), planned, remaining)

    @abstractmethod
    def _steered_runs(self, iteration: int, planned: int, remaining: int) -> int:
        """In a round after the pilot. The first of those is iteration 1."""

    @abstractmethod
    def _steered(self, planning: Planning, steering: Steering) -> Design:
        """A round after the pilot."""

    @property
    def _is_fitted(self) -> bool:
        return isinstance(self.metamodel, GAMLSS) or is_classifier(self.metamodel)
