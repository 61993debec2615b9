"""Inputs as users give them, spelt out as one distribution for each column."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from raysis._core.errors import SetupError, blaming
from raysis._core.form import components
from raysis._inputs.distributions import MEASURED_OR_NOT, parameter_names
from raysis._inputs.nataf import Pairs

MOST_COMPONENTS = 500


class Columns(NamedTuple):
    sources: dict[str, Any]
    vectors: dict[str, int]
    pairs: Pairs
    """The correlations that multivariate normals bring."""


def spelt_out(given: Mapping[str, Any]) -> Columns:
    found = Columns({}, {}, {})
    for name, source in given.items():
        with blaming(f"input {name!r}"):
            if (parts := _parts(source)) is None:
                found.sources[name] = source
                continue
            found.vectors[name] = len(parts)
            require_few(sum(found.vectors.values()))
            columns = components(name, len(parts))
            if taken := given.keys() & columns:
                raise SetupError(f"its component {min(taken)} has the name of another input")
            found.sources.update(zip(columns, parts, strict=True))
            if _is_multivariate_normal(source):
                std = np.sqrt(np.diag(source.cov))
                for i, j in combinations(range(len(parts)), 2):
                    found.pairs[columns[i], columns[j]] = float(source.cov[i, j] / std[i] / std[j])
    return found


def require_few(size: int) -> None:
    if size > MOST_COMPONENTS:
        raise SetupError(
            f"vectors may have {MOST_COMPONENTS} components in all, not {size:,}; for more, take "
            "standard normals from Noise, and transform them in the simulator"
        )


def _is_multivariate_normal(source: Any) -> bool:
    return type(source).__name__ == "multivariate_normal_frozen"


def _parts(source: Any) -> list[Any] | None:
    """None for an input that is no vector."""
    if _is_multivariate_normal(source):
        require_few(len(source.mean))
        if not np.all(np.diag(source.cov) > 0):
            raise SetupError("each component of a multivariate normal needs a variance above 0")
        return list(map(stats.norm, source.mean, np.sqrt(np.diag(source.cov))))
    if isinstance(source, list | tuple):
        if all(isinstance(each, Real) for each in source):
            raise SetupError(MEASURED_OR_NOT)
        return None if all(isinstance(each, str) for each in source) else list(source)
    if not (hasattr(source, "ppf") and hasattr(source, "dist")):
        return None
    given = dict(zip(parameter_names(source.dist), source.args, strict=False)) | source.kwds
    try:
        arrays = np.broadcast_arrays(*given.values())
    except ValueError:
        raise SetupError("its parameters are lists of different lengths") from None
    if not arrays or arrays[0].size == 1:
        return None
    if arrays[0].ndim > 1:
        raise SetupError("a vector has one axis; give it flat, and reshape it in the simulator")
    require_few(arrays[0].size)
    rows = zip(*arrays, strict=True)
    return [source.dist(**dict(zip(given, row, strict=True))) for row in rows]
