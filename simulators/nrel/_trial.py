"""What is checked before a campaign: the inputs, a few seconds of simulation, and what to doubt."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raysis import RunFailed, SetupError
from simulators.command._cache import remembered
from simulators.nrel import _console, _deck_inputs, _short_runs, _wind
from simulators.nrel._chain import TURBULENCE, Chain, Outcome
from simulators.nrel._deck import TURBSIM_INPUT
from simulators.nrel._window import FLOATING_SETTLING_S, SETTLING_S, Window

Probes = Mapping[str, NDArray[np.float64]]

_MANY_NORMALS = 5_000_000
_SECOND_LOOK_S = 5.0
_FLOATING_ROOM = 0.12  # in radii; the IEA 15 MW on its semi-submersible uses over 0.05


def try_briefly(chain: Chain, probes: Probes) -> Outcome:
    """Only the programs know whether the deck is of their version and its controller loads."""
    try:
        outcome = _brief_run(chain, _medians(probes), 1)
    except RunFailed as failure:
        hint = _console.hint(str(failure), failure.log)
        raise SetupError(f"a short trial of the deck failed: {failure}{hint}") from None
    chain.loads.refuse_mixed_units(outcome.series)
    return outcome


def require_effects(chain: Chain, probes: Probes, description: dict[str, Any]) -> None:
    """Each field must change a channel that is read, in usual wind or else in strong or light."""
    middle, winds = _medians(probes), probes.get("wind_speed")
    conditions = [(middle, 1.0), (middle, _SECOND_LOOK_S)]
    if winds is not None:
        ends = (float(winds.max()), float(winds.min()))
        conditions[1:] = [(middle | {"wind_speed": end}, _SECOND_LOOK_S) for end in ends]

    def read(x: dict[str, float], seconds: float) -> Any:
        return remembered([description, x, seconds], partial(_digest, chain, x, seconds))

    for name, where in chain.sorted_inputs(probes)[1].items():
        given, (low, high) = chain.settings.fields.get(name), np.quantile(probes[name], [0, 1])
        if (given and not given.check) or low == high:
            continue
        other = float(high if high > middle[name] else low)
        if all(read(x, s) == read(x | {name: other}, s) for x, s in conditions):
            place = where[0][0]
            raise SetupError(
                f"{name} has no effect: with {place.name} at {middle[name]:.4g} and at {other:.4g} "
                f"in {place.file}, short trials gave the same channels. Is its module or mode "
                f"switched off? If it acts only later, set fields.{name} = "
                f'{{field = "{place.name}", check = false}}'
            )


def doubts(chain: Chain, probes: Probes) -> Iterator[str]:
    window, turbine, schedule = chain.window, chain.turbine, chain.schedule()
    yield from _wind.doubts(chain.deck.open(TURBSIM_INPUT), probes)
    yield from _deck_inputs.doubts(probes)
    yield from turbine.doubts()
    room = chain.wind_file().number("GridWidth") / 2 - turbine.rotor_radius
    if turbine.is_afloat and room < _FLOATING_ROOM * turbine.rotor_radius:
        yield (
            f"the wind grid leaves {room:.0f} m beside the rotor, and a floating one may sway "
            "further in strong wind, which fails the run. Raise GridWidth"
        )
    if window.start < SETTLING_S:
        yield (
            f"discard is {window.start:g} s; with less than {SETTLING_S} s, the start-up "
            "transient can exceed every real load"
        )
    if schedule and "wind_speed" in probes:
        speeds, known = probes["wind_speed"], schedule.wind_speed
        if speeds.min() < known[0] or speeds.max() > known[-1]:
            yield (
                f"wind_speed spans {speeds.min():.3g} to {speeds.max():.3g} m/s, beyond the "
                f"{known[0]:g} to {known[-1]:g} m/s of the initial schedule. The turbine is "
                "simulated as operating there too: truncate to its cut-in and cut-out speeds"
            )
    if chain.noise and turbine.has_random_sea:
        yield (
            "the waves come from each run's seed and cannot be steered as the wind is. If they "
            "drive the load, the study will stall on its way to a rare level"
        )
    if chain.noise and chain.noise.size > _MANY_NORMALS:
        yield (
            f"the wind takes {chain.noise.size:,} normals, which are slow to rebuild for each "
            "run. A window, a longer TimeStep or a coarser grid needs fewer"
        )
    if window.duration < chain.whole.duration:
        yield from _short_runs.doubts(window, turbine, chain.loads.channels, matched=bool(schedule))
    elif turbine.is_afloat:
        states = {name.lower() for name in schedule.model_extra or ()} if schedule else set()
        placed = {"ptfmsurge", "ptfmpitch"} <= states
        if window.start < (needed := FLOATING_SETTLING_S * (1 if placed else 2)):
            advice = "" if placed else ', or start from its mean offsets (initial = "steady")'
            yield (
                f"the platform floats, and swings for minutes after its start, but discard is only "
                f"{window.start:g} s. Discard {needed} s or more{advice}"
            )


def _medians(probes: Probes) -> dict[str, float]:
    return {name: float(np.median(values)) for name, values in probes.items()}


def _brief_run(chain: Chain, x: dict[str, Any], seconds: float) -> Outcome:
    brief = Window(0, max(seconds, 4 * chain.window.step), chain.window.step)
    if chain.noise:
        x = x | {TURBULENCE: np.random.default_rng(0).standard_normal(chain.noise.size)}
    case = chain.case(x, 1)
    _wind.fit_wind_to(case.wind, brief)
    return chain.simulate(case, brief, trial=True, inspect=chain.loads.signals)


def _digest(chain: Chain, x: dict[str, float], seconds: float) -> list[float]:
    """Numbers that differ if the channels that are read do."""
    try:
        series = _brief_run(chain, x, seconds).series
    except RunFailed as failure:
        listed = ", ".join(f"{name} = {value:.4g}" for name, value in x.items())
        raise SetupError(f"a short trial of the deck failed at {listed}: {failure}") from None
    read = (
        series.values.T if chain.loads.needs_every_channel else chain.loads.signals(series).values()
    )
    return [float(each @ np.sqrt(np.arange(1, len(each) + 1))) for each in read]
