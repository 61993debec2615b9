"""The report's plots of a `Result`. Each draws on `ax` or a new figure, and returns the axes.

Of several targets, pass `result[name]`. The whole result stands for its first extreme.
"""

from matplotlib.axes import Axes

from raysis._core.errors import SetupError as _SetupError
from raysis._results import figures as _figures
from raysis._results.governing import nearest_runs as _nearest_runs
from raysis._results.result import Result

__all__ = [
    "convergence",
    "exceedance",
    "governing_run",
    "importance",
    "metamodel",
    "placement",
    "workers",
]


def exceedance(result: Result, ax: Axes | None = None) -> Axes:
    """The exceedance curve and its band, with the extrapolation wherever one is on offer."""
    return _figures.exceedance(result._summary, ax)


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The estimate as the runs came in and, for a quantile, the level that a round aimed at."""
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


def governing_run(result: Result, run_id: int | None = None, ax: Axes | None = None) -> Axes:
    """The time series behind the target's output, in a kept run: by default the nearest."""
    if run_id is None:
        nearest = _nearest_runs(result._analysis)
        if not nearest:
            raise _SetupError("no run governs yet")
        run_id = nearest[0]
    table = result.time_series(run_id).reset_index()
    series = {str(name): column.to_numpy() for name, column in table.items()}
    return _figures.governing_run(result._summary, series, ax)


def workers(result: Result, ax: Axes | None = None) -> Axes:
    """How many runs were under way, on average, as the study went on."""
    return _figures.workers(result._summary, ax)
