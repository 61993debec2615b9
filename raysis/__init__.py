"""Tiny failure probabilities and extreme loads from few runs of a slow, random simulator."""

from raysis._errors import RaysisError, RunFailed, SetupError

__all__ = ["RaysisError", "RunFailed", "SetupError"]
