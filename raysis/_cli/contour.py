"""The `raysis contour` command."""

import warnings
from enum import StrEnum
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from raysis._cli.terminal import keeping_stdout, print_json
from raysis._core.errors import RaysisWarning, SetupError

_USUAL_PERIODS = ["1 year", "20 years"]


class Method(StrEnum):
    direct = "direct"
    iform = "iform"
    isorm = "isorm"


def contour(
    sources: Annotated[
        list[Path], typer.Argument(help="Measured data (text or xlsx), or one study file (TOML).")
    ],
    return_period: Annotated[
        list[str] | None,
        Option(help="With its unit; repeatable. Default: '1 year' and '20 years', or the target."),
    ] = None,
    state_duration: Annotated[
        str | None, Option(help="With its unit, as '3 hours'. Default: the data's time step.")
    ] = None,
    poe: Annotated[list[float] | None, Option(help="A probability per state; repeatable.")] = None,
    method: Annotated[Method, Option(help="How to draw the contour.")] = Method.direct,
    adjust: Annotated[
        bool, Option("--adjust", help="Resize it until its visibility bound meets the target.")
    ] = False,
    out: Annotated[
        Path | None, Option(help="The folder for CSV and plot. Default: NAME_contours here.")
    ] = None,
    seed: Annotated[int, Option(help="For sampling, resampling and simulating.")] = 0,
    column: Annotated[
        list[str] | None, Option(help="Twice: the first input's column, then the second's.")
    ] = None,
    marginal: Annotated[
        str | None,
        Option(help="shifted_exponentiated_weibull (default), exponentiated_weibull or weibull."),
    ] = None,
    conditional: Annotated[str | None, Option(help="auto (default), lognormal or weibull.")] = None,
    by: Annotated[str | None, Option(help="Fit by season, month or a column's values.")] = None,
    sectors: Annotated[int | None, Option(help="Split --by's directions into this many.")] = None,
    resamples: Annotated[int, Option(help="For the band of a fit; 0 for none.")] = 199,
    block: Annotated[str | None, Option(help="Resampled blocks' length, as '60 days'.")] = None,
    decimal: Annotated[str | None, Option(help="The data's decimal mark, if ambiguous.")] = None,
    date_order: Annotated[str | None, Option(help="dmy, mdy or ymd, if ambiguous.")] = None,
    encoding: Annotated[str | None, Option(help="The data's encoding, as cp1251.")] = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet.")] = None,
    gaps: Annotated[list[float] | None, Option(help="A code for a gap; repeatable.")] = None,
    real: Annotated[
        list[float] | None, Option(help="A measurement that looks like such a code; repeatable.")
    ] = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Run the study file's simulator along the contour.")
    ] = False,
    points: Annotated[int, Option(help="Conditions to simulate.")] = 36,
    replications: Annotated[int, Option(help="Runs at each condition.")] = 10,
    fractile: Annotated[float, Option(help="Of those runs, taken as the response.")] = 0.5,
    long_term: Annotated[
        Path | None, Option(help="A study folder whose quantile to set beside the response.")
    ] = None,
    workers: Annotated[int | None, Option(help="Runs at once.")] = None,
    address: Annotated[str | None, Option(help="A Ray cluster's host:port.")] = None,
    executor: Annotated[str, Option(help="ray or inline.")] = "ray",
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Draw environmental contours from measured data or from a study file's two inputs."""
    from raysis.contours import _job, fit

    source, model, found = sources[0], None, []
    out = out or Path(f"{source.name.split('.')[0]}_contours")
    from_study = source.suffix.lower() == ".toml"
    fitting: dict[str, Any] = {
        "columns": column,
        "marginal": marginal,
        "conditional": conditional,
        "by": by,
        "sectors": sectors,
        "decimal": decimal,
        "date_order": date_order,
        "encoding": encoding,
        "sheet": sheet,
        "gaps": gaps,
        "real": real,
    }
    fitting = {key: value for key, value in fitting.items() if value is not None}
    periods = return_period or ([] if poe or from_study else _USUAL_PERIODS)
    if from_study and (fitting or block or len(sources) > 1):
        raise SetupError("a study file comes alone, without data or the options of a fit")
    if (simulate and not from_study) or (long_term and not simulate):
        raise SetupError("--simulate needs a study file, and --long-term needs --simulate")
    if state_duration and not periods:
        raise SetupError("--state-duration needs --return-period")
    targets: list[dict[str, Any]] = [
        *({"return_period": period, "state_duration": state_duration} for period in periods),
        *({"poe": each} for each in poe or []),
    ]
    with warnings.catch_warnings():
        # Named warnings are printed with the result that they belong to.
        warnings.filterwarnings(
            "ignore", r"[a-z_]+: ", RaysisWarning, r"raysis\.(contours\._(fit|job|contour)|_cli)"
        )
        if from_study:
            contours = _job.study_contours(source, targets, method.value, seed)
        else:
            model = fit(sources, **fitting)
            band: dict[str, Any] = {"resamples": 0 if adjust else resamples, "block": block}
            contours = [model.contour(**t, **band, method=method.value, seed=seed) for t in targets]
        if adjust:
            contours = [each.adjusted(seed=seed) for each in contours]
        if simulate:
            runs = {"points": points, "replications": replications, "fractile": fractile}
            where = {"workers": workers, "address": address, "executor": executor, "seed": seed}
            with keeping_stdout():
                found = [
                    _job.simulated(c, source, out, long_term, **runs, **where) for c in contours
                ]
        files = _job.write_files(out, contours, model, found)
    pairs = list(zip_longest(contours, found))
    if as_json:
        print_json(
            {
                "contours": [_job.summary(*pair) for pair in pairs],
                "diagnostics": model.diagnostics.to_dict("records") if model else [],
                "warnings": model.warnings if model else {},
                "files": [str(file) for file in files],
            }
        )
    else:
        shown = [model, *(each for pair in pairs for each in pair), f"Folder: {out}"]
        print(*(each for each in shown if each is not None), sep="\n\n")
