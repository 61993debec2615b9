"""The papers' pilot: inputs spread uniformly over their range."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from raysis._core.arrays import Bools, Floats

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs

_QUARTILE = 0.6745
_LEAST_MIDDLE = 0.04  # of the range, for the middle half of an input


def uniform_scores(inputs: Inputs, count: int, reach: float, rng: np.random.Generator) -> Floats:
    """Scores of inputs that are uniform between their values at the scores ±`reach`.

    That is practically all of a bounded input's support. A dependent input is uniform over its
    range given the earlier ones. A discrete or long-tailed input is uniform in its score.
    """
    u = np.zeros((count, len(inputs)))
    for column, (name, by_score) in enumerate(zip(inputs.names, long_tailed(inputs), strict=True)):
        position = rng.random(count)
        low, high = (_with_score(inputs, u, column, end)[name] for end in (-reach, reach))
        u[:, column] = reach * (2 * position - 1)
        if not by_score:
            wanted = low + position * (high - low)
            with np.errstate(all="ignore"):
                scores = inputs.to_normal(inputs.from_normal(u) | {name: wanted})[:, column]
            scores = np.clip(np.nan_to_num(scores), -reach, reach)
            reached = _with_score(inputs, u, column, scores)[name]
            if np.all(np.abs(reached - wanted) <= 1e-4 * (high - low)):
                u[:, column] = scores
    return u


def long_tailed(inputs: Inputs) -> Bools:
    """The inputs whose middle half is a sliver of their range."""
    scores = np.array([-4, -_QUARTILE, _QUARTILE, 4])
    u = np.zeros((len(scores), len(inputs)))
    marks = np.array(
        [_with_score(inputs, u, column, scores)[name] for column, name in enumerate(inputs.names)]
    )
    return marks[:, 2] - marks[:, 1] <= _LEAST_MIDDLE * (marks[:, 3] - marks[:, 0])


def _with_score(
    inputs: Inputs, u: Floats, column: int, scores: Floats | float
) -> dict[str, Floats]:
    u = u.copy()
    u[:, column] = scores
    return inputs.from_normal(u)
