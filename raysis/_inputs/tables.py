"""Inputs described as data, the way a study file's [inputs.NAME] tables do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal

from scipy import stats

from raysis._core.errors import SetupError, blaming
from raysis._core.suggest import unknown
from raysis._inputs import iec
from raysis._inputs.distributions import (
    Distribution,
    as_distribution,
    mixture,
    parameter_names,
    truncated,
)
from raysis._inputs.expressions import Expression
from raysis._inputs.noise import Noise

Values = Mapping[str, Any]
_MAX_MIXTURE_DEPTH = 5
_KINDS = ("distribution", "mixture", "values", "value", "iec_class", "iec_category")


def inputs_from_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """What `Study` takes as inputs, from one table per input."""
    inputs: dict[str, Any] = {}
    for name, table in tables.items():
        with blaming(f"inputs.{name}"):
            if isinstance(table, Mapping) and "noise" in table:
                _allow(table, ["noise"])
                inputs[name] = Noise(table["noise"])
                continue
            described = _Described(table, tuple(inputs))
            keeps_table = described.parents or "iec_class" in table
            inputs[name] = described if keeps_table else described()
    return inputs


def iec_inputs(
    wind_class: str,
    category: str,
    *,
    operating: tuple[float, float] = (3, 25),
    turbulence: Literal["representative", "lognormal", "weibull"] = "representative",
) -> dict[str, Any]:
    """The inputs `wind_speed` and `turbulence_intensity` of an IEC 61400-1 turbine class.

    The wind is Rayleigh at the hub, between the `operating` cut-in and cut-out speeds. The
    turbulence is the normal model's representative value, or follows edition 3's lognormal or
    edition 4's Weibull law.
    """
    return inputs_from_tables(
        {
            "wind_speed": {"iec_class": wind_class, "truncate": list(operating)},
            "turbulence_intensity": {"iec_category": category, "law": turbulence},
        }
    )


class _Described:
    """A table as a function from the earlier inputs it names to a distribution."""

    def __init__(self, table: Any, earlier: tuple[str, ...]) -> None:
        self.table = table
        self._earlier = earlier
        self._used: set[str] = set()
        self._build = self._compile(table, _MAX_MIXTURE_DEPTH)
        self.parents = tuple(name for name in earlier if name in self._used)

    def __call__(self, /, **values: Any) -> Distribution:
        return self._build(values)

    def _compile(self, table: Any, depth: int) -> Callable[[Values], Distribution]:
        if not isinstance(table, Mapping):
            raise SetupError(f'expected a table with distribution = "name", not {table!r}')
        table = dict(table)
        bounds = table.pop("truncate", None)
        if "iec_class" in table:
            _allow(table, ["iec_class", "truncate"])
            table = iec.wind_speed_table(table)
        elif "iec_category" in table:
            _allow(table, ["iec_category", "law", "given", "truncate"])
            table = iec.turbulence_table(table)
        if "distribution" in table:
            build = self._family(table)
        elif "mixture" in table:
            build = self._mixture(table, depth)
        elif "values" in table:
            build = self._listed(table)
        elif "value" in table:
            _allow(table, ["value"])
            value = self._number("value", table["value"])
            build = lambda x: as_distribution(value(x))  # noqa: E731
        else:
            _allow(table, [*_KINDS, "noise", "loc", "scale"])
            raise SetupError('it needs distribution = "name", or one of mixture, values and value')
        if bounds is None:
            return build
        if not isinstance(bounds, list) or len(bounds) != 2:
            raise SetupError(f"truncate must be [low, high], not {bounds!r}")
        low, high = (self._number("truncate", bound) for bound in bounds)
        return lambda x: truncated(build(x), low(x), high(x))

    def _family(self, table: dict[str, Any]) -> Callable[[Values], Distribution]:
        name = str(table.pop("distribution"))
        families = {
            key: family
            for key, family in vars(stats).items()
            if isinstance(family, stats.rv_continuous | stats.rv_discrete)
        }
        if name not in families:
            raise SetupError(unknown("scipy.stats distribution", name, families))
        names = parameter_names(families[name])
        _allow(table, [*names, "truncate"])
        for needed in names:
            if needed not in table and needed not in ("loc", "scale"):
                raise SetupError(f"{name} needs {needed!r} (its parameters: {', '.join(names)})")
        parameters = {key: self._number(key, value) for key, value in table.items()}
        return lambda x: as_distribution(
            getattr(stats, name)(**{key: value(x) for key, value in parameters.items()})
        )

    def _mixture(self, table: dict[str, Any], depth: int) -> Callable[[Values], Distribution]:
        _allow(table, ["mixture", "truncate"])
        parts = table["mixture"]
        if depth == 0:
            raise SetupError(f"mixtures may nest at most {_MAX_MIXTURE_DEPTH} deep")
        if not isinstance(parts, list) or not all(
            isinstance(part, Mapping) and "weight" in part for part in parts
        ):
            raise SetupError("mixture must be a list of tables, each with a weight")
        weights = [self._number("weight", part["weight"]) for part in parts]
        builds = [
            self._compile({k: v for k, v in part.items() if k != "weight"}, depth - 1)
            for part in parts
        ]
        return lambda x: mixture([build(x) for build in builds], [w(x) for w in weights])

    def _listed(self, table: dict[str, Any]) -> Callable[[Values], Distribution]:
        _allow(table, ["values", "weights", "truncate"])
        if not all(isinstance(entry, list) for entry in table.values()):
            raise SetupError("values and weights must be lists")
        values = [self._number("values", value) for value in table["values"]]
        weights = [self._number("weights", w) for w in table.get("weights", [1] * len(values))]
        return lambda x: mixture([value(x) for value in values], [w(x) for w in weights])

    def _number(self, key: str, given: Any) -> Callable[[Values], Any]:
        if isinstance(given, str):
            expression = Expression(given, self._earlier)
            self._used.update(expression.names)
            return expression
        if isinstance(given, bool) or not isinstance(given, int | float):
            raise SetupError(f"{key} must be a number or an expression in quotes, not {given!r}")
        return lambda _: float(given)


def _allow(table: Mapping[str, Any], keys: list[str]) -> None:
    for key in table:
        if key not in keys:
            raise SetupError(unknown("key", key, keys))
