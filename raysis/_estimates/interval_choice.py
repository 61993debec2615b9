"""Choosing an interval by name, and refusing one that does not suit the target or the runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from raysis._core.errors import SetupError
from raysis._core.notes import Convention
from raysis._core.suggest import unknown
from raysis._core.targets import KINDS, Target

_BATCHED = ("batching", "sectioning", "sectioning_batching")
RESAMPLED = (*_BATCHED, "bootstrap", "jackknife")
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
        names = dict.fromkeys(each for kind in KINDS for each in kind._intervals)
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
        if self.name not in target._intervals:
            raise IntervalRefused(
                f"{self.name} is not an interval for a {target._noun}; "
                f"those are {', '.join(target._intervals)}"
            )
        if (poe := target._given_poe) and self.bandwidth:
            most = min(poe, 1 - poe)
            if self.bandwidth >= most:
                raise IntervalRefused(
                    f"bandwidth is a probability to either side of the POE, so it must be below "
                    f"{most:g}, not {self.bandwidth:g}"
                )

    def refusal(self, convention: Convention) -> str | None:
        """Why it is not valid for such a design, if it is not."""
        if self.name not in RESAMPLED:
            return None
        if convention.adaptive:
            return (
                f"{self.name} needs inputs drawn independently, and here each round's inputs "
                "depend on earlier runs; closed_form and log allow for that"
            )
        if convention.self_normalised:
            return f"{self.name} is not defined for self-normalised weights; closed_form is"
        return None


def _checked_option(key: str, value: Any) -> float:
    if key == "bandwidth":
        if not (isinstance(value, Real) and 0 < float(value) < 1):
            raise SetupError(f"bandwidth must be a probability above zero, not {value!r}")
        return float(value)
    least = 2 if key == "batches" else 20
    if not (isinstance(value, Integral) and int(value) >= least):
        raise SetupError(f"{key} must be a whole number of at least {least}, not {value!r}")
    return int(value)
