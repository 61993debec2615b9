"""Where a short window may not stand for a stretch of a full-length run."""

import re
from collections.abc import Iterable, Iterator

from simulators.nrel._turbine import Turbine
from simulators.nrel._window import FLOATING_SETTLING_S, Window

_SHORTEST_S = 10
_SIDEWAYS_SETTLING_S = 100
_SIDEWAYS = re.compile(
    r"[-_]?(TwrBs(Mx|Fy)t|TTDsp(SS|Roll)|YawBr(Fy|Mx|T[DVA]y)[npt]|TwHt\d(MLx|FLy|ALy|TDy)t)",
    re.IGNORECASE,
)


def doubts(
    window: Window, turbine: Turbine, channels: Iterable[str], *, matched: bool
) -> Iterator[str]:
    """`matched` is whether the rotor speed and pitch start from the wind then blowing."""
    if window.duration < _SHORTEST_S:
        yield (
            f"window is {window.duration:g} s. Below {_SHORTEST_S} s, one gust raises the load in "
            "several windows and is counted in each, so the POE and the load come out too high"
        )
    if turbine.is_afloat:
        advice = "Compare with full-length runs"
        if window.start < FLOATING_SETTLING_S:
            advice = f"Discard {FLOATING_SETTLING_S} s or more, and compare with full-length runs"
        yield (
            "the platform moves freely. Its slow motion takes minutes to settle, and one swing can "
            f"span several windows, so a window's loads may be too high or too low. {advice}"
        )
    sideways = [channel for channel in channels if _SIDEWAYS.fullmatch(channel)]
    if sideways and window.start < _SIDEWAYS_SETTLING_S:
        yield (
            f"{sideways[0]} follows the tower's sideways sway, which the rotor barely damps: after "
            f"{window.start:g} s it has not settled. Discard {_SIDEWAYS_SETTLING_S} s or more"
        )
    if not matched:
        yield (
            'with initial = "deck", every window starts from the same rotor speed and pitch, '
            "whatever the wind. Unless the rotor is parked, give a schedule"
        )
