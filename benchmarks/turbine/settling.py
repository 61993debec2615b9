"""Windows against the same stretch of a full-length run. The deck must output Azimuth.

A window that starts at another rotor speed ends at another azimuth. That is harmless, since its
first azimuth is uniform, but would hide what is measured here. So each window is run twice, the
second time from the azimuth that brings it into step with the full-length run.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.turbine.fields import edited, turbsims_normals
from benchmarks.turbine.ordinary import END_S, design
from benchmarks.turbine.rig import Rig, between
from simulators.nrel import TimeSeries
from simulators.nrel._window import Window

DISCARDS_S = (10, 15, 20, 30)
WINDOW_S = 10
RUNS, LEAST_SPEED = 20, 10
EARLIEST_S, UNCHOSEN_S = 100, 300
CHANNELS = ("RootMyb#", "TwrBsMyt", "TwrBsMxt")


def run(rig: Rig) -> None:
    cases = design().query(f"wind_speed > {LEAST_SPEED}")[:RUNS]
    rows = [row for case in cases.itertuples() for row in _errors(rig, case.wind_speed, case.seed)]
    errors = pd.DataFrame(rows).groupby(["channel", "stretch", "discard"]).error
    print("The window's maximum against the full-length run's, in %")
    print(errors.agg(["mean", "sem", "std", "min", "max"]).round(2).to_string())


def _errors(rig: Rig, speed: float, seed: int) -> Iterator[dict[str, object]]:
    whole, simulator = rig.seeded_run(speed, seed), rig.simulator(turbulence="noise")
    normals = turbsims_normals(rig.turbsim, edited(rig.wind_file(), URef=speed), seed)
    case = simulator._chain.case({"wind_speed": speed, "turbulence": normals}, None)

    def replay(start: int, seconds: int, turned: float) -> TimeSeries:
        wind = np.roll(case.stretch.wind, -round(start / case.stretch.step_s), axis=1)
        azimuth = (_azimuth(whole, start) + turned) % 360
        cut = case._replace(stretch=replace(case.stretch, wind=wind, azimuth_deg=azimuth))
        return rig.stored(
            f"window-{seed}-{start}-{seconds}-{turned:.2f}",
            lambda: (
                simulator._chain.simulate(
                    cut, Window(0, seconds, simulator._chain.window.step), every_channel=True
                ).series
            ),
        )

    def in_step(start: int, discard: int) -> TimeSeries:
        lag = _azimuth(whole, start + discard) - _azimuth(replay(start, discard, 0), discard)
        return replay(start, discard + WINDOW_S, lag)

    def compared(stretch: str, window: TimeSeries, start: int, discard: int) -> Iterator[dict]:
        for channel in (name for name in CHANNELS if name.replace("#", "1") in whole.names):
            true = between(whole, channel, start + discard, start + discard + WINDOW_S).max()
            error = 100 * (between(window, channel, discard, discard + WINDOW_S).max() / true - 1)
            yield {"channel": channel, "stretch": stretch, "discard": discard, "error": error}

    # The run's largest load comes one or two seconds into the window, where it has settled least.
    highest = between(whole, "RootMyb#", EARLIEST_S, END_S - WINDOW_S).argmax()
    kept_from = int(EARLIEST_S + highest * simulator._chain.window.step) - 1
    unchosen = in_step(UNCHOSEN_S, max(DISCARDS_S))
    for discard in DISCARDS_S:
        start = kept_from - discard
        yield from compared("at the peak", in_step(start, discard), start, discard)
        yield from compared("anywhere", unchosen, UNCHOSEN_S, discard)


def _azimuth(series: TimeSeries, time: float) -> float:
    return float(series["Azimuth"][np.abs(series.time - time).argmin()])
