import numpy as np
import pytest
from scipy import stats

from raysis import CampaignStopped, Quantile, SetupError, Study, Vectorised

INPUTS = {"x": stats.norm()}


def run(simulator):
    study = Study(simulator, INPUTS, Quantile(0.01, output="y"), seed=1, retries=0)
    return study.run(200, executor="inline")


@pytest.mark.parametrize("batch", [1, 7, 256])
def test_any_batch_gives_the_numbers_of_the_plain_simulator(batch):
    sizes = []

    def together(x, rngs):
        sizes.append(len(rngs))
        return {"y": x["x"] + [rng.normal() for rng in rngs], "other": -x["x"]}

    result = run(Vectorised(together, batch=batch))
    assert result.estimate == run(lambda x, rng: x["x"] + rng.normal()).estimate
    assert result.runs.other.equals(-result.runs.x)
    assert sum(sizes) == 200
    assert min(batch, 10) <= max(sizes) <= batch


def test_one_bad_run_does_not_fail_its_batch():
    def together(x, rngs):
        if (x["x"] < -2).any():
            raise ValueError("too calm")
        return np.where(x["x"] > 3, np.nan, x["x"])

    runs = run(Vectorised(together)).runs
    assert (runs.status == "failed").equals(~runs.x.between(-2, 3))
    assert len(set(runs.cause)) == 3


def test_a_wrong_shape_or_batch_is_named():
    with pytest.raises(CampaignStopped, match="one number for each"):
        run(Vectorised(lambda x, rngs: 1.0))
    with pytest.raises(SetupError, match="batch must be"):
        Vectorised(print, batch=0)
