"""The rounds of independent studies as those of one: Choe, Lam and Byon (2018), Section 5.2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from raysis._core.rounds import Round


def pooled_rounds(studies: Sequence[Sequence[Round]]) -> list[Round]:
    """Each study counts by the number of runs in its estimate. Rounds and runs are renumbered."""
    conventions = [whole.plan.design.notes.convention for rounds in studies for whole in rounds]
    levels = [each.design_level for each in conventions if each and each.design_level is not None]
    pooled: list[Round] = []
    for rounds in studies:
        runs = sum(len(whole.plan) for whole in rounds if whole.plan.design.share)
        scale = runs / sum(whole.plan.design.share for whole in rounds)
        shift = pooled[-1].plan.ids.stop if pooled else 0
        for whole in rounds:
            design = replace(whole.plan.design, share=whole.plan.design.share * scale)
            if levels and (convention := design.notes.convention):
                strictest = replace(convention, design_level=max(levels))
                design = replace(design, notes=replace(design.notes, convention=strictest))
            if descent := design.descent:
                design = replace(design, descent=descent._replace(parent=descent.parent + shift))
            first_id = whole.plan.first_id + shift
            plan = replace(whole.plan, index=len(pooled), first_id=first_id, design=design)
            causes = {run_id + shift: cause for run_id, cause in whole.causes.items()}
            pooled.append(replace(whole, plan=plan, causes=causes))
    return pooled
