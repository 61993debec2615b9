"""How a published method's runs are to be read. Each of its rounds carries this in its notes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any, Literal

from raysis._errors import SetupError
from raysis._records import Design
from raysis._suggest import unknown
from raysis._targets import Quantile, Target

_BATCHED = ("batching", "sectioning", "sectioning_batching")
RESAMPLED = (*_BATCHED, "bootstrap", "jackknife")
_FOR_QUANTILES = ("log", "closed_form", *RESAMPLED)
_FOR_PROBABILITIES = ("log", "central_limit")
_OPTIONS = {"batches": _BATCHED, "bandwidth": ("closed_form",), "resamples": ("bootstrap",)}


class IntervalRefused(SetupError):
    """The interval that was asked for is not valid for these runs."""


@dataclass(frozen=True)
class Interval:
    """A kind of confidence interval, with its options."""

    name: str
    batches: int = 10
    bandwidth: float | None = None
    resamples: int = 100

    @classmethod
    def of(cls, given: str | Mapping[str, Any]) -> Interval:
        """From a name, or a table of the name and options."""
        if not isinstance(given, str | Mapping):
            raise SetupError(f"interval must be a name such as 'sectioning', not {given!r}")
        options: dict[str, Any] = {"name": given} if isinstance(given, str) else dict(given)
        name = options.pop("name", None)
        names = dict.fromkeys(_FOR_QUANTILES + _FOR_PROBABILITIES)
        if name is None:
            raise SetupError(f"the interval needs a name: one of {', '.join(names)}")
        if str(name) not in names:
            raise SetupError(unknown("interval", str(name), names))
        for key, value in options.items():
            if key not in _OPTIONS:
                raise SetupError(f"interval: {unknown('key', key, ['name', *_OPTIONS])}")
            if name not in _OPTIONS[key]:
                raise SetupError(f"{key} is an option of {', '.join(_OPTIONS[key])}, not of {name}")
            options[key] = _checked_option(key, value)
        return cls(name, **options)

    def require_for(self, target: Target) -> None:
        quantile = isinstance(target, Quantile)
        names = _FOR_QUANTILES if quantile else _FOR_PROBABILITIES
        if self.name not in names:
            raise IntervalRefused(
                f"{self.name} is not an interval for a {'quantile' if quantile else 'probability'}"
                f"; those are {', '.join(names)}"
            )
        if isinstance(target, Quantile) and self.bandwidth:
            most = min(target.poe, 1 - target.poe)
            if self.bandwidth >= most:
                raise IntervalRefused(
                    f"bandwidth is a probability to either side of the POE, so it must be below "
                    f"{most:g}, not {self.bandwidth:g}"
                )


def _checked_option(key: str, value: Any) -> float:
    if key == "bandwidth":
        if not (isinstance(value, Real) and 0 < float(value) < 1):
            raise SetupError(f"bandwidth must be a probability above zero, not {value!r}")
        return float(value)
    least = 2 if key == "batches" else 20
    if not (isinstance(value, Integral) and int(value) >= least):
        raise SetupError(f"{key} must be a whole number of at least {least}, not {value!r}")
    return int(value)


@dataclass(frozen=True)
class Convention:
    order_statistic: Literal["upper", "lower"] = "upper"
    """Which of the two outputs around a quantile stands for it."""
    interval: Any = None
    """The interval chosen for questions of the target's kind, as `Interval.of` takes it."""
    central_limit: bool = False
    """Whether a probability gets the central-limit interval unless another is chosen."""
    adaptive: bool = False
    """Whether a round's density depends on earlier rounds of the estimate."""
    self_normalised: bool = False
    design_level: float | None = None
    """The runs were aimed only at inputs that can pass this level (of an upper tail)."""
    approximation: list[float] | None = None
    """The start, step and decay of the stochastic approximation that gives the estimate."""

    @classmethod
    def of(cls, design: Design) -> Convention | None:
        noted = design.notes.get("convention")
        return None if noted is None else cls(**noted)

    def as_notes(self) -> dict[str, Any]:
        return {"convention": asdict(self)}

    def refusal(self, interval: Interval) -> str | None:
        """Why an interval is not valid for such a design, if it is not."""
        if interval.name not in RESAMPLED:
            return None
        if self.adaptive:
            return (
                f"{interval.name} needs inputs drawn independently, and here each round's inputs "
                "depend on earlier runs; closed_form and log allow for that"
            )
        if self.self_normalised:
            return f"{interval.name} is not defined for self-normalised weights; closed_form is"
        return None
