import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats


@pytest.fixture(scope="session")
def normal():
    return {"a": stats.norm(), "b": stats.norm()}


@pytest.fixture(scope="session")
def record():
    """Makes three-hour states from a known model, with AR(1) normal scores."""

    def make(count=6000, phi=0.0, seed=0):
        noise = np.random.default_rng(seed).standard_normal((2, count))
        u = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise)
        hs = stats.weibull_min(1.5, scale=2).ppf(stats.norm.cdf(u[0]))
        tz = np.exp(1.1 + 0.6 * hs**0.5 + (0.08 + 0.15 * np.exp(-0.3 * hs)) * u[1])
        times = pd.date_range("2001-01-01", periods=count, freq="3h", name="time")
        return pd.DataFrame({"hs": hs, "tz": tz}, times)

    return make
