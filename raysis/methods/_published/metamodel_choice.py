"""The kinds of metamodel that a published method can be given, besides a known s."""

from dataclasses import dataclass
from typing import Any, Literal

from raysis._core.errors import SetupError


@dataclass(frozen=True)
class GAMLSS:
    """The papers' metamodel: a distribution whose location and scale are splines of the inputs.

    `family` is "normal" or "gev" (with a constant shape). Left out, the BIC chooses between them,
    as it chooses each spline's smoothness.
    """

    family: Literal["normal", "gev"] | None = None

    def __post_init__(self) -> None:
        if self.family not in ("normal", "gev", None):
            raise SetupError(f"family must be 'normal' or 'gev', not {self.family!r}")


def is_classifier(metamodel: Any) -> bool:
    return hasattr(metamodel, "fit") and hasattr(metamodel, "predict_proba")
