"""The intervals of Choe, Lam and Byon (2018) and of Pan, Ko and Byon (2020), for an upper tail.

The unit that is batched, resampled or left out is a sampled input with all its replications.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from raysis._core.arrays import Floats
from raysis._core.estimate import Estimate
from raysis._estimates.curve import Curve
from raysis._estimates.interval_choice import Interval, IntervalRefused
from raysis._estimates.order_statistics import Ranked, upper_quantile

_BANDWIDTH_IN_ERRORS = 3
_MOST_SHORT_BATCHES = 0.2


def central_limit(poe: float, variance: float, confidence: float) -> Estimate:
    """P̂ ± z·σ̂/√m, kept within [0, 1]: Choe, Lam and Byon (2018), Theorem 1 and Corollary 1."""
    half_width = _z(confidence) * np.sqrt(variance)
    value, low, high = np.clip([poe, poe - half_width, poe + half_width], 0, 1).tolist()
    return Estimate(value, low, high, confidence)


def quantile_interval(
    interval: Interval, runs: Ranked, curve: Curve, value: float, poe: float, confidence: float
) -> Estimate:
    """One of the six, around the overall estimate `value`."""
    name = interval.name
    if not (runs.reaches(poe) and np.isfinite(value)):
        raise IntervalRefused(
            f"{name} needs runs on both sides of the level with POE {poe:.3g}, and these runs "
            "do not reach it"
        )
    with np.errstate(invalid="ignore"):  # a failed run stands at an infinite output
        if name == "closed_form":
            error = float(np.sqrt(curve.above(value).variance))
            bandwidth = interval.bandwidth or chosen_bandwidth(poe, error)
            estimate = closed_form(value, error, sparsity(runs, poe, bandwidth), confidence)
        elif name == "bootstrap":
            again = bootstrap_quantiles(runs, poe, interval.resamples)
            estimate = bootstrap(value, again, confidence)
        elif name == "jackknife":
            left_out = leave_one_out_quantiles(runs, poe)
            estimate = jackknife(upper_quantile(runs, poe), left_out, confidence)
        else:
            batches = batch_quantiles(runs, poe, interval.batches)
            estimate = _BY_BATCHES[name](value, batches, confidence)
    if not np.isfinite([estimate.low, estimate.high]).all():
        raise IntervalRefused(f"{name} cannot allow for the failed runs, which outweigh the POE")
    if estimate.low == estimate.high and name != "jackknife":
        raise IntervalRefused(
            f"{name} would have no width: the outputs around the level are tied"
            + (", or the bandwidth spans none of them" if interval.bandwidth else "")
        )
    return estimate


def chosen_bandwidth(poe: float, error: float) -> float:
    """Three standard errors of P̂, which shrinks like n^(−1/2) as Eq. 30 asks; at most half α."""
    return min(_BANDWIDTH_IN_ERRORS * error or poe, poe / 2, (1 - poe) / 2)


def sparsity(runs: Ranked, poe: float, bandwidth: float) -> float:
    """1/f_Y by a finite difference: Pan, Ko and Byon (2020), Eq. 30, signed for an upper tail."""
    if not (runs.reaches(poe - bandwidth) and runs.reaches(poe + bandwidth)):
        raise IntervalRefused(
            f"closed_form needs the levels with POE {poe:.3g} ± {bandwidth:.3g}, and these runs "
            "do not reach both"
        )
    rise = upper_quantile(runs, poe - bandwidth) - upper_quantile(runs, poe + bandwidth)
    return rise / (2 * bandwidth)


def closed_form(value: float, error: float, sparsity: float, confidence: float) -> Estimate:
    """ŷ ± z·φ̂·σ̂/√n, where `error` is σ̂/√n of Eq. 31: Pan, Ko and Byon (2020), Eq. 33."""
    return _around(value, _z(confidence) * sparsity * error, confidence)


def batch_quantiles(runs: Ranked, poe: float, batches: int) -> Floats:
    """Pan, Ko and Byon (2020), Eq. 35. Inputs are independent, so dealing them out is random."""
    if runs.units < 2 * batches:
        raise IntervalRefused(f"{runs.units} sampled inputs are too few for {batches} batches")
    batch = np.arange(runs.units) % batches
    parts = [runs.counted((batch == k).astype(float)) for k in range(batches)]
    short = sum(not part.reaches(poe) for part in parts)
    if short > _MOST_SHORT_BATCHES * batches:
        raise IntervalRefused(
            f"{short} of the {batches} batches are too small to reach POE {poe:.3g}; "
            "use fewer batches, more runs, or the log interval"
        )
    return np.array([upper_quantile(part, poe) for part in parts])


def batching(value: float, batches: Floats, confidence: float) -> Estimate:
    """The batches' own mean and spread: Pan, Ko and Byon (2020), Eqs. 36, 37 and 39."""
    return sectioning(float(batches.mean()), batches, confidence)


def sectioning(value: float, batches: Floats, confidence: float) -> Estimate:
    """The overall estimate, and the spread about it: Pan, Ko and Byon (2020), Eqs. 40 and 41."""
    freedom = len(batches) - 1
    error = np.sqrt(np.sum((batches - value) ** 2) / freedom / len(batches))
    return _around(value, special.stdtrit(freedom, (1 + confidence) / 2) * error, confidence)


def sectioning_batching(value: float, batches: Floats, confidence: float) -> Estimate:
    """The overall estimate, with batching's width: Pan, Ko and Byon (2020), Eq. 42."""
    batched = batching(value, batches, confidence)
    return _around(value, batched.high - batched.value, confidence)


_BY_BATCHES = {each.__name__: each for each in (batching, sectioning, sectioning_batching)}


def bootstrap_quantiles(runs: Ranked, poe: float, resamples: int) -> Floats:
    """The seed is fixed, so that one result always gives one interval."""
    rng = np.random.default_rng(0)
    draws = (rng.integers(runs.units, size=runs.units) for _ in range(resamples))
    times = (np.bincount(drawn, minlength=runs.units).astype(float) for drawn in draws)
    return np.array([upper_quantile(runs.counted(each), poe) for each in times])


def bootstrap(value: float, again: Floats, confidence: float) -> Estimate:
    """[ŷ − Δ̂₂, ŷ − Δ̂₁]: Pan, Ko and Byon (2020), Eq. 45."""
    first, second = np.quantile(again - value, [(1 - confidence) / 2, (1 + confidence) / 2])
    return Estimate(value, float(value - second), float(value - first), confidence)


def leave_one_out_quantiles(runs: Ranked, poe: float) -> Floats:
    """Inputs whose runs all lie below the quantile give one and the same answer."""
    poe *= (runs.units - 1) / runs.units
    quantiles = np.full(runs.units, upper_quantile(runs, poe))
    high = np.unique(runs.unit[runs.y >= quantiles[0]])
    heaviest = np.bincount(runs.unit, runs.weight)[high].max()
    top = slice(int(np.searchsorted(np.cumsum(runs.weight), 1.001 * poe + heaviest)) + 2)
    y, weight, unit = runs.y[top], runs.weight[top], runs.unit[top]
    for each in high:
        kept = unit != each
        if kept.any():
            quantiles[each] = upper_quantile(Ranked(y[kept], weight[kept], unit[kept], 0), poe)
    return quantiles


def jackknife(value: float, left_out: Floats, confidence: float) -> Estimate:
    """The mean and spread of nŷ − (n−1)ŷ₍ᵢ₎: Pan, Ko and Byon (2020), Eqs. 46 to 49."""
    pseudo = value + (len(left_out) - 1) * (value - left_out)
    error = pseudo.std(ddof=1) / np.sqrt(len(pseudo))
    return _around(float(pseudo.mean()), _z(confidence) * error, confidence)


def _z(confidence: float) -> float:
    return float(special.ndtri((1 + confidence) / 2))


def _around(value: float, half_width: float, confidence: float) -> Estimate:
    return Estimate(value, float(value - half_width), float(value + half_width), confidence)
