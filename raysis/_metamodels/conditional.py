"""s(x) = P(output passes a level | x) from a fitted GAMLSS, a known function or a classifier.

Levels are those of outputs turned to an upper tail.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from raysis._core.arrays import Floats
from raysis._core.errors import SetupError
from raysis._metamodels.gamlss import Gamlss

if TYPE_CHECKING:
    from raysis._inputs.joint import Inputs

Conditional = Callable[[Floats], Callable[[float], Floats]]
"""Given rows of standard-normal scores, the function from a level to s at each of them."""

Features = Callable[[Floats], Floats]

_ROUNDING = 1e-9


def from_gamlss(model: Gamlss, features: Features) -> Conditional:
    def at(u: Floats) -> Callable[[float], Floats]:
        location, scale = model.location_and_scale(features(u))
        return lambda level: model.family.survival((level - location) / scale)

    return at


def from_constant(output: float) -> Conditional:
    """Runs that all gave one output say nothing of where a level is passed."""
    return lambda u: lambda level: np.full(len(u), float(level < output))


def from_function(s: Callable[..., Any], inputs: Inputs, sign: float) -> Conditional:
    """`s(x, threshold)` is P(output > threshold | x), whichever tail the target has."""

    def at(u: Floats) -> Callable[[float], Floats]:
        x = inputs.from_normal(u)
        return lambda level: _called(s, x, level) if sign > 0 else 1 - _called(s, x, -level)

    return at


def require_falling(s: Callable[..., Any], inputs: Inputs, threshold: float) -> None:
    """An s for the wrong tail would steer every run away from the failures."""
    x = inputs.from_normal(np.random.default_rng(0).uniform(-4, 4, (64, len(inputs))))
    here = _called(s, x, threshold)
    for step in (1e-3, 0.1, 1):
        higher = _called(s, x, threshold + step * (abs(threshold) or 1.0))
        if higher.sum() > here.sum() + len(here) * _ROUNDING and np.all(higher >= here):
            raise SetupError(
                "the metamodel rises with its threshold. It must give P(output > threshold | x), "
                "also when the target is in the lower tail"
            )


def from_classifier(classifier: Any, inputs: Inputs, u: Floats, y: Floats) -> Conditional:
    """For each level, a copy of the classifier is fitted to which of the runs passed it."""

    def table(u: Floats) -> Floats:
        return np.column_stack(list(inputs.from_normal(u).values()))

    known = table(u)
    fitted: dict[int, Any] = {}

    def predict(x: Floats, level: float) -> Floats:
        passed = y > level
        count = int(passed.sum())
        if count in (0, len(y)):
            return np.full(len(x), float(count > 0))
        try:
            if count not in fitted:
                fitted[count] = _seeded_copy(classifier)
                fitted[count].fit(known, passed.astype(int))
            return _probabilities(np.asarray(fitted[count].predict_proba(x))[:, 1], len(x))
        except Exception as error:
            raise SetupError(
                f"the metamodel failed on {len(y)} runs of which {count} passed the level: "
                f"{type(error).__name__}: {error}"
            ) from error

    def at(u: Floats) -> Callable[[float], Floats]:
        x = table(u)
        return lambda level: predict(x, level)

    return at


def _seeded_copy(classifier: Any) -> Any:
    """A plan must come out the same when it is made again."""
    classifier = copy.deepcopy(classifier)
    if hasattr(classifier, "get_params") and hasattr(classifier, "set_params"):
        settings = classifier.get_params().items()
        unset = [key for key, value in settings if key.endswith("random_state") and value is None]
        classifier.set_params(**dict.fromkeys(unset, 0))
    return classifier


def _called(s: Callable[..., Any], x: Mapping[str, Floats], threshold: float) -> Floats:
    try:
        returned = s(dict(x), threshold)
    except Exception as error:
        raise SetupError(
            "the metamodel failed when called as s(x, threshold), with x a mapping of arrays: "
            f"{type(error).__name__}: {error}"
        ) from error
    return _probabilities(returned, len(next(iter(x.values()))))


def _probabilities(returned: Any, count: int) -> Floats:
    try:
        s = np.broadcast_to(np.asarray(returned, dtype=float), count)
    except (TypeError, ValueError):
        raise SetupError(
            f"the metamodel must return one probability for each of the {count} inputs it is "
            f"given, not {returned!r:.60}"
        ) from None
    wrong = ~((s >= -_ROUNDING) & (s <= 1 + _ROUNDING))
    if wrong.any():
        raise SetupError(f"the metamodel returned {s[wrong][0]:g}, which is not a probability")
    return s.clip(0, 1)
