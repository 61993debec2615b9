"""More chains for the ranges of the ordinary inputs that may take over further out."""

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.notes import Effects, Rung
from raysis._estimates.splitting.balance import JUMP
from raysis._estimates.splitting.favour import Standing, effect
from raysis._estimates.splitting.ladder import Ladder
from raysis._metamodels.levels import level_with_poe
from raysis.methods._auto import tuning
from raysis.methods._auto.trend import fit_log_scale


def boost(
    ladder: Ladder, standing: Standing, rung: Rung, goal: float, progress: float
) -> Effects | None:
    """The chains are shared between two spreads along each input.

    One is where they would be anyway, flattened. The other is where the outputs' scatter says
    that the answer will lie. The less is left to climb, the less a range can still make up, so
    the boost fades.
    """
    dimension = ladder.u.shape[1]
    unboosted = ladder.pooled_weight * np.exp(standing.log_favour(rung))
    if not (dimension and unboosted.any()) or progress >= 1:
        return None
    fading = (1 - progress**tuning.BOOST_POWER) / dimension
    foreseen = _foreseen(ladder, standing, goal)
    knots, lines = tuning.TREND_KNOTS, []
    for j, scores in enumerate(ladder.u.T):
        seen = _spread(scores, unboosted)
        lack = -(knots**2) * (1 - tuning.MOST_WIDENING) / 2 - np.log(seen)
        flat = np.minimum(lack - lack.min(), tuning.MOST_BOOST * fading)
        wanted = _normalised(seen * np.exp(flat))
        if foreseen is not None:
            ahead = _spread(scores[: ladder.pilot_size], foreseen)
            wanted += tuning.FORESEEN_SHARE * (1 - progress**tuning.BOOST_POWER) * ahead
        values = np.log(wanted / seen)
        most = tuning.MOST_FORESEEN_BOOST * (1 - progress**tuning.BOOST_POWER)
        lines.append((j, np.minimum(values - values.min(), most).tolist()))
    return Effects(knots.tolist(), lines)


def _foreseen(ladder: Ladder, standing: Standing, goal: float) -> Floats | None:
    """The pilot's runs weighted by their part in the answer, were the scatter normal."""
    pilot, residuals = ladder.spans[0], standing.output - standing.typical
    if not (ended := np.isfinite(residuals[pilot])).any():
        return None
    centre = np.median(residuals[pilot][ended])
    if (scatter := fit_log_scale(*_innovations(ladder, residuals - centre))) is None:
        return None
    lines, constant = scatter
    location = standing.typical[pilot] + centre
    scale = np.exp(constant + effect(lines, ladder.u[pilot]))
    weight = np.exp(-ladder.standing.log_favour(ladder.rungs[0])[pilot])
    weight /= weight.sum()

    def parts(level: float) -> Floats:
        return weight * special.ndtr((location - level) / scale)

    start, step = float(location.mean()), float(scale.mean())
    level = level_with_poe(lambda at: parts(at).sum(), np.exp(-goal), start, step, 0.1)
    return None if level is None else parts(level) ** tuning.FORESEEN_POWER


def _innovations(ladder: Ladder, residuals: Floats) -> tuple[Floats, Floats]:
    """What a whole step of fresh noise does to the output, and at which inputs.

    The pilot shows it for ordinary runs, and the latest moves out where the chains now are.
    """
    rows, sizes = [np.arange(ladder.pilot_size)], [residuals[ladder.spans[0]]]
    for whole, span in [*zip(ladder.rounds, ladder.spans, strict=True)][-tuning.SCATTER_ROUNDS :]:
        if descent := whole.plan.design.descent:
            local = descent.input_step != JUMP
            kept = np.sqrt(1 - descent.step**2) * residuals[ladder.parent[span]]
            rows.append(ladder.parent[span][local])
            with np.errstate(invalid="ignore"):
                sizes.append(((residuals[span] - kept) / descent.step)[local])
    every = sum(map(len, rows)) // tuning.MOST_RUNS_FITTED + 1
    return ladder.u[np.concatenate(rows)[::every]], np.concatenate(sizes)[::every]


def _spread(scores: Floats, weight: Floats) -> Floats:
    """A kernel density at the knots."""
    apart = (scores - tuning.TREND_KNOTS[:, None]) / tuning.BOOST_BANDWIDTH
    return _normalised(np.exp(-(apart**2) / 2) @ (weight / weight.sum()) + 1e-30)


def _normalised(density: Floats) -> Floats:
    return density / np.trapezoid(density, tuning.TREND_KNOTS)
