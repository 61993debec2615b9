"""How far the chains of `Auto`'s splitting move."""

import numpy as np

from raysis._estimates.splitting.balance import JUMP, log_tangent
from raysis._estimates.splitting.ladder import Ladder
from raysis.methods._auto import tuning


def step_law(depth: float, noise: float, inputs: float) -> list[tuple[float, float]]:
    """`noise` is the log of a step relative to the thickness of the tail at this depth."""
    thickness = -float(np.log(2 * max(depth, 1.0))) / 2
    least, most = tuning.INPUT_STEP_RANGE
    inputs = float(np.clip(inputs, thickness + least, most))
    if noise < tuning.ROUGH_STEP:
        inputs = thickness + least + noise - tuning.ROUGH_STEP
    return [(noise + thickness, tuning.STEP_SPREADS[0]), (inputs, tuning.STEP_SPREADS[1])]


def adapted(ladder: Ladder, depth: float) -> list[tuple[float, float]]:
    """Steps follow the acceptance, and how fast it falls as they grow.

    A simulator that also uses `rng` has moves refused at any step. Only the second shows that
    shrinking the step would not help.
    """
    last, span = ladder.shared_rungs[-1], ladder.spans[-1]
    assert last.step_law is not None
    descent, chance = ladder.rounds[-1].plan.design.descent, ladder.acceptance[span]
    if descent is None or not (local := (descent.input_step != JUMP) & ~ladder.refused[span]).any():
        return last.step_law
    mean, deviation = np.array(last.step_law).T
    steps, chance = np.array([descent.step, descent.input_step]).T[local], chance[local]
    drawn = (log_tangent(steps) - mean) / deviation**2
    accepted = float(chance.mean()) + 1 / len(chance)
    falling = -(chance - chance.mean()) @ drawn / len(chance) / accepted
    mean[0] += np.log(2 * max(last.depth, 1.0)) / 2
    for_inputs = np.interp(mean[0], [tuning.FIRST_STEP, tuning.STEP_RANGE[1]], tuning.INPUT_SLOPES)
    room = np.array([tuning.NOISE_SLOPE, for_inputs]) - falling
    room[0] += max(np.log(accepted / tuning.ACCEPTANCE), -tuning.MOST_SHRINKING)
    if accepted < tuning.FEWEST_ACCEPTED:  # too few to show a slope, so no reason for longer steps
        room = np.minimum(room, 0)
    noise, inputs = mean + tuning.STEP_GAINS * room.clip(-2, 2)
    return step_law(depth, float(np.clip(noise, *tuning.STEP_RANGE)), float(inputs))
