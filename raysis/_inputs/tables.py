"""Inputs described as data, the way a study file's [inputs.NAME] tables do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal

from raysis._core.errors import SetupError, blaming
from raysis._core.numbers import whole_number
from raysis._core.suggest import unknown
from raysis._core.validation import explained
from raysis._inputs import iec
from raysis._inputs.distributions import (
    Distribution,
    as_distribution,
    families,
    mixture,
    parameter_names,
    truncated,
)
from raysis._inputs.empirical import Fitted, empirical, from_fit
from raysis._inputs.expressions import Expression
from raysis._inputs.moments import TEXTBOOK_NAMES, moments
from raysis._inputs.noise import Noise
from raysis._inputs.vectors import require_few

Values = Mapping[str, Any]
_MAX_MIXTURE_DEPTH = 5
_KINDS = "distribution", "mixture", "values", "value", "measured", "categories"
_MOMENTS = "mean", "cov", "std"
_LISTS = "mixture", "values", "weights", "measured", "categories", "truncate", "gaps", "real"


def inputs_from_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """What `Study` takes as inputs, from one table per input, or a list of them for a vector."""
    inputs: dict[str, Any] = {}
    labels: dict[str, list[str]] = {}

    def built(table: Any) -> Any:
        scalars = tuple(name for name, each in inputs.items() if not isinstance(each, list))
        described = _Described(table, scalars, labels)
        if described.parents:
            return described
        distribution = described()
        return described if table.keys() & {"iec_class", "mean"} else distribution

    for name, table in tables.items():
        with blaming(f"inputs.{name}"):
            if isinstance(table, Mapping) and "noise" in table:
                _allow(table, ["noise"])
                inputs[name] = Noise(table["noise"])
            elif parts := _components(table):
                inputs[name] = list(map(built, parts))
            else:
                inputs[name] = built(table)
                labels |= {name: table["categories"]} if "categories" in table else {}
    return inputs


def _components(table: Any) -> list[Any]:
    """A vector's tables: as they are listed, or from a `size` or from parameters that are lists."""
    if not isinstance(table, Mapping):
        return table if isinstance(table, list) and all(isinstance(t, dict) for t in table) else []
    rest = {key: each for key, each in table.items() if key != "size"}
    lists = {k: each for k, each in rest.items() if isinstance(each, list) and k not in _LISTS}
    sizes = {len(each) for each in lists.values()}
    if "size" in table:
        sizes.add(whole_number("size", table["size"], 1))
    if len(sizes) > 1:
        raise SetupError(f"{' and '.join(lists)} must each have a value for every component")
    require_few(size := max(sizes, default=0))
    return [rest | {key: each[k] for key, each in lists.items()} for k in range(size)]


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

    def __init__(
        self, table: Any, earlier: tuple[str, ...], labels: Mapping[str, list[str]]
    ) -> None:
        self.table = table
        self._earlier, self._labels = earlier, dict(labels)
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
        elif "values" in table or "categories" in table:
            build = self._listed(table)
        elif "measured" in table or "empirical" in table:
            build = _measured(table)
        elif "value" in table:
            _allow(table, ["value"])
            value = self._number("value", table["value"])
            build = lambda x: as_distribution(value(x))  # noqa: E731
        else:
            _allow(
                table, [*_KINDS, *_MOMENTS, "iec_class", "iec_category", "noise", "loc", "scale"]
            )
            raise SetupError(f'it needs distribution = "name", or one of {", ".join(_KINDS[1:])}')
        if bounds is None:
            return build
        if not isinstance(bounds, list) or len(bounds) != 2:
            raise SetupError(f"truncate must be [low, high], not {bounds!r}")
        low, high = (self._number("truncate", bound) for bound in bounds)
        return lambda x: truncated(build(x), low(x), high(x))

    def _family(self, table: dict[str, Any]) -> Callable[[Values], Distribution]:
        name, known = str(table.pop("distribution")), families()
        if (name := TEXTBOOK_NAMES.get(name.lower(), name)) not in known:
            raise SetupError(unknown("scipy.stats distribution", name, known))
        names, family = parameter_names(known[name]), known[name]
        _allow(table, [*names, *_MOMENTS, "truncate"])
        by_moments = not table.keys().isdisjoint(_MOMENTS)
        for needed in ["mean"] if by_moments else names:
            if needed not in table and needed not in ("loc", "scale"):
                raise SetupError(
                    f"{name} needs {needed!r} (its parameters: {', '.join(names)}; "
                    "or a mean, with cov or std)"
                )
        parameters = {key: self._number(key, value) for key, value in table.items()}

        def build(x: Values) -> Distribution:
            given = {key: value(x) for key, value in parameters.items()}
            return as_distribution(moments(name, **given) if by_moments else family(**given))

        return build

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
        key = "values" if "values" in table else "categories"
        _allow(table, [key, "weights", "truncate"])
        if not all(isinstance(entry, list) for entry in table.values()):
            raise SetupError(f"{key} and weights must be lists")
        values: list[Callable[[Values], Any]] = []
        for value in table[key]:
            if key == "values":
                values.append(self._number(key, value))
            elif isinstance(value, str):
                values.append(lambda _, label=value: label)  # type: ignore[misc]
            else:
                raise SetupError(f"categories must be texts, not {value!r}; numbers go in values")
        weights = [self._number("weights", w) for w in table.get("weights", [1] * len(values))]
        return lambda x: mixture([value(x) for value in values], [w(x) for w in weights])

    def _number(self, key: str, given: Any) -> Callable[[Values], Any]:
        if isinstance(given, str):
            expression = Expression(given, self._earlier, self._labels)
            self._used.update(expression.names)
            return expression
        if isinstance(given, bool) or not isinstance(given, int | float):
            raise SetupError(f"{key} must be a number or an expression in quotes, not {given!r}")
        return lambda _: float(given)


def _measured(table: Mapping[str, Any]) -> Callable[[Values], Distribution]:
    """From the values themselves, or from what a study's folder keeps of them."""
    if "measured" in table:
        _allow(table, ["measured", "gaps", "real", "truncate"])
        distribution = empirical(table["measured"], gaps=table.get("gaps"), real=table.get("real"))
    else:
        _allow(table, ["empirical", "truncate"])
        with explained("empirical"):
            distribution = from_fit(Fitted.model_validate(table["empirical"]))
    return lambda _: distribution


def _allow(table: Mapping[str, Any], keys: list[str]) -> None:
    for key in table:
        if key not in keys:
            raise SetupError(unknown("key", key, keys))
