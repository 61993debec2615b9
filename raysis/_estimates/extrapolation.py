"""A number that rests on a model: a type of its own, so that it cannot pass for an estimate."""

from dataclasses import dataclass, field

from raysis._core.estimate import Estimate
from raysis._core.goodness_of_fit import GoodnessOfFit


@dataclass(frozen=True)
class Extrapolation:
    """What a fitted extreme-value model says. Its interval holds only if that model is right."""

    value: float
    low: float
    high: float
    confidence: float
    fit: GoodnessOfFit
    warnings: dict[str, str] = field(default_factory=dict)

    @property
    def usable(self) -> bool:
        """Whether the runs leave the model standing. They can refute it, but never prove it."""
        return self.fit.passed and "contradicted" not in self.warnings

    def __str__(self) -> str:
        numbers = Estimate(self.value, self.low, self.high, self.confidence)
        answer = numbers if self.usable else "withheld, because the runs reject its model"
        lines = [f"Extrapolation (from a model, not sampled): {answer}", f"  Model: {self.fit}"]
        lines += [f"  Warning ({name}): {text}" for name, text in self.warnings.items()]
        return "\n".join(lines)
