"""When failed runs end a campaign, and which of them the next campaign tries again."""

from collections import Counter
from collections.abc import Mapping

from raysis._core.rounds import Outcome
from raysis._estimates.estimator import OnFailure
from raysis._store.ledger import Ledger

_FIRST_RUNS = 12
_SMALLEST_TELLING_ROUND = 8


def reason_to_stop(ledger: Ledger, fresh: list[Outcome], on_failure: OnFailure) -> str | None:
    """Why the campaign should end, given the failures that just came in."""
    if not fresh:
        return None
    if not ledger.has_success:
        for outcome in fresh:
            if outcome.misnamed:
                return outcome.cause
        # By id, not by arrival: where failures are quick, the first to arrive are all failures.
        ended = {i: outcome for each in ledger.outcomes.values() for i, outcome in each.items()}
        first = range(min(_FIRST_RUNS, len(ledger.plans[0])))
        if all(i in ended for i in first):
            return f"the first {len(first)} runs all failed. {_commonest(ended)}"
    if on_failure == "stop":
        return f"run {fresh[0].id} failed, and on_failure is 'stop': {fresh[0].cause}"
    if on_failure != "exceed":
        for index, ended in ledger.outcomes.items():
            whole = len(ended) == len(ledger.open_plans[index]) >= _SMALLEST_TELLING_ROUND
            if whole and _all_failed(ended):
                return f"all {len(ended)} runs of round {index} failed. {_commonest(ended)}"
    return None


def forget_mendable(ledger: Ledger, on_failure: OnFailure) -> None:
    """Run again the failures that would have stopped a campaign: their cause may be mended."""
    for index, ended in ledger.outcomes.items():
        if on_failure == "stop" or _all_failed(ended):
            ledger.outcomes[index] = {i: end for i, end in ended.items() if not end.cause}


def _all_failed(ended: Mapping[int, Outcome]) -> bool:
    return all(outcome.cause for outcome in ended.values())


def _commonest(ended: Mapping[int, Outcome]) -> str:
    cause = Counter(ended[i].cause for i in sorted(ended)).most_common(1)[0][0]
    run_id = min(i for i, outcome in ended.items() if outcome.cause == cause)
    return f"Run {run_id}: {cause}"
