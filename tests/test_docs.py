"""The docs' snippets and the examples are run, so that they cannot drift from the product."""

import re
import tomllib
from pathlib import Path

import matplotlib
import pytest

from raysis import SetupError, Study
from raysis._study.study_file import read_study_file

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STUDIES = [
    path for path in sorted((ROOT / "examples").rglob("*.toml")) if "[simulator" in path.read_text()
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_a_pages_python_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    """Inline, which gives Ray's numbers without its start."""
    if page.name == "openfast.md":
        pytest.skip("these snippets need the user's own deck, and TurbSim and OpenFAST")
    run = Study.run
    monkeypatch.setattr(Study, "run", lambda *a, **k: run(*a, **k | {"executor": "inline"}))
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_toml_parses(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_an_example_runs_or_asks_only_for_its_deck(path):
    if "[simulator.openfast]" in path.read_text():
        with pytest.raises(SetupError, match=r"deck|pip install rosco"):
            read_study_file(path, None)
        return
    file = read_study_file(path, None)
    budget = 40 if "[simulator.command]" in path.read_text() else min(file.budget, 1000)
    budget = 150 if "[targets." in path.read_text() else budget
    result = file.study.run(budget, executor="inline", keep_runs=0)
    assert all(each.low <= each.value <= each.high for each in result.estimates.values())
    assert set(result.runs.status) == {"ok"}
