"""Our wind against TurbSim's: point by point from the same phases, and in its statistics."""

import numpy as np
from scipy import stats

from benchmarks.turbine.fields import (
    Field,
    edited,
    our_field,
    turbsim_field,
    turbsims_normals,
    whole_period,
)
from benchmarks.turbine.rig import Rig
from simulators.nrel._noise_wind import NoiseWind

CASES = {
    "NTM, 12 m/s": {"URef": 12},
    "1ETM, 20 m/s": {"URef": 20, "IEC_WindType": "1ETM"},
    "NTM, 18 m/s, ScaleIEC 1": {"URef": 18, "ScaleIEC": 1},
    "NTM, 8 m/s, ScaleIEC 2": {"URef": 8, "ScaleIEC": 2},
}
BANDS_HZ = [(0, 0.01), (0.01, 0.05), (0.05, 0.25), (0.25, 1), (1, np.inf)]
FIELDS, WINDOWS, WINDOW_S = 60, 200, 40
EXACT = 1e-4  # a statistic that scatters less than this is fixed, and only rounding moves it


def run(rig: Rig) -> None:
    stock = rig.wind_file()
    for number, (name, changes) in enumerate(CASES.items()):
        wind, rng = edited(stock, **changes), np.random.default_rng(number)
        whole, short = whole_period(wind), NoiseWind(wind, WINDOW_S, with_tower=False)
        theirs = [turbsim_field(rig.turbsim, wind, 100 * number + n + 1) for n in range(FIELDS)]
        twin = our_field(whole, wind, turbsims_normals(rig.turbsim, wind, 100 * number + 1))
        print(f"\n{name}: from the same phases, {np.abs(twin.wind - theirs[0].wind).max():.4f} m/s")
        ours = (our_field(whole, wind, rng.standard_normal(whole.size)) for _ in range(FIELDS))
        _compare("whole", [*map(_spectral, theirs)], [*map(_spectral, ours)])
        ours = (our_field(short, wind, rng.standard_normal(short.size)) for _ in range(WINDOWS))
        mean = theirs[0].wind.mean(axis=1, keepdims=True)
        _compare(
            "window",
            [_in_time(field, mean, field.wind.shape[1]) for field in theirs],
            [_in_time(field, mean, int(WINDOW_S / field.geometry[2])) for field in ours],
        )


def _spectral(field: Field) -> dict[str, float]:
    rows, columns, _ = field.counts
    wind = field.wind[..., : rows * columns].reshape(3, -1, rows, columns)
    waves = np.fft.rfft(wind, axis=1, norm="forward")
    frequency = np.fft.rfftfreq(wind.shape[1], field.geometry[2])
    found = {"σ of u, averaged over the grid first": wind[0].mean(axis=(1, 2)).std()}
    for name, series, lines in zip("uvw", wind, waves, strict=True):
        found[f"σ of {name} at the hub"] = series[:, rows // 2, columns // 2].std()
        for low, high in BANDS_HZ:
            band = lines[(frequency > low) & (frequency <= high)]
            power = np.mean(np.abs(band) ** 2)
            found[f"spectrum of {name} from {low} Hz"] = 2 * len(band) * power
            for way, one, other in [
                ("across", band[..., 1:], band[..., :-1]),
                ("three rows up", band[:, 3:], band[:, :-3]),
            ]:
                coherence = np.mean(one * other.conj()).real / power
                found[f"coherence of {name} {way} from {low} Hz"] = coherence
    return found


def _in_time(field: Field, mean: np.ndarray, steps: int) -> dict[str, float]:
    """A window is too short for a spectrum, but its changes over a lag hold the same facts."""
    found, gusts = {}, (field.wind - mean)[:, :steps]
    for name, series in [*zip("uvw", gusts, strict=True), ("mean u", gusts[0].mean(axis=1))]:
        found[f"variance of {name}"] = np.mean(series**2)
        for seconds in (0.4, 2, 10):
            lag = round(seconds / field.geometry[2])
            found[f"change of {name} in {seconds} s"] = np.mean((series[lag:] - series[:-lag]) ** 2)
    return found


def _compare(label: str, theirs: list[dict[str, float]], ours: list[dict[str, float]]) -> None:
    scores, fixed = {}, [0.0]
    for name in theirs[0]:
        one, other = ([found[name] for found in side] for side in (theirs, ours))
        if max(np.std(one), np.std(other)) < EXACT * abs(np.mean(one)):
            fixed.append(abs(np.mean(other) / np.mean(one) - 1))
        else:
            scores[name] = stats.ttest_ind(other, one, equal_var=False).statistic
    worst = max(scores, key=lambda name: abs(scores[name]))
    print(
        f"  {label}: {len(scores)} statistics differ by an rms of "
        f"{np.sqrt(np.mean(np.square([*scores.values()]))):.2f} standard errors, at most "
        f"{scores[worst]:+.1f} ({worst}); {len(fixed) - 1} fixed ones by at most {max(fixed):.0e}"
    )
