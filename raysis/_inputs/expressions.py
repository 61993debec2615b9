"""Arithmetic in study files. Text is parsed to a syntax tree and walked, never executed."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import special

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown

MAX_LENGTH = 4000
MAX_DEPTH = 50

_CONSTANTS = {"pi": np.pi, "e": np.e, "inf": np.inf}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_UNARY = ("abs", "sqrt", "exp", "log", "log10", "log1p", "sin", "cos", "tan", "tanh", "floor")
# Each function with the least and the most arguments it takes.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (getattr(np, name), 1, 1) for name in _UNARY},
    "gamma": (special.gamma, 1, 1),
    "min": (lambda *values: reduce(np.minimum, values), 2, MAX_LENGTH),
    "max": (lambda *values: reduce(np.maximum, values), 2, MAX_LENGTH),
    "where": (np.where, 3, 3),
}

_Formula = float | str | tuple[Callable[..., Any], list["_Formula"]]
"""A number, an input's name, or a function with its arguments."""


class Expression:
    """A formula of numbers and the given input names, evaluated on arrays.

    An input that has `labels` may only be compared with one of them.
    """

    def __init__(
        self, text: str, inputs: tuple[str, ...], labels: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        if len(text) > MAX_LENGTH:
            raise SetupError(f"an expression may have at most {MAX_LENGTH} characters")
        self._text, self._labels = text, labels or {}
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(" ".join(text.split()), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise SetupError(f"{text!r} is not an arithmetic expression") from None
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        self.names = tuple(name for name in inputs if name in used)
        self._formula = self._prepared(tree, (*_CONSTANTS, *inputs), MAX_DEPTH)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return _value(self._formula, {**_CONSTANTS, **values})

    def _prepared(self, node: ast.expr, names: tuple[str, ...], depth: int) -> _Formula:
        if depth == 0:
            raise SetupError(f"an expression may nest at most {MAX_DEPTH} operations deep")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(str(number))  # an integer too large for a float becomes inf
            case ast.Compare(
                ast.Name(id=name), [ast.Eq() | ast.NotEq() as test], [ast.Constant(str() as label)]
            ) if name in self._labels:
                if label not in self._labels[name]:
                    raise SetupError(unknown(f"label of {name}", label, self._labels[name]))
                return partial(_has_label, label, isinstance(test, ast.Eq)), [name]
            case ast.Name(id=name) if name in self._labels:
                raise SetupError(
                    f"in {self._text!r}: {name} is a category; compare it, as in "
                    f"where({name} == {self._labels[name][0]!r}, 1, 2)"
                )
            case ast.Name(id=name):
                if name not in names:
                    raise SetupError(f"in {self._text!r}: {unknown('earlier input', name, names)}")
                return name
        function, arguments = self._operation(node)
        return function, [self._prepared(each, names, depth - 1) for each in arguments]

    def _operation(self, node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
        match node:
            case ast.BinOp(op=ast.BitXor()):
                raise SetupError(f"in {self._text!r}: write a power as **, not ^")
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)], [operand]
            case ast.Compare(left, [test], [right]) if type(test) in _OPERATORS:
                return _OPERATORS[type(test)], [left, right]
            case ast.Call(ast.Name(id=name), arguments, []):
                if name not in _FUNCTIONS:
                    raise SetupError(f"in {self._text!r}: {unknown('function', name, _FUNCTIONS)}")
                function, least, most = _FUNCTIONS[name]
                if not least <= len(arguments) <= most:
                    raise SetupError(f"in {self._text!r}: wrong number of arguments to {name}")
                return function, arguments
        raise SetupError(f"in {self._text!r}: only arithmetic is allowed")


def _value(formula: _Formula, values: Mapping[str, Any]) -> Any:
    if not isinstance(formula, tuple):
        return values[formula] if isinstance(formula, str) else formula
    function, arguments = formula
    return np.asarray(function(*[_value(each, values) for each in arguments]), dtype=float)[()]


def _has_label(label: str, wanted: bool, given: Any) -> Any:
    return (np.asarray(given, dtype=str) == label) == wanted
