"""Monte Carlo figures with their standard errors, and Markdown tables of them."""

import numpy as np


def mean(values, digits=2):
    values = np.asarray(values, dtype=float)
    if len(values) < 2:
        return "–"
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(len(values)):.{digits}f}"


def standard_deviation(values, digits=2):
    """Its error is by the delta method, from that of the mean squared deviation."""
    squares = (np.asarray(values) - np.mean(values)) ** 2
    sd = np.std(values, ddof=1)
    error = squares.std(ddof=1) / np.sqrt(len(squares)) / (2 * sd)
    return f"{sd:.{digits}f} ± {error:.{digits}f}"


def percentage(hits):
    return mean(100 * np.asarray(hits, dtype=float), 1)


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([f"### {title}", "", *(f"| {' | '.join(map(str, r))} |" for r in lines)])
