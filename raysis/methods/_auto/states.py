"""How `Auto` plans for the states that inputs declare, such as a category's labels."""

from dataclasses import replace

import numpy as np

from raysis._core.notes import Stretched
from raysis._core.rounds import Design, Plan
from raysis._inputs.stretch import Stretch, StretchedInputs, stretch_in
from raysis.methods._auto import tuning
from raysis.methods._auto.candidates import Candidates
from raysis.methods._auto.guide import Wishes
from raysis.methods._method import Planning


def in_stretched_scores(planning: Planning) -> Planning:
    """The same runs, placed by scores in which every state has room. Weights are unchanged."""
    if stretch_in(planning.inputs) or not (stretch := Stretch.of(planning.inputs)):
        return planning

    def moved(plan: Plan) -> Plan:
        return replace(plan, design=replace(plan.design, u=stretch.stretched_scores(plan.design.u)))

    earlier = {plan.index: moved(plan) for plan in planning.earlier}
    imported = planning.imported
    return replace(
        planning,
        inputs=StretchedInputs(planning.inputs, stretch),
        earlier=list(earlier.values()),
        known=[replace(whole, plan=earlier[whole.plan.index]) for whole in planning.known],
        imported=imported and imported._replace(u=stretch.stretched_scores(imported.u)),
    )


def in_own_scores(design: Design, stretch: Stretch | None) -> Design:
    """A round of chains that was placed by stretched scores, which its notes then keep."""
    if stretch is None:
        return design
    u, log_ratio = stretch.own_scores(design.u)
    kept = Stretched({j: design.u[:, j].tolist() for j in stretch.columns}, log_ratio.tolist())
    return replace(
        design,
        u=u,
        weight=design.weight * np.exp(log_ratio),
        ceiling=design.ceiling * stretch.largest_ratio,
        notes=replace(design.notes, stretched=kept),
    )


def over_every_state(planning: Planning, candidates: Candidates, wishes: Wishes) -> Wishes:
    """States that have had few runs get a share of the round, spread broadly in the other inputs.

    A metamodel learns little from the first few runs in a state, and would never return to one
    that it took for mild.
    """
    if not (stretch := stretch_in(planning.inputs)):
        return wishes
    made = np.concatenate([plan.design.u for plan in planning.earlier])
    lacking, missing = np.zeros(len(candidates.u)), 0.0
    for j, cells in stretch.columns.items():
        runs = np.bincount(cells.cell(made[:, j]), minlength=len(cells.stretched))
        lack = np.maximum(1 - runs / tuning.RUNS_PER_STATE, 0) ** tuning.LACK_POWER
        lacking += lack[cells.cell(candidates.u[:, j])]
        missing += float(lack.max())
    wanted = candidates.broad_weight * lacking
    if not wanted.any():
        return wishes
    share = tuning.STATES_SHARE * min(missing, 1.0) ** (1 / tuning.LACK_POWER)
    preference = (1 - share) * wishes.preference + share * wanted / wanted.sum()
    return Wishes(preference, wishes.key)
