"""The warning for a target that seems to look at the wrong tail. docs/results.md lists it."""

import math
from functools import partial

import numpy as np

from raysis._core.targets import Target
from raysis._core.targets.target import NEARLY_CERTAIN
from raysis._results.analysis import Analysis

_STANDARD_ERRORS = 2.0  # by which a share must be above a half, to be no luck of a few heavy runs
_TAIL_OF_EXTREME = {"max": "upper", "absmax": "upper", "min": "lower"}


def about_other_side(analysis: Analysis) -> dict[str, str]:
    text = analysis.target._about_other_side(partial(_is_nearly_certain, analysis))
    text = text or _about_extreme(analysis)
    return {"other_side": text} if text else {}


def _is_nearly_certain(analysis: Analysis, event: Target) -> bool:
    """Of the target, or of one of its limit states.

    Steered runs say little about a likely event. So each round counts by how evenly it covers the
    inputs, which leaves the verdict mostly to the pilot.
    """
    if not analysis.has_estimate:
        return False
    rounds = [whole for whole in analysis.independent_rounds if whole.plan.design.share]
    y = np.concatenate([event._values(whole.values) for whole in rounds])
    designs = [whole.plan.design for whole in rounds]
    weight = np.concatenate([design.weight / design.ceiling for design in designs]) * ~np.isnan(y)
    if not weight.any():
        return False
    weight /= weight.sum()
    share = float(weight @ (y > event._level(float)))
    if share < max(NEARLY_CERTAIN, 0.5 + _STANDARD_ERRORS * math.sqrt(weight @ weight / 4)):
        return False
    # A published method may run only the inputs that pass, however rare they are.
    return analysis.convention.design_level is None or analysis.estimate(event).value > 0.5


def _about_extreme(analysis: Analysis) -> str:
    """A simulator may say that an output is a run's maximum or minimum."""
    target = analysis.target
    usual = _TAIL_OF_EXTREME.get(analysis.about.output(analysis.output).take or "", target.tail)
    if usual == target.tail or not 0 < (target._given_poe or 1) < 1 - NEARLY_CERTAIN:
        return ""
    extreme = "minimum" if usual == "lower" else "maximum"
    return (
        f"{analysis.output} is each run's {extreme}, so its {target.tail} tail holds the mildest "
        f'runs. Was the other side meant? If so, set tail="{usual}".'
    )
