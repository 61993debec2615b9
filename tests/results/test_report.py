from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from raysis import Exceedance, Quantile, RunFailed, SetupError, Study, iec_inputs, plots
from tests import channels

NASTY = "<script>$\\oops{$</script>"
INPUTS = {NASTY: stats.norm(), "=tz": stats.lognorm(0.2)}


def simulate(x, rng):
    if rng.random() < 0.01:
        raise RunFailed('=HYPERLINK("x");=1+1', log="<img src=x onerror=alert(1)>")
    return {"-load": x[NASTY] * x["=tz"] + 0.3 * rng.normal()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("study")
    Study(simulate, INPUTS, Quantile(0.01), seed=1, path=path).run(400, executor="inline")
    return path


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_users_text_stays_text(folder, cli):
    assert cli("report", folder).returncode == 0
    page = Page(folder / "report.html")
    assert str(Study.open(folder).result.estimate) in page.text
    assert all(text in page.text for text in (NASTY, "onerror=alert(1)", "failed_runs", "numpy"))
    sources = [attrs["src"] for _, attrs in page.tags if "src" in attrs]
    assert len(sources) == 7
    assert all(source.startswith("data:image/png;base64,") for source in sources)
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}
    assert "<script>" not in Study.open(folder).result._repr_html_()


def test_a_study_with_no_run_yet_has_a_report(tmp_path):
    study = Study(None, {"x": stats.norm()}, Exceedance(3), path=tmp_path)
    study.ask(100)
    study.result.report(tmp_path / "report.html")
    text = Page(tmp_path / "report.html").text
    assert "no estimate yet" in text
    assert "short of its budget" in text


def test_a_target_out_of_reach_shows_the_labelled_extrapolation():
    study = Study(
        lambda x, rng: x["x"] / 9 + rng.gumbel(), {"x": stats.norm()}, Quantile(1e-7), seed=0
    )
    result = study.run(400, executor="inline")
    assert list(result.design_loads.basis) == ["extrapolated"]
    ax = plots.exceedance(result, Figure().subplots())
    assert ax.get_yscale() == "log"
    assert "extrapolation (a model, not sampled)" in ax.get_legend_handles_labels()[1]
    assert ax.get_ylim()[0] < 1e-7


def test_plots_draw_the_results_own_numbers_on_the_axes_given(folder):
    result, (first, second, third) = Study.open(folder).result, Figure().subplots(3)
    assert plots.convergence(result, first).lines[0].get_ydata()[-1] == result.estimate.value
    own, edges, _ = plots.placement(result, "=tz", second).patches[1].get_data()
    np.testing.assert_allclose(own[1:-1], np.diff(INPUTS["=tz"].cdf(edges))[1:-1], atol=2e-3)
    under_way, edges, _ = plots.workers(result, third).patches[0].get_data()
    assert under_way @ np.diff(edges) == pytest.approx(result.runs.seconds.sum(), rel=1e-6)


def test_exports_hold_the_numbers_and_no_formulas(folder, tmp_path, cli):
    result = Study.open(folder).result
    cli("export", folder, "--runs", "runs.csv", "--curve", "curve.parquet")
    runs = pd.read_csv(tmp_path / "runs.csv")
    np.testing.assert_allclose(runs["'-load"], result.runs["-load"], rtol=1e-12)
    assert "'=tz" in runs
    assert set(runs.cause.dropna()) == {'\'=HYPERLINK("x"),=1+1'}
    curve = pd.read_parquet(tmp_path / "curve.parquet")
    assert curve.equals(result.curve())
    assert curve.poe[10] == result.poe(curve.level[10]).value
    result.export(runs=tmp_path / "runs.parquet")
    assert pd.read_parquet(tmp_path / "runs.parquet").set_index("id").equals(result.runs)
    with pytest.raises(SetupError, match=r"\.csv or \.parquet"):
        result.export(runs=tmp_path / "runs.xls")


def test_the_report_opens_with_the_design_loads_and_explains_its_terms(tmp_path):
    simulator = channels.Recording()
    simulator.about = {"stand_in": True, "state_duration": 600, "programs": {"Solver": "v7.1"}}
    targets = channels.TARGETS | {NASTY: Quantile.from_return_period("1 week", output="north")}
    inputs = channels.INPUTS | iec_inputs("II", "A")
    result = channels.study(simulator, inputs, targets).run(600, executor="inline")
    result.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    east = result.estimates["east"].value
    in_order = ["stand-in", "kN", f"{east:.3f}", "sampled", "1.25", f"{1.25 * east:.3f}", NASTY]
    assert "multiplied by 1.25" in page.text
    in_order += [
        "1 week",
        "Return period:",
        "Sampled:",
        "Method",
        "IEC class II: Rayleigh",
        "Governing runs",
    ]
    in_order += ["Contemporaneous", "Report written", "v7.1"]
    rest = page.text.partition("Design loads")[2]
    for text in in_order:
        assert text in rest
        rest = rest.partition(text)[2]
    assert page.text.count("Metamodel:") == 1
    assert '{"' not in page.text
    assert "script" not in {tag for tag, _ in page.tags}
    ax = plots.governing_run(result["east"], ax=Figure().subplots())
    assert ax.lines[0].get_ydata().max() == pytest.approx(result.governing_runs.east.iloc[0])
    assert ax.lines[-1].get_ydata()[0] == east
    result.export(loads=tmp_path / "loads.csv", curve=tmp_path / "curves.csv")
    assert pd.read_csv(tmp_path / "loads.csv").value[0] == pytest.approx(east)
    assert set(pd.read_csv(tmp_path / "curves.csv").target) == set(targets)
