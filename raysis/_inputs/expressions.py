"""Arithmetic in study files. Text is parsed to a syntax tree and walked, never executed."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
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
                self._tree = ast.parse(" ".join(text.split()), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise SetupError(f"{text!r} is not an arithmetic expression") from None
        used = {node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)}
        self.names = tuple(name for name in inputs if name in used)
        self(dict.fromkeys(inputs, 1.0))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return self._evaluate(self._tree, {**_CONSTANTS, **values}, MAX_DEPTH)

    def _evaluate(self, node: ast.expr, values: Mapping[str, Any], depth: int) -> Any:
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
                same = np.asarray(values[name], dtype=str) == label
                return np.asarray(same == isinstance(test, ast.Eq), dtype=float)[()]
            case ast.Name(id=name) if name in self._labels:
                raise SetupError(
                    f"in {self._text!r}: {name} is a category; compare it, as in "
                    f"where({name} == {self._labels[name][0]!r}, 1, 2)"
                )
            case ast.Name(id=name):
                if name not in values:
                    raise SetupError(f"in {self._text!r}: {unknown('earlier input', name, values)}")
                return values[name]
        function, arguments = self._operation(node)
        result = function(*(self._evaluate(each, values, depth - 1) for each in arguments))
        return np.asarray(result, dtype=float)[()]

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
