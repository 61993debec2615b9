"""What a method stores with a round, for its later rounds and for the result."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from raysis._core.description import Json
from raysis._core.goodness_of_fit import GoodnessOfFit

WeightedPair = tuple[int, int, float]
"""Two inputs by their positions, and the pair's weight."""


@dataclass(frozen=True)
class Search:
    """Which inputs and pairs drive failure."""

    importance: list[float] | None = None
    pairs: list[WeightedPair] = field(default_factory=list)
    live: list[int] = field(default_factory=list)
    """The inputs worth steering by."""
    activity: list[list[float]] | None = None
    """Among those, as in `FitMemory`."""
    chosen: list[WeightedPair] = field(default_factory=list)
    """The pairs that X-SIS's cross-validation picked."""
    by_target: dict[str, Search] | None = None
    """In place of the rest, in a study of several targets."""
    members: list[Search | None] | None = None
    """For each limit state of a system."""


@dataclass(frozen=True)
class Convention:
    """How a published method's runs are to be read."""

    order_statistic: Literal["upper", "lower"] = "upper"
    """Which of the two outputs around a quantile stands for it."""
    interval: Any = None
    """The interval chosen for questions of the target's kind, as `Interval.of` takes it."""
    central_limit: bool = False
    """Whether a probability gets the central-limit interval unless another is chosen."""
    adaptive: bool = False
    """Whether a round's density depends on earlier rounds of the estimate."""
    self_normalised: bool = False
    design_level: float | None = None
    """The runs were aimed only at inputs that can pass this level (of an upper tail)."""
    approximation: list[float] | None = None
    """The start, step and decay of the stochastic approximation that gives the estimate."""


@dataclass(frozen=True)
class FitMemory:
    """What one fit of `Auto`'s metamodel hands to the next."""

    activity: list[list[float]] | None = None
    """The mean outer product of the fitted gradient."""
    warp: tuple[float, float | None] = (0.0, None)
    runs_compared: int = 0
    """How many runs there were when the warps were last compared."""
    amplitudes: list[float] | None = None
    """Of the kernel's parts, if the model is a Gaussian process."""
    planes: list[list[float]] | None = None
    """Those that it was last tried on top of, in the output's units."""


@dataclass(frozen=True)
class Belief:
    """What `Auto`'s metamodel held when it steered a round."""

    model: FitMemory
    live: list[int]
    poe: float
    relative_variance: float
    """Of one run, at the limit."""
    kriging: FitMemory | None = None
    """Of a Gaussian process, whichever model steered."""
    members: list[Belief | None] | None = None
    """For each limit state of a system."""


@dataclass(frozen=True)
class PilotFit:
    """A GAMLSS with its check, or else the one output that every pilot run gave."""

    model: Json | None = None
    """As `Gamlss.to_json` writes it."""
    fit: GoodnessOfFit | None = None
    constant: float = 0.0


@dataclass
class Groundwork:
    """What a published method works out for its first steered round, and keeps to afterwards."""

    level: float | None = None
    floor: float | None = None
    excluded: float | None = None
    """The probability of the inputs that the metamodel rules out."""
    runs: int | None = None
    """The budget that was left then."""
    by_score: list[bool] | None = None
    """Which inputs the GAMLSS sees as standard-normal scores."""
    gamlss: PilotFit | None = None


@dataclass(frozen=True)
class Effects:
    """A sum of broken lines in the ordinary inputs' standard-normal scores."""

    knots: list[float]
    lines: list[tuple[int, list[float]]]
    """For each input that has one, its position and its values at the knots."""


@dataclass(frozen=True)
class Trend:
    """The typical output at given ordinary inputs."""

    warp: tuple[float, float | None]
    """The scale on which it is taken."""
    effects: Effects


@dataclass(frozen=True)
class ScoreScale:
    """A limit state's output as centre + slope × (exp(bend × z) − 1) / bend, for normal z."""

    centre: float
    slope: float
    bend: float
    distance: float
    """The z at which it may fail, by the bend that fits best. `bend` is drawn towards none."""
    is_flat: bool
    """Whether its outputs showed no tail, so that the rest is arbitrary."""


@dataclass(frozen=True)
class Branch:
    """Some of a system's limit states, whose joint failure has chains of its own."""

    target: str
    scales: dict[int, ScoreScale]
    """By each one's position among the system's limit states."""


@dataclass(frozen=True)
class Rung:
    """One round of splitting, whose chains follow the inputs' own law times a favour.

    A run's height is its output less `detrending` times the trend. The favour is a broken line in
    that, times exp(`boost` + `widening` × ‖u‖² / 2).
    """

    depth: float
    """Minus the log of the probability of the height from which the favour is full."""
    mass: float
    """The favour's mean under the inputs' own law, as the chains estimated it."""
    heights: list[float]
    log_favours: list[float]
    """At those heights. Below the first there is no favour, and above the last it is full."""
    end: int
    """The number of runs that the study should have when this ladder ends."""
    windows: float
    """How many runs make up one of the states that the target's POE is about."""
    failures_climb: bool
    """Whether a failed run stands above every height. Otherwise its chain waits where it was."""
    unresolved: list[int] = field(default_factory=list)
    """The rows of the round before that had failed when this one was planned."""
    arrived: bool = False
    """Whether the chains have reached the target's level."""
    goal: float | None = None
    """The depth of that level, or the latest guess at it."""
    trend: Trend | None = None
    detrending: float = 0.0
    widening: float = 0.0
    boost: Effects | None = None
    step_law: list[tuple[float, float]] | None = None
    """Mean and deviation of log tan(arcsin(step)), for the noise and for the ordinary inputs.

    None in subset simulation, whose steps are not drawn at random.
    """
    members: dict[str, Rung] | None = None
    """For several targets or branches. The favour is then the sum of theirs, each over its mass and
    times its `share`."""
    share: float = 1.0
    branch: Branch | None = None
    """What is climbed, if that is not a target's own quantity."""
    stretching: float = 0.0
    """The favour is divided by this power of each run's `Stretched` ratio, to keep rare states."""


@dataclass(frozen=True)
class Control:
    """A metamodel's guess at (output / `unit`)^power, from which a mean's runs take the rest."""

    unit: float
    expected: list[float]
    """At each of the round's runs."""
    total: float
    """Its mean under the inputs' own law, from far more points."""
    error: float
    """The standard error of that."""
    missed: float = 0.0
    """What the rounds so far would leave out of the mean, if outputs followed the latest fit."""


@dataclass(frozen=True)
class Portion:
    """What a round that several targets share is to one of them."""

    worth: float
    """Times the round's share."""
    allocation: float
    """The least part of the round that was placed as this target would have it."""
    shortfall: float
    notes: Notes


@dataclass(frozen=True)
class Untried:
    """The states that the inputs declare, such as labels, that have had too few runs so far."""

    probability: float
    """Of them all."""
    count: int
    names: list[str]
    """Of the likeliest few."""


@dataclass(frozen=True)
class Stretched:
    """Where chains stand when they move in stretched scores, as `_inputs/stretch.py` has them."""

    scores: dict[int, list[float]]
    """By run, for each input with states."""
    log_ratio: list[float]
    """By run, of the inputs' own density to the one that the moves leave unchanged."""


@dataclass(frozen=True)
class Notes:
    threshold: float | None = None
    """The output that the round aimed at."""
    remarks: list[str] = field(default_factory=list)
    """What the method did in place of its usual course."""
    search: Search | None = None
    convention: Convention | None = None
    belief: Belief | None = None
    groundwork: Groundwork | None = None
    rung: Rung | None = None
    control: Control | None = None
    by_target: dict[str, Portion] | None = None
    before_ladder: bool | None = None
    """Set on the independent rounds that a study which splits makes for its means."""
    spreads: dict[str, list[float]] | None = None
    """For each target that is a system, the units of its limit states' margins."""
    untried: Untried | None = None
    """By this round and the earlier ones that share its estimate."""
    stretched: Stretched | None = None
