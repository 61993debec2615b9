import json
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from benchmarks.contours.geometry import HS
from raysis import SetupError
from raysis._cli.app import app

EXAMPLES = Path(__file__).parents[2] / "examples" / "contours"
STUDY = EXAMPLES / "west_of_shetland.toml"


@pytest.fixture
def contour(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return lambda *arguments: CliRunner().invoke(
        app, ["contour", *map(str, arguments)], catch_exceptions=False
    )


def test_a_buoy_file_as_it_is(contour, metocean):
    told = json.loads(contour(metocean / "ndbc_44007.txt", "--resamples", 0, "--json").stdout)
    assert [each["poe"] for each in told["contours"]] == pytest.approx([1 / 8766, 1 / 175320])
    assert pd.read_csv("ndbc_44007_contours/contour_20_years.csv")["hs"].max() > 7.10
    assert Path("ndbc_44007_contours/contours.png").read_bytes().startswith(b"\x89PNG")


def test_a_saved_fit_draws_the_same_contour(contour, record):
    record(1500).to_csv("site.csv")
    options = "--poe", 0.01, "--method", "isorm"
    assert "band for fitting" in contour("site.csv", *options, "--resamples", 39).stdout
    contour("site_contours/inputs.toml", *options)
    fitted, saved = (Path(f"{n}_contours/contour_poe_0.01.csv") for n in ("site", "inputs"))
    assert fitted.read_text() == saved.read_text()


def test_the_example_study_is_drawn_and_simulated(contour):
    options = "--simulate", "--executor", "inline", "--points", 8, "--json"
    (told,) = json.loads(contour(STUDY, *options).stdout)["contours"]
    assert told["highest"]["hs"]["value"] == pytest.approx(HS.isf(told["poe"]), abs=0.02)
    table = pd.read_csv("west_of_shetland_contours/contour_25_years_responses.csv")
    assert table["response"].max() == pytest.approx(told["response"])


def test_the_example_of_a_fit_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["from_data.py"])
    assert runpy.run_path(str(EXAMPLES / "from_data.py"))["contour"].band.covers == "fitting"
    assert (tmp_path / "contour.png").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "cannot read it"),
        ([STUDY, "--poe", 0.5], "below 0.5"),
        ([STUDY, "--return-period", 25], "a number and a unit"),
        ([STUDY, "--by", "season"], "options of a fit"),
        (["site.csv", "--simulate"], "needs a study file"),
    ],
)
def test_bad_commands_name_their_cause(contour, arguments, cause):
    with pytest.raises(SetupError, match=cause):
        contour(*arguments)
