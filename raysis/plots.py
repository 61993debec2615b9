"""The report's plots of a `Result`. Each draws on `ax` or a new figure, and returns the axes."""

from matplotlib.axes import Axes

from raysis._results import figures as _figures
from raysis._results.result import Result

__all__ = ["convergence", "exceedance", "importance", "metamodel", "placement", "workers"]


def exceedance(result: Result, ax: Axes | None = None) -> Axes:
    """The exceedance curve and its band, with the extrapolation wherever one is on offer."""
    return _figures.exceedance(result._summary, ax)


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The estimate after each round and, for a quantile, the level θ that the round aimed at."""
    return _figures.convergence(result._summary, ax)


def placement(result: Result, name: str, ax: Axes | None = None) -> Axes:
    """Where the runs were placed along one input, against that input's own distribution."""
    return _figures.placement(result._summary, name, ax)


def metamodel(result: Result, ax: Axes | None = None) -> Axes:
    """Each output against what `Auto`'s metamodel, fitted to the other runs, expects of it."""
    return _figures.metamodel(result._summary, ax)


def importance(result: Result, ax: Axes | None = None) -> Axes:
    """The inputs that drive failure most."""
    return _figures.importance(result._summary, ax)


def workers(result: Result, ax: Axes | None = None) -> Axes:
    """How many runs were under way, on average, as the study went on."""
    return _figures.workers(result._summary, ax)
