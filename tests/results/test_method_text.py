"""The report describes the method that ran, and no other."""

import numpy as np
import pytest
from scipy import stats

from raysis import AnyOf, Exceedance, Mean, Noise, Quantile, Result, Study
from raysis._results.report.method_text import method_paragraph
from raysis._results.report.terms import Glossary
from raysis.methods import SIS, SIS2, WAMKSIS, AdaptiveSIS, CrudeMC, SubsetSimulation

PLAIN = {"a": stats.norm(), "b": stats.norm()}
NOISE = {"z": Noise(2)}
MARKS = {
    "product of the shares",
    "balance heuristic",
    "crude Monte Carlo",
    "several times each",
    "metamodel fitted to the runs so far",
    "No metamodel",
    "published form",
    "a pilot that trains",
    "kernel regressions",
    "scaled to sum to one",
    "never run",
    "corrected by what the runs show",
    "not from the chains",
    "one margin",
    "pooled from",
}


def total(x, rng):
    return sum(np.sum(each) for each in x.values()) + 0.1 * rng.normal()


def flat(x, threshold):
    return np.full(len(x["a"]), 0.1)


def result(method=None, inputs=PLAIN, target=None, simulator=total, seed=0, **options):
    study = Study(simulator, inputs, target or Exceedance(2), method=method, seed=seed, **options)
    return study.run(61, executor="inline")


def marks(found):
    return {mark for mark in MARKS if mark in method_paragraph(found._overview)}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {"metamodel fitted to the runs so far"}),
        ({"simulator": lambda x, rng: 0.0}, {"No metamodel"}),
        ({"inputs": NOISE}, {"balance heuristic"}),
        ({"inputs": NOISE, "target": Mean()}, {"crude Monte Carlo"}),
        (
            {"inputs": NOISE, "target": {"tail": Quantile(0.1), "mean": Mean()}},
            {"balance heuristic", "not from the chains"},
        ),
        (
            {"target": Mean()},
            {"metamodel fitted to the runs so far", "corrected by what the runs show"},
        ),
        ({"method": SubsetSimulation()}, {"product of the shares"}),
        ({"method": CrudeMC(), "target": Mean()}, {"crude Monte Carlo"}),
        ({"method": CrudeMC(replications=3)}, {"crude Monte Carlo", "several times each"}),
        (
            {"method": CrudeMC(), "target": AnyOf(Exceedance(2))},
            {"crude Monte Carlo", "one margin"},
        ),
        ({"method": SIS2(metamodel=flat)}, {"published form"}),
        (
            {"method": SIS(metamodel=lambda x, level: 0.5 * (x["a"] > 0) * (level < 9))},
            {"published form", "never run"},
        ),
        ({"method": SIS()}, {"published form", "a pilot that trains"}),
        ({"method": WAMKSIS()}, {"published form", "a pilot that trains", "kernel regressions"}),
        (
            {"method": AdaptiveSIS(metamodel=flat, self_normalised=True)},
            {"published form", "scaled to sum to one"},
        ),
    ],
)
def test_each_claim_is_made_only_of_the_studies_that_it_holds_for(settings, expected):
    assert marks(result(**settings)) == expected


def test_pooled_studies_are_said_to_be_pooled():
    pooled = Result.pool([result(CrudeMC(), seed=seed) for seed in range(2)])
    assert marks(pooled) == {"crude Monte Carlo", "pooled from"}


@pytest.mark.parametrize(
    ("on_failure", "words"), [("bound", "no upper end"), ("exceed", "largest output seen")]
)
def test_failed_runs_in_a_mean_are_described_as_they_were_counted(on_failure, words):
    def failing(x, rng):
        return np.nan if x["a"] > 1 else x["a"]

    found = result(CrudeMC(), target=Mean(), simulator=failing, on_failure=on_failure)
    assert words in method_paragraph(found._overview)
    assert "passing the level" not in method_paragraph(found._overview)


def test_splittings_design_point_is_not_credited_to_a_model():
    assert "model" in Glossary(splits=False).new_in("design point")["Design point"]
    assert "weighted mean" in Glossary(splits=True).new_in("design point")["Design point"]
