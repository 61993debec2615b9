"""When failed runs end a campaign, and which of them the next campaign tries again."""

from collections import Counter
from collections.abc import Mapping

from raysis._core.rounds import Outcome
from raysis._engine.miscalls import advice_on, may_pass
from raysis._engine.problem import Problem
from raysis._estimates.estimator import OnFailure
from raysis._store.ledger import Ledger

_FIRST_RUNS = 12
_MORE_EACH_TIME = 4  # so that a simulator which fails often, but not always, gets past its start


def reason_to_stop(ledger: Ledger, fresh: list[Outcome], problem: Problem) -> str | None:
    """Why the campaign should end, given the failures that just came in."""
    if not fresh:
        return None
    if not ledger.has_success:
        for outcome in fresh:
            if outcome.misnamed:
                return outcome.cause + advice_on(outcome.cause, problem)
        count = min(_FIRST_RUNS, len(ledger.plans[0]))
        count = min(max(count, _MORE_EACH_TIME * problem.failed_before), problem.budget)
        # By id, not by arrival: where failures are quick, the first to arrive are all failures.
        causes = {i: end.cause for each in ledger.outcomes.values() for i, end in each.items()}
        causes |= {i: cause for whole in ledger.rounds for i, cause in whole.causes.items()}
        if all(i in causes for i in range(count)):
            again = "\nIf its runs only fail often, run it again: it then goes further."
            again *= count < problem.budget and may_pass(causes.values(), problem)
            return f"the first {count} runs all failed. {_commonest(causes, problem)}{again}"
    if problem.on_failure == "stop":
        cause = fresh[0].cause + advice_on(fresh[0].cause, problem)
        return f"run {fresh[0].id} failed, and on_failure is 'stop': {cause}"
    return None


def forget_mendable(ledger: Ledger, on_failure: OnFailure) -> None:
    """Run again the failures that would have stopped a campaign: their cause may be mended."""
    for index, ended in ledger.outcomes.items():
        if on_failure == "stop" or _all_failed(ended):
            ledger.outcomes[index] = {i: end for i, end in ended.items() if not end.cause}


def _all_failed(ended: Mapping[int, Outcome]) -> bool:
    return all(outcome.cause for outcome in ended.values())


def _commonest(causes: Mapping[int, str], problem: Problem) -> str:
    cause = Counter(causes[i] for i in sorted(causes)).most_common(1)[0][0]
    return f"Run {min(i for i in causes if causes[i] == cause)}: {cause}{advice_on(cause, problem)}"
