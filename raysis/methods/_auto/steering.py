"""One round of `Auto`: each target's guide says where it wants runs, and they are picked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from raysis._core.notes import Notes, Portion
from raysis._core.rounds import Design
from raysis._inputs.stretch import stretch_in
from raysis._sampling.densities import Broad, sobol
from raysis.methods._auto import sharing, tuning
from raysis.methods._auto.candidates import draw_candidates, pick
from raysis.methods._auto.fitted import Fitted, LiveModel, last_belief
from raysis.methods._auto.focus import Foci
from raysis.methods._auto.guide import NOTHING_TO_FIT, Explorer, Guide, broad_for
from raysis.methods._auto.mean_guide import MeanGuide
from raysis.methods._auto.shares import pilot_worth, steered_share
from raysis.methods._auto.states import in_stretched_scores, over_every_state
from raysis.methods._auto.system_model import SystemModel
from raysis.methods._auto.tail_guide import TailGuide
from raysis.methods._method import Planning


def steer(planning: Planning, size: int) -> Design:
    planning = in_stretched_scores(planning)
    design = _steer(planning, size)
    if stretch := stretch_in(planning.inputs):
        design = replace(design, u=stretch.own_scores(design.u)[0])
    return design


def _steer(planning: Planning, size: int) -> Design:
    if not len(planning.inputs):  # a mean of nothing but noise
        return Design.independent(np.empty((size, 0)), np.full(size, 1 / size), size)
    views = {name: planning.for_target(name) for name in planning.targets}
    models = {name: _fit(view) for name, view in views.items()}
    if not any(models.values()) or not planning.earlier:  # imported runs may not reach the tail
        return _pilot(planning, size)
    guides = {name: _guide(views[name], fitted) for name, fitted in models.items()}
    if len(guides) > 1:
        return _shared(planning, views, guides, size)
    (guide,) = guides.values()
    quiet, rng = isinstance(guide, TailGuide) and guide.noiseless, planning.rng
    count = max(
        tuning.TRIAL_CANDIDATES, _candidates_for(size * (tuning.QUIET_CANDIDATES if quiet else 1))
    )
    candidates = draw_candidates(count, len(planning.inputs), guide.broad, guide.focus, rng)
    share = steered_share(planning, size, quiet)
    wishes = over_every_state(planning, candidates, guide.wishes(candidates))
    if quiet:
        wishes = wishes.split_at_zero(size)
    design = pick(candidates, *wishes, size, share, rng)
    shortfall, notes = guide.review(candidates, design)
    return replace(design, shortfall=shortfall, notes=notes)


def _fit(planning: Planning) -> Fitted | None:
    kind = SystemModel if planning.target._limit_states else LiveModel
    return kind.of(planning, last_belief(planning))


def _guide(planning: Planning, fitted: Fitted | None) -> Guide:
    if fitted is None:
        return Explorer(planning)
    if isinstance(fitted, LiveModel) and not planning.target._is_of_tail:
        return MeanGuide(fitted)
    return TailGuide(fitted)


def _candidates_for(size: int) -> int:
    return min(tuning.CANDIDATES_PER_RUN * size, max(tuning.MANY_CANDIDATES, 3 * size))


def _shared(
    planning: Planning, views: Mapping[str, Planning], guides: Mapping[str, Guide], size: int
) -> Design:
    lacking = sharing.lacks(planning, splits=False)
    parts = sharing.allocation(sharing.allocated_so_far(planning), lacking)
    foci = {name: guide.focus for name, guide in guides.items() if guide.focus}
    shares = np.sqrt([parts[name] for name in foci])
    candidates = draw_candidates(
        max(tuning.TRIAL_CANDIDATES * min(len(guides), tuning.MOST_SETS), _candidates_for(size)),
        len(planning.inputs),
        _broadest(guide.broad for guide in guides.values()),
        Foci(list(foci.values()), shares / shares.sum()),
        planning.rng,
    )
    wishes = [guide.wishes(candidates) for guide in guides.values()]
    wished = sharing.combined(wishes, np.array(list(parts.values())))
    wished = over_every_state(planning, candidates, wished)
    own = {name: steered_share(view, size) for name, view in views.items()}
    design = pick(candidates, *wished, size, max(own.values()), planning.rng)
    portions = {
        name: Portion(own[name] / design.share, parts[name], *guide.review(candidates, design))
        for name, guide in guides.items()
    }
    return replace(design, notes=Notes(by_target=portions))


def _pilot(planning: Planning, size: int) -> Design:
    """Broad runs, and broader still if the first ones showed nothing to learn from.

    A few are run twice, which tells a simulator's noise from the metamodel's misfit.
    """
    dimension = len(planning.inputs)
    guess = tuning.GUESSED_POE if len(planning.known) < 2 else tuning.GUESSED_POE**2
    broad = _broadest(broad_for(planning.for_target(name), guess) for name in planning.targets)
    unit = np.arange(size) - np.minimum((np.arange(size) + 1) // 2, min(tuning.REPEATS, size // 10))
    units = int(unit[-1]) + 1
    u = broad.draw(sobol(units, dimension + 1, planning.rng))[unit]
    weight = np.exp(broad.log_own(u) - broad.log_density(u)) / (units * np.bincount(unit)[unit])
    ceiling = broad.largest_weight(dimension) / units
    notes = Notes(remarks=[NOTHING_TO_FIT] if planning.known else [])
    worths = {name: pilot_worth(planning.for_target(name), size) for name in planning.targets}
    worth, shortfall = max(worths.values()), tuning.UNKNOWN_SHORTFALL
    if len(worths) > 1:
        portions = {k: Portion(each / worth, 0.0, shortfall, notes) for k, each in worths.items()}
        notes = Notes(by_target=portions)
    design = Design.independent(u, weight, float(size * worth), notes)
    return replace(design, unit=unit, ceiling=ceiling, shortfall=shortfall)


def _broadest(broads: Iterable[Broad]) -> Broad:
    return max(broads, key=lambda each: each.reach)
