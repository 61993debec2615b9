"""Whether an answer rests on values of an input that lie beyond those measured."""

import numpy as np

from raysis._core.targets import Target
from raysis._results.analysis import Analysis

_MUCH = 0.2  # twice what lies beyond one end of the fewest measurements allowed


def about_data(analysis: Analysis, target: Target) -> dict[str, str]:
    inputs, rounds = analysis.manifest["definition"]["inputs"], analysis.ledger.rounds
    spans = {name: each["measured"] for name, each in inputs.items() if "measured" in each}
    if not spans:
        return {}
    if target._power is None:
        part = analysis.passing_weights(target)
    else:
        size = np.abs(np.nan_to_num(analysis.values(), posinf=0, neginf=0))
        weight = np.concatenate(list(map(analysis.estimator(target.output).weights, rounds)))
        part = np.abs(weight) * (size / (size.max() or 1)) ** target._power
    beyond = []
    for name, (least, most) in spans.items():
        x = np.concatenate([whole.plan.x[name] for whole in rounds])
        for side, end, outside in (("below", least, x < least), ("above", most, x > most)):
            if (share := part @ outside / (part.sum() or 1)) > _MUCH:
                beyond.append(f"{share:.0%} of the answer comes from {name} {side} {end:.4g}")
    if not beyond:
        return {}
    return {
        "beyond_data": (
            f"{', and '.join(beyond)}, where nothing was measured. That rests on a fitted tail, "
            "whose error the interval leaves out. Try another tail, or set a physical bound."
        )
    }
