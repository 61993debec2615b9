"""The verdict on a fitted model."""

from dataclasses import dataclass

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class GoodnessOfFit:
    """Tests of a fitted conditional distribution against the runs it was fitted to."""

    family: str
    shape: float | None
    """The GEV's ξ, positive for a heavy tail."""
    runs: int
    ks_statistic: float
    p_values: dict[str, float]
    """By test. Each allows for the parameters having been fitted."""

    @property
    def passed(self) -> bool:
        """The tests share one 5% chance of rejecting a model that is right."""
        return min(self.p_values.values()) > _SIGNIFICANCE / len(self.p_values)

    def __str__(self) -> str:
        name = "normal" if self.shape is None else f"GEV with shape {self.shape:.3f}"
        tests = ", ".join(f"{test} p = {p:.2g}" for test, p in self.p_values.items())
        verdict = "not rejected" if self.passed else "REJECTED"
        return f"{name}, fitted to {self.runs} runs: {verdict} ({tests})"
