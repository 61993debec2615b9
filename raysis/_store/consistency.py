"""Whether a folder's files, each sound by itself, are all of one study and all there."""

import numpy as np

from raysis._core.description import Json
from raysis._core.rounds import Outcome, Plan, run_seeds


def require_in_place(plan: Plan, index: int, first_id: int, manifest: Json) -> None:
    """Format 1 has no ids, but its seeds too follow from the study's."""
    definition = manifest["definition"]
    if plan.index != index:
        raise ValueError(f"it holds round {plan.index}")
    if plan.first_id != first_id:
        raise ValueError(f"its runs start at {plan.first_id}, not {first_id}")
    same_seeds = np.array_equal(plan.seed, run_seeds(definition["seed"], plan.ids))
    if not same_seeds or list(plan.x) != list(definition["inputs"]):
        raise ValueError("its seeds or inputs are another study's")


def require_of_plan(outcomes: list[Outcome], plan: Plan) -> None:
    if stray := [each.id for each in outcomes if each.id not in plan.ids]:
        raise ValueError(f"run {stray[0]} is not of round {plan.index}")


def is_short(counted: int, manifest: Json) -> bool:
    """Format 1 does not count its files, but says whether the budget was spent."""
    spent = "id" not in manifest and manifest["finished"] and not manifest["precision"]
    return bool(spent and counted < manifest["budget"])
