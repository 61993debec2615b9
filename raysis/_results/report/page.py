"""What goes into the report. The template escapes all of it, so users' names and logs stay text."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from raysis._results import figures
from raysis._results.design_loads import in_words
from raysis._results.overview import Overview
from raysis._results.reliability import in_figures
from raysis._results.report import facts
from raysis._results.report.governing_part import governing
from raysis._results.report.method_text import method_paragraph
from raysis._results.report.pictures import Picture, side_by_side
from raysis._results.report.terms import Glossary
from raysis._results.summary import Summary
from raysis._store.folder import Folder
from raysis._store.kept import Shelf

_MOST_DRAWN = 40  # targets
_MOST_PLACEMENTS = 6
_MOST_PAIRS = 10
_MOST_CAUSES = 20
_MOST_IDS = 12


def render(overview: Overview, folder: Folder | None, shelf: Shelf | None) -> str:
    leading, summaries = overview.leading, overview.summaries
    analysis, manifest = leading.analysis, leading.analysis.manifest
    drawn = list(summaries)[:_MOST_DRAWN]
    state = "finished" if manifest["finished"] else "stopped"
    templates = Environment(
        loader=PackageLoader("raysis._results.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
    )
    glossary = Glossary(splits=analysis.splits)
    templates.globals |= {"in_words": in_words, "in_figures": in_figures, "glossary": glossary}
    return templates.get_template("page.html").render(
        title=folder.path.name if folder else "Study",
        state=folder.state(manifest) if folder else state,
        overview=overview,
        about=analysis.about,
        of_loads=any(each.analysis.target._answers_with_level for each in summaries.values()),
        method=method_paragraph(overview),
        inputs=list(facts.input_rows(analysis)),
        governing={k: governing(each, shelf, drawn=k in drawn) for k, each in summaries.items()},
        record=facts.record(analysis),
        evidence={name: _evidence(summaries[name], len(summaries) == 1) for name in drawn},
        **_steering(leading),
        failures=_failures(analysis.shared_failures, folder),
        workers=side_by_side(partial(figures.workers, leading), height=2.4),
        settings=facts.settings(analysis),
    )


def _evidence(summary: Summary, alone: bool) -> list[Picture]:
    plots = [figures.exceedance] * summary.analysis.target._is_of_tail + [figures.convergence]
    drawings = [partial(plot, summary) for plot in plots]
    if alone:
        return [side_by_side(drawing, height=3.6) for drawing in drawings]
    return [side_by_side(*drawings, height=2.8 if len(drawings) > 1 else 2.2)]


def _steering(summary: Summary) -> dict[str, Any]:
    analysis, explanation = summary.analysis, summary.explanation
    names = list(analysis.manifest["definition"]["inputs"])
    ranked = list(explanation.noted_importance or names)[:_MOST_PLACEMENTS]
    importance = None
    if len(names) + analysis.splits > 1:
        height = min(1.0 + 0.3 * len(names), 3.4)
        importance = side_by_side(partial(figures.importance, summary), height=height)
    return {
        "placements": {
            name: side_by_side(partial(figures.placement, summary, name), height=2.1)
            for name in ranked
        },
        "metamodel": side_by_side(partial(figures.metamodel, summary)),
        "importance": importance,
        "pairs": explanation.pair_frequency()[:_MOST_PAIRS].to_dict(),
    }


def _failures(causes: dict[int, str], folder: Folder | None) -> list[dict[str, Any]]:
    by_cause = defaultdict(list)
    for run_id, cause in causes.items():
        by_cause[cause].append(run_id)
    commonest = sorted(by_cause.items(), key=lambda item: -len(item[1]))[:_MOST_CAUSES]
    return [
        {
            "cause": cause,
            "count": len(ids),
            "ids": ids[:_MOST_IDS],
            "log": folder.read_log(ids[0]) if folder else "",
        }
        for cause, ids in commonest
    ]
