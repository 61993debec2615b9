"""The level that a model passes with a given probability."""

from collections.abc import Callable

_MOST_DOUBLINGS = 200
_MOST_HALVINGS = 200


def level_with_poe(
    poe_at: Callable[[float], float], poe: float, start: float, step: float, tolerance: float
) -> float | None:
    """Bisection to within the share `tolerance` of the POE, or to a jump in it.

    None if the falling function `poe_at` never crosses `poe`.
    """
    direction = 1.0 if poe_at(start) > poe else -1.0
    near = start
    for doubling in range(_MOST_DOUBLINGS):
        far = start + direction * step * 2.0**doubling
        if (poe_at(far) > poe) != (direction > 0):
            break
        near = far
    else:
        return None
    low, high = sorted((near, far))
    for _ in range(_MOST_HALVINGS):
        middle = (low + high) / 2
        found = poe_at(middle)
        if abs(found - poe) <= tolerance * poe:
            return middle
        if middle in (low, high):
            break
        low, high = (middle, high) if found > poe else (low, middle)
    return low
