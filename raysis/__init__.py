"""Tiny failure probabilities and extreme loads from few runs of a slow, random simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raysis._core.errors import (
    CampaignStopped,
    FolderError,
    RaysisError,
    RaysisWarning,
    RunFailed,
    SetupError,
)

if TYPE_CHECKING:
    from raysis import contours, methods, plots
    from raysis._core.estimate import Estimate
    from raysis._core.targets import AllOf, AnyOf, Exceedance, Mean, Quantile
    from raysis._engine.vectorised import Vectorised
    from raysis._estimates.extrapolation import Extrapolation
    from raysis._inputs.distributions import mixture, truncated
    from raysis._inputs.empirical import empirical
    from raysis._inputs.moments import moments
    from raysis._inputs.noise import Noise
    from raysis._inputs.tables import iec_inputs
    from raysis._results.result import Result
    from raysis._study.study import Study

__all__ = [
    "AllOf",
    "AnyOf",
    "CampaignStopped",
    "Estimate",
    "Exceedance",
    "Extrapolation",
    "FolderError",
    "Mean",
    "Noise",
    "Quantile",
    "RaysisError",
    "RaysisWarning",
    "Result",
    "RunFailed",
    "SetupError",
    "Study",
    "Vectorised",
    "contours",
    "empirical",
    "iec_inputs",
    "methods",
    "mixture",
    "moments",
    "plots",
    "truncated",
]

# Imported on first use: the command line and every worker start by importing this package.
_SUBPACKAGES = ("plots", "contours", "methods")
_HOMES = {
    "AllOf": "_core.targets",
    "AnyOf": "_core.targets",
    "Estimate": "_core.estimate",
    "Exceedance": "_core.targets",
    "Extrapolation": "_estimates.extrapolation",
    "Mean": "_core.targets",
    "Noise": "_inputs.noise",
    "Quantile": "_core.targets",
    "Result": "_results.result",
    "Study": "_study.study",
    "Vectorised": "_engine.vectorised",
    "empirical": "_inputs.empirical",
    "iec_inputs": "_inputs.tables",
    "mixture": "_inputs.distributions",
    "moments": "_inputs.moments",
    "truncated": "_inputs.distributions",
}


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"raysis.{name}")
    if name in _HOMES:
        return getattr(import_module(f"raysis.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'raysis' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
