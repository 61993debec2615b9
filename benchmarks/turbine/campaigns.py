"""Independent campaigns to the 50-year load, against each other and against ordinary runs.

python -m benchmarks.turbine.campaigns STUDY_FILE ORDINARY_CSV PICTURE FOLDER FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize, stats

import raysis
from benchmarks.turbine.brute_force import BANDS
from benchmarks.turbine.ordinary import RUNS_BY_BAND
from benchmarks.turbine.rig import Array
from raysis._study.study_file import read_study_file

OUTPUT = "root_moment"
POES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
LEVELS = (12_500, 13_000, 13_250, 13_500)
FITTED_FROM = {"all of those": 0, "those above 10 m/s": 10}
RESAMPLES = 1000
COLOURS = "#1f5fa8", "#c2571a", "#3a7d44"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.turbine.campaigns")
    for name in ("study_file", "ordinary", "picture"):
        parser.add_argument(name, type=Path)
    parser.add_argument("folders", type=Path, nargs="+")
    given = parser.parse_args()
    results = [raysis.Study.open(folder).result for folder in given.folders]
    ordinary, pooled = pd.read_csv(given.ordinary), raysis.Result.pool(results)
    for result in (*results, pooled):
        print(f"\n{result}", *(f"{poe:.0e}: {result.quantile(poe)}" for poe in POES), sep="\n")
        print(*(f"{level}: {result.poe(level)}" for level in LEVELS), sep="\n")
        print(f"Shares of the wind speeds between {BANDS}: {_shares(result, BANDS).round(2)}")
    _print_ordinary(ordinary, pooled.target.poe)

    figure = Figure((11, 6.4), layout="constrained")
    axes = figure.subplot_mosaic([["curve", "wind"], ["curve", "load"], ["curve", "speeds"]])
    _draw_curves(axes["curve"], results, ordinary)
    _draw_governing_run(axes, pooled, read_study_file(given.study_file, None).setup.simulator)
    edges = np.arange(9, 26)
    for colour, result in zip(COLOURS, results, strict=False):
        axes["speeds"].stairs(_shares(result, edges), edges, color=colour, lw=1.5)
    axes["speeds"].set(xlabel="mean wind speed (m/s)", ylabel="share of the\n50-year POE")
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(given.picture, dpi=100)


def _shares(result: raysis.Result, edges: Array) -> Array:
    above = result.runs[result.runs[OUTPUT] > result.estimate.value]
    return np.histogram(above.wind_speed, edges, weights=above.weight)[0] / above.weight.sum()


def extrapolated(runs: pd.DataFrame, poe: float) -> float:
    """A Gumbel distribution by moments in each band of wind speed, summed over the bands."""
    bands = runs.groupby("band")
    scale = np.maximum(bands[OUTPUT].std().to_numpy(), 1) * np.sqrt(6) / np.pi
    law = stats.gumbel_r(bands[OUTPUT].mean().to_numpy() - np.euler_gamma * scale, scale)
    masses = bands.weight.sum().to_numpy()
    return optimize.brentq(lambda level: masses @ law.sf(level) - poe, 0, 1e5)


def _banded(ordinary: pd.DataFrame) -> pd.DataFrame:
    return ordinary.assign(band=np.digitize(ordinary.wind_speed, [low for low, _ in RUNS_BY_BAND]))


def _print_ordinary(ordinary: pd.DataFrame, poe: float) -> None:
    """With 95% intervals from resampling within the bands."""
    runs, rng = _banded(ordinary), np.random.default_rng(0)
    again = [
        runs.groupby("band").sample(frac=1, replace=True, random_state=rng)
        for _ in range(RESAMPLES)
    ]
    print(f"\n{len(runs)} ordinary runs")
    for level in LEVELS:
        poes = [each.weight[each[OUTPUT] > level].sum() for each in (runs, *again)]
        print(f"{level}: {poes[0]:.3f} {np.quantile(poes[1:], [0.025, 0.975]).round(3)}")
    for name, least in FITTED_FROM.items():
        levels = [extrapolated(each[each.wind_speed > least], poe) for each in (runs, *again)]
        ends = np.quantile(levels[1:], [0.025, 0.975]).round()
        print(f"Extrapolated from {name}: {levels[0]:,.0f} {ends}")


def _draw_curves(ax, results: list[raysis.Result], ordinary: pd.DataFrame) -> None:
    poe = results[0].target.poe
    for number, (colour, result) in enumerate(zip(COLOURS, results, strict=False), start=1):
        curve = result.curve().query("poe > 0")
        ax.fill_between(curve.level, curve.low, curve.high, color=colour, alpha=0.15, lw=0)
        ax.plot(
            curve.level, curve.poe, color=colour, label=f"campaign {number}, with 95% intervals"
        )
    ranked = ordinary.sort_values(OUTPUT, ascending=False)
    middles = ranked.weight.cumsum() - ranked.weight / 2
    ax.plot(ranked[OUTPUT], middles, "k.", label=f"{len(ranked)} ordinary ten-minute runs")
    poes = np.geomspace(0.3, poe / 10, 30)
    for style, (name, least) in zip(("k--", "k:"), FITTED_FROM.items(), strict=True):
        runs = _banded(ordinary[ordinary.wind_speed > least])
        levels = [extrapolated(runs, each) for each in poes]
        ax.plot(levels, poes, style, lw=1, label=f"extrapolated from {name}")
    ax.axhline(poe, color="0.6", lw=0.8)
    ax.annotate("50 years", (0.02, poe * 1.2), xycoords=("axes fraction", "data"), color="0.35")
    ax.set(yscale="log", ylim=(poe / 10, 1), xlim=(12_000, 18_000))
    ax.set(xlabel="flapwise root moment (kN·m)", ylabel="POE in ten minutes")
    ax.legend(frameon=False, fontsize="small")


def _draw_governing_run(axes, result: raysis.Result, turbine) -> None:
    """The run nearest the 50-year level, made again from its row."""
    run_id = (result.runs[OUTPUT] - result.estimate.value).abs().idxmin()
    x, window = result.inputs_of(run_id), turbine._chain.window
    series, stretch = turbine._time_series(x), turbine._chain.case(x, None).stretch
    kept, blades = series.time >= window.start, [series[f"RootMyb{blade}"] for blade in "123"]
    print(f"Run {run_id} at {x['wind_speed']:.1f} m/s gave {result.runs[OUTPUT][run_id]:.1f}")
    print(f"and now {np.max(blades, axis=0)[kept].max():.1f}")
    time = np.arange(round(window.end / stretch.step_s)) * stretch.step_s
    on_rotor = stretch.wind[0][: len(time), stretch.grid.within(63)].mean(axis=1)
    axes["wind"].plot(time, on_rotor, color="k", lw=1, label="wind over the rotor (m/s)")
    axes["wind"].plot(series.time, series["BldPitch1"], color="0.55", lw=1, label="pitch (degrees)")
    axes["wind"].legend(frameon=False, fontsize="small")
    axes["wind"].set_title(
        f"The governing run, at a mean of {x['wind_speed']:.1f} m/s", size="medium"
    )
    for blade in blades:
        axes["load"].plot(series.time, blade, lw=0.8)
    axes["load"].set(xlabel="seconds; the window is shaded", ylabel="root moments\n(kN·m)")
    for name in ("wind", "load"):
        axes[name].axvspan(window.start, window.end, color="0.92", zorder=0)


if __name__ == "__main__":
    main()
