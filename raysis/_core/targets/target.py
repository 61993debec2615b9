"""What every target is. The rest of the package asks a target, and never tests its class."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._core.estimate import Estimate
from raysis._core.numbers import real_number

NEARLY_CERTAIN = 0.9
"""A target with this probability or more was most likely meant for the other tail."""


class Readings(NamedTuple):
    """What runs, or a model of them, can say of an upper tail."""

    poe: Callable[[float], Estimate]
    """Of a level."""
    quantile: Callable[[float], Estimate]
    """At a POE."""


class Forecasts(NamedTuple):
    """The total runs for a precision; with None, for an interval that has both ends."""

    poe: Callable[[float, float | None], int]
    quantile: Callable[[float, float | None], int]
    mean: Callable[[float, float | None], int] | None = None


class Reach(NamedTuple):
    """How the runs lie around a target's level."""

    none_passed: bool
    all_passed: bool
    bounds_quantile: Callable[[float], bool]
    advice: str
    """A sentence on the runs that would do, or nothing."""


@dataclass(frozen=True, kw_only=True)
class Target(ABC):
    """Levels are those of an upper tail: a lower one is turned over by `_sign`.

    `unit` and `safety_factor` are labels for the table of design loads. They change no estimate,
    and a study goes on when they are changed. The design value is the estimate multiplied or
    divided by the factor, whichever moves it further into the tail; a mean grows in size.

    Members start with an underscore to stay out of the released interface. They are for the whole
    package.
    """

    tail: Literal["upper", "lower"] = "upper"
    output: str | None = None
    unit: str | None = field(default=None, compare=False, repr=False)
    safety_factor: float | None = field(default=None, compare=False, repr=False)

    _noun: ClassVar[str]
    _is_of_tail: ClassVar[bool] = True
    """Whether it is a point of the exceedance curve."""
    _intervals: ClassVar[tuple[str, ...]]
    """The names of the intervals that suit it."""
    _answers_with_level: ClassVar[bool]
    """Whether its estimate is in the output's units."""
    _stance_on_gap: ClassVar[str]
    """What its interval makes of likelier inputs that were never seen to pass the level."""
    _file_keys: ClassVar[dict[str, Any]]
    """Its own keys in a study file, with their types."""
    _chosen_by: ClassVar[tuple[str, ...]]
    """Any one of these keys makes a table this kind of target."""

    def __post_init__(self) -> None:
        if self.tail not in ("upper", "lower"):
            raise SetupError(f"tail must be 'upper' or 'lower', not {self.tail!r}")
        if self.output is not None and not isinstance(self.output, str):
            raise SetupError(f"output must be the name of an output, not {self.output!r}")
        if self.unit is not None and not isinstance(self.unit, str):
            raise SetupError(f"unit must be text, not {self.unit!r}")
        if self.safety_factor is not None:
            if not self._answers_with_level:
                raise SetupError("a safety_factor applies to a load, not to a probability")
            factor = real_number("safety_factor", self.safety_factor, 0)
            object.__setattr__(self, "safety_factor", factor)

    @classmethod
    def _from_table(cls, table: Mapping[str, Any]) -> Self:
        """From a study file's table, or the one that `_to_table` stored."""
        return cls(**table)

    def _to_table(self) -> dict[str, Any]:
        """What the runs depend on."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.compare}

    def _labels(self) -> dict[str, Any]:
        """The rest."""
        labels = {each.name: getattr(self, each.name) for each in fields(self) if not each.compare}
        return {name: label for name, label in labels.items() if label is not None}

    def _settled(self, state_duration: float | None) -> Target:
        """For a simulator whose runs stand for so many seconds, if it says."""
        return self

    @property
    def _sign(self) -> float:
        return 1.0 if self.tail == "upper" else -1.0

    @property
    def _given_poe(self) -> float | None:
        """How rare the level is, where that is known before any run."""
        return None

    @property
    def _power(self) -> float | None:
        """Of the output, if the target is a mean."""
        return None

    @property
    def _counts_ties(self) -> bool:
        """Whether an output exactly on a threshold passes it, in further questions too."""
        return False

    @property
    def _limit_states(self) -> tuple[Target, ...]:
        """Those of a system, at any depth. Other targets have none."""
        return ()

    @property
    def _outputs(self) -> list[str | None]:
        return [self.output]

    def _about(self, output: str | None) -> Target:
        """The same question of another output, or with None of its own."""
        return replace(self, output=output) if output else self

    def _joined(self, each: Sequence[Floats]) -> Floats:
        """A system's margin, from one for each limit state."""
        return each[0]

    def _parts(self, depth: int = 0) -> Iterator[tuple[int, str, Target]]:
        """A system's members and theirs: how deep each is, its event in words, and itself."""
        return iter(())

    def _with_spreads(self, spreads: Sequence[float]) -> Target:
        """A system, with the unit of each limit state's margin."""
        return self

    def _about_ties(self, poe_above: Callable[[float], float]) -> dict[str, str]:
        """The warning, by name, if outputs on the level itself decide the answer."""
        return {}

    def _about_other_side(self, is_nearly_certain: Callable[[Target], bool]) -> str:
        """A question, if the other tail seems to be meant. The test takes an event."""
        return ""

    @property
    def _other_tail(self) -> str:
        return "lower" if self.tail == "upper" else "upper"

    def _values(self, values_of: Callable[[str | None], Floats]) -> Floats:
        """The quantity whose upper tail is studied, from the outputs by name."""
        return self._sign * values_of(self.output)

    @abstractmethod
    def _level(self, level_with_poe: Callable[[float], float]) -> float:
        """The level that runs should be aimed at, given the means to find one by its POE."""

    @abstractmethod
    def _estimate(self, readings: Readings) -> Estimate:
        """The answer, in the user's own tail."""

    @abstractmethod
    def _runs_needed(self, forecasts: Forecasts, precision: float | None) -> int: ...

    @abstractmethod
    def _question(self, output: str) -> str:
        """The words that the answer follows."""

    @abstractmethod
    def _in_brief(self) -> str:
        """The same for a table, whose row names the output."""

    def _return_period(self, state_duration: float | None) -> str:
        """As it was typed, or as it follows from the seconds that a run stands for."""
        return ""

    @abstractmethod
    def _out_of_reach(self, reach: Reach) -> dict[str, str]:
        """The warning, by name, if these runs cannot answer."""

    @abstractmethod
    def _on_curve(self, answer: float) -> tuple[float, float]:
        """The output and the POE at which an answer is drawn."""
