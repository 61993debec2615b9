"""What a simulator may say of itself in its `about`, for a study to check and to report."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, PositiveFloat

from raysis._core.description import described
from raysis._core.validation import explained


class AboutOutput(BaseModel):
    unit: str | None = None
    meaning: str | None = None
    signals: list[str] = []
    """The time series that it is taken from."""
    take: str | None = None
    wohler: float | None = None


class About(BaseModel):
    name: str | None = None
    stand_in: bool = False
    state_duration: PositiveFloat | None = None
    """The seconds that a POE is for."""
    outputs: dict[str, AboutOutput] = {}
    units: dict[str, str] = {}
    """Of inputs and time series."""
    context: list[str] = []
    """The time series that show what was going on."""
    programs: dict[str, str] = {}
    facts: dict[str, str] = {}
    schedule: dict[str, list[float]] | None = None
    doubts: list[str] = []
    unused_inputs: list[str] = []
    unused_must_condition: bool = False

    @classmethod
    def of(cls, simulator: Any) -> Self:
        """An attribute of that name that is no mapping is the simulator's own affair."""
        about = getattr(simulator, "about", None)
        with explained("the simulator's about"):
            return cls.model_validate(described(about) if isinstance(about, Mapping) else {})

    def output(self, name: str) -> AboutOutput:
        return self.outputs.get(name, AboutOutput())
