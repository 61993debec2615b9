"""Fit a record and draw its contour: python from_data.py [DATA FILE].

With no file it uses a stand-in record: three correlated years drawn from a known model.
"""

import sys

import numpy as np
import pandas as pd
from scipy import signal, stats

from raysis import contours


def standin_record():
    times = pd.date_range("2020-01-01", "2022-12-31", freq="3h")
    noise = np.random.default_rng(1).standard_normal((2, len(times)))
    u = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], noise)
    hs = stats.exponweib(2.0, 1.1, scale=1.3).ppf(stats.norm.cdf(u[0]))
    return pd.DataFrame({"hs": hs, "tz": np.exp(1.1 + 0.9 * hs**0.25 + 0.15 * u[1])}, times)


model = contours.fit(sys.argv[1:] or standin_record())
contour = model.contour(return_period="10 years", method="iform", resamples=39, seed=1)
print(model, contour, contour.compare(model.data), sep="\n\n")
model.save("inputs.toml")
contour.plot(data=model.data).figure.savefig("contour.png")
