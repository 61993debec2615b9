"""What the methods that split have in common: rounds of runs that descend from earlier ones."""

from dataclasses import replace

import numpy as np

from raysis._core.arrays import Floats, Ints
from raysis._core.notes import Notes, Rung
from raysis._core.rounds import Descent, Design, moved
from raysis._estimates.splitting.ladder import Ladder


def descended(
    ladder: Ladder,
    parents: Ints,
    step: Floats,
    input_step: Floats,
    rung: Rung,
    rng: np.random.Generator,
) -> Design:
    """One proposal from each of these rows of the ladder."""
    u = ladder.u[parents]
    u = moved(u, input_step[:, None], rng.standard_normal(u.shape))
    design = Design.independent(u, np.zeros(len(u)), 1.0, Notes(rung=rung))
    return replace(design, descent=Descent(parents + ladder.first_id, step, input_step))


def failed_rows(ladder: Ladder) -> list[int]:
    """Of its last round. The next one records them, since they may be mended afterwards."""
    ended = ladder.rounds[-1].attempts > 0
    return np.flatnonzero(np.isnan(ladder.y[ladder.spans[-1]]) & ended).tolist()
