"""Calling the user's simulator, and turning whatever it does into outcomes."""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from raysis._core.errors import RaysisError, RunFailed
from raysis._core.rounds import Kept, Outcome, Run
from raysis._core.suggest import unknown
from raysis._engine.transcripts import Transcript, joined
from raysis._engine.vectorised import Vectorised
from raysis._inputs.noise import NoiseBuilder

Simulator = Callable[[dict[str, Any], np.random.Generator], Any]

DEFAULT_OUTPUT = "y"
_LONGEST_CHUNK_SECONDS = 0.25
_LONGEST_CAUSE = 500
_BATCH_BYTES = 2**27  # of noise, in one call of a vectorised simulator


class _Misnamed(RunFailed):
    """The outputs are fine, but the target does not say which one it means."""


@dataclass(frozen=True)
class Runner:
    simulator: Simulator
    outputs: Sequence[str | None]
    """Those that the targets are about."""
    noise: NoiseBuilder

    def run_chunk(self, runs: Sequence[Run], transcript: Transcript | None = None) -> list[Outcome]:
        """Run in order, leaving the rest undone once finished work has waited long unsaved."""

        def heard(run: Run, carry_out: Callable[[], list[Outcome]]) -> list[Outcome]:
            if transcript is None:
                return carry_out()
            transcript.begin(run.id)
            ended = carry_out()
            if printed := transcript.end():
                ended[0] = ended[0]._replace(log=joined(printed, ended[0].log))
            return ended

        if runs and runs[0].keep:
            return heard(runs[0], lambda: [self._keeping(runs[0])])
        if isinstance(self.simulator, Vectorised) and len(runs) > 1:
            with suppress(Exception):  # run singly, to find which of them it was
                fitting = max(_BATCH_BYTES // max(self.noise.bytes_per_run, 1), 1)
                return heard(runs[0], partial(self._together, self.simulator, runs[:fitting]))
        deadline = time.monotonic() + _LONGEST_CHUNK_SECONDS
        outcomes = []
        for run in runs:
            outcomes += heard(run, partial(self._alone, run))
            if time.monotonic() > deadline:
                break
        return outcomes

    def _alone(self, run: Run) -> list[Outcome]:
        return [self._outcome(run, self._simulate)]

    def _together(self, simulator: Vectorised, runs: Sequence[Run]) -> list[Outcome]:
        started, clock = time.time(), time.perf_counter()
        rows = simulator._seeded_rows(
            list(map(self.noise.inputs_of, runs)), [run.seed for run in runs]
        )
        each = (time.perf_counter() - clock) / len(runs)
        ended = [
            self._outcome(run, lambda _, row=row: row)  # type: ignore[misc]
            for run, row in zip(runs, rows, strict=True)
        ]
        return [
            outcome._replace(started=started + place * each, seconds=each)
            for place, outcome in enumerate(ended)
        ]

    def _keeping(self, run: Run) -> Outcome:
        kept = []

        def simulate(run: Run) -> Any:
            x, rng = self.noise.inputs_of(run), np.random.default_rng(run.seed)
            outputs, series, files = self.simulator.governing_run(x, rng)  # type: ignore[attr-defined]
            columns = {str(name): np.asarray(each, dtype=float) for name, each in series.items()}
            if "time" not in columns or {y.shape for y in columns.values()} != {
                (columns["time"].size,)
            }:
                raise RunFailed("governing_run must give series of one length, 'time' among them")
            kept.append(Kept(columns, bytes(files or b"")))
            return outputs

        return self._outcome(run, simulate)._replace(kept=kept[0] if kept else None)

    def _simulate(self, run: Run) -> Any:
        return self.simulator(self.noise.inputs_of(run), np.random.default_rng(run.seed))

    def _outcome(self, run: Run, simulate: Callable[[Run], Any]) -> Outcome:
        started, clock = time.time(), time.perf_counter()
        try:
            outputs, cause = self._outputs(simulate(run))
            return Outcome(run.id, outputs, started, time.perf_counter() - clock, cause)
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, RaysisError) else ""
            cause = cause or f"{type(error).__name__}: {error}".removesuffix(": ")
            log = error.log if isinstance(error, RunFailed) else traceback.format_exc()
            seconds = time.perf_counter() - clock
            cause = cause[:_LONGEST_CAUSE].encode(errors="replace").decode()
            return Outcome(
                run.id, {}, started, seconds, cause, log, 1, isinstance(error, _Misnamed)
            )

    def _outputs(self, returned: Any) -> tuple[dict[str, float], str]:
        """With the cause of failure, if only some of the targets have theirs."""
        if returned is None:
            raise RunFailed("the simulator returned nothing (is a return statement missing?)")
        if not hasattr(returned, "items"):
            if len(self.outputs) > 1:
                raise _Misnamed(
                    "the simulator returns one number, and the targets ask for several outputs; "
                    "return a dict of them by name"
                )
            returned = {self.outputs[0] or DEFAULT_OUTPUT: returned}
        outputs = {str(name): _number(name, value) for name, value in returned.items()}
        names = [_named(output, outputs) for output in self.outputs]
        if not (missing := [name for name in names if math.isnan(outputs[name])]):
            return outputs, ""
        cause = f"the simulator returned NaN, or a masked value, for {missing[0]!r}"
        if missing == names:
            raise RunFailed(cause)
        return outputs, cause


def _named(output: str | None, outputs: Mapping[str, float]) -> str:
    if not outputs:
        raise RunFailed("the simulator returned no outputs")
    if output is None and len(outputs) > 1:
        raise _Misnamed(
            f"the simulator has several outputs ({', '.join(outputs)}); "
            "name one as the target's output"
        )
    if output is not None and output not in outputs:
        raise _Misnamed(f"the target asks for an {unknown('output', output, outputs)}")
    return output or next(iter(outputs))


def _number(name: object, value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if value is None or (np.ma.is_masked(value) and np.size(value) == 1):
        return math.nan
    try:
        if not isinstance(value, str | bytes):
            return float(np.asarray(value).item())
    except (TypeError, ValueError):
        pass
    raise RunFailed(f"the simulator returned {value!r:.60} for {name!r}, which is not one number")
