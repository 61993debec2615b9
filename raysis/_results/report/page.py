"""What goes into the report. The template escapes all of it, so users' names and logs stay text."""

from __future__ import annotations

import base64
import io
import json
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from raysis._core.errors import SetupError
from raysis._results import figures
from raysis._results.summary import Summary
from raysis._store.folder import Folder

_MOST_PLACEMENTS = 6
_MOST_PAIRS = 10
_MOST_CAUSES = 20
_MOST_IDS = 12


class Picture(NamedTuple):
    """A PNG in base64, or else why there is none."""

    png: str
    missing: str


def render(summary: Summary, folder: Folder | None) -> str:
    analysis = summary.analysis
    manifest, facts = analysis.manifest, summary.as_dict()
    names = list(manifest["definition"]["inputs"])
    ranked = list(facts["importance"] or names)

    def picture(plot: Callable[..., Any], *more: Any, height: float = 3.6) -> Picture:
        return _picture(lambda ax: plot(summary, *more, ax=ax), height)

    templates = Environment(
        loader=PackageLoader("raysis._results", "."), autoescape=True, undefined=StrictUndefined
    )
    return templates.get_template("report.html").render(
        title=folder.path.name if folder else "Study",
        answer=summary.answer(),
        state=folder.state(manifest)
        if folder
        else "finished"
        if manifest["finished"]
        else "stopped",
        details=summary.details(),
        splits=analysis.splits,
        warnings=summary.warnings,
        extrapolation=summary.extrapolation,
        curve=picture(figures.exceedance, height=4.4),
        convergence=picture(figures.convergence),
        placements={
            n: picture(figures.placement, n, height=2.6) for n in ranked[:_MOST_PLACEMENTS]
        },
        metamodel=picture(figures.metamodel),
        importance=picture(figures.importance, height=2.8)
        if len(names) + analysis.splits > 1
        else None,
        pairs=summary.explanation.pair_frequency()[:_MOST_PAIRS].to_dict(),
        failures=_failures(analysis.failures, folder),
        workers=picture(figures.workers, height=2.6),
        settings=_settings(manifest),
    )


def _picture(draw: Callable[[Any], Any], height: float) -> Picture:
    figure, content = Figure((7.5, height), layout="constrained"), io.BytesIO()
    try:
        draw(figure.subplots())
    except SetupError as error:
        return Picture("", str(error))
    figure.savefig(content, format="png", dpi=130)
    return Picture(base64.b64encode(content.getvalue()).decode(), "")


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


def _settings(manifest: dict[str, Any]) -> dict[str, str]:
    definition = manifest["definition"]
    settings = {key: definition[key] for key in ("seed", "target", "method", "simulator")}
    for name, about in definition["inputs"].items():
        settings[f"input {name}"] = about["table"] or "defined in Python"
    for name, shape in definition.get("noise", {}).items():
        settings[f"input {name}"] = {"noise": shape}
    kept: tuple[str, ...] = ("budget", "precision", "on_failure", "retries", "versions")
    kept += tuple(key for key in ("later_versions", "units", "amendments") if manifest[key])
    return {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in (settings | {key: manifest[key] for key in kept}).items()
    }
