"""`check`'s forecast of a campaign's duration, from its trial run."""

import math
from datetime import timedelta

from raysis._core.rounds import Outcome, Run
from raysis._engine.problem import Problem
from raysis._engine.runner import Runner
from raysis._engine.waves import Waves

_BATCH_TRIAL_SECONDS = 2.0  # if a vectorised simulator turns out to gain nothing from a batch
_SMALLEST_TRIAL_BATCH = 3


def forecast(problem: Problem, workers: int, runner: Runner, run: Run, trial: Outcome) -> str:
    waves = Waves.of(problem, workers)
    per_call = _seconds_per_call(problem.budget / waves.calls, runner, run, trial.seconds)
    duration = timedelta(seconds=round(waves.count * per_call))
    lines = [f"At that rate, {problem.budget:,} runs on {workers} workers take about {duration}."]
    if waves.count > math.ceil(waves.calls / workers):
        why = f"They go in {len(waves.stops):,} rounds, which wait for earlier ones"
        if waves.on_demand:
            why = f"At most {waves.at_once:,} go at once, so that the rest can learn from them"
        busy = max(round(waves.calls / waves.count), 1)
        lines.append(
            f"{why}: {waves.count:,} calls of the simulator follow one another, "
            f"and about {busy:,} of the workers are busy on average."
        )
    lines.append("Planning adds to that, and so do runs that are slower than the trial.")
    if problem.may_stop_early:
        lines.append("The study ends sooner if it reaches its precision.")
    return "\n".join(lines)


def _seconds_per_call(runs: float, runner: Runner, run: Run, alone: float) -> float:
    """A vectorised simulator's time is taken as a line through that of one run and of a batch."""
    if runs <= 1:
        return alone
    affordable = max(_BATCH_TRIAL_SECONDS / max(alone, 1e-9), _SMALLEST_TRIAL_BATCH)
    size = math.ceil(min(runs, affordable))
    ended = runner.run_chunk([run._replace(id=k, seed=run.seed + k) for k in range(size)])
    together = sum(each.seconds for each in ended)
    if len(ended) < 2:
        return together * runs
    per_run = max(together - alone, 0.0) / (len(ended) - 1)
    return together + per_run * (runs - len(ended))
