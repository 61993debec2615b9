"""The stretch of simulated time that a load is taken from."""

from dataclasses import dataclass, replace
from typing import Self

from raysis import SetupError
from simulators.nrel._fields import InputFile

SETTLING_S = 30
FLOATING_SETTLING_S = 200


@dataclass(frozen=True)
class Window:
    """Seconds of simulated time: what comes before `start` is start-up, and is discarded."""

    start: float
    end: float
    step: float

    @classmethod
    def of(cls, fst: InputFile, duration: float | None, discard: float | None) -> Self:
        """The deck's window, but for what the user overrides."""
        start = fst.number("TStart") if discard is None else discard
        if discard is None and start < SETTLING_S:
            raise SetupError(
                f"{fst.name}: TStart is {start:g}, so the start-up transient would count as a "
                f"load. Set discard to {SETTLING_S} s or more, and duration to the time to keep"
            )
        end = fst.number("TMax") if duration is None else start + duration
        step = fst.number("DT") * fst.number("DecFact", 1)
        if fst.word("DT_Out", "DEFAULT") != "DEFAULT":
            step = fst.number("DT_Out")
        if not 0 < step <= end - start:
            raise SetupError(
                f"{fst.name}: nothing is left to keep between {start:g} s and {end:g} s, "
                f"at an output step of {step:g} s"
            )
        return cls(start, end, step)

    def first(self, seconds: float) -> Self:
        """A shorter window, after the same start-up."""
        if not self.step <= seconds <= self.duration:
            raise SetupError(
                f"window is {seconds:g} s, but must lie between the output step, {self.step:g} s, "
                f"and the duration that it stands for, {self.duration:g} s"
            )
        return replace(self, end=self.start + seconds)

    @property
    def duration(self) -> float:
        return round(self.end - self.start, 9)
