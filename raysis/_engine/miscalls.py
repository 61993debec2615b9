"""A simulator that is not written for the way it is called, and what to tell its author."""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from raysis._core.errors import SetupError
from raysis._core.suggest import unknown
from raysis._engine.problem import Problem
from raysis._engine.vectorised import Vectorised

_MOST_SHOWN = 4
# What Python and NumPy say when x is used as a number, an array or a tuple, or rng as an input.
_MISUSE = re.compile(
    r"TypeError: .*(\bdict\b|dict_values|Generators?\b|'str'|\bstr \(|'slice'|positional argument"
    r"|keyword-only argument|indices must be integers|multiply sequence|ufunc '\w+' not supported)"
    r"|\w*UFunc\w*Error: "
    r"|AttributeError: '(dict|str|[\w.]*Generators?)' object"
    r"|ValueError: .*(values to unpack|convert string to float|matmul: .*enough dimensions)"
    r"|IndexError: .*array is 0-dimensional"
    r"|the simulator returned (['<{]|dict_|array\([{\[]*['{]).*not one number"
    r"|the vectorised simulator must return"
)
# Faults in the code itself, which more runs would only repeat.
_LASTING = re.compile(
    r"(NameError|ImportError|ModuleNotFoundError|SyntaxError|IndentationError|AttributeError): "
    r"|the simulator returned (nothing|no outputs|.*not one number)"
)


def require_callable(simulator: Any, problem: Problem) -> None:
    """Refuse, before any run, a simulator that cannot take two arguments."""
    function: Any = simulator.function if isinstance(simulator, Vectorised) else simulator
    name = getattr(function, "__name__", type(function).__name__)
    if inspect.isclass(function) and any("__call__" in vars(each) for each in function.__mro__):
        raise SetupError(
            f"the simulator {name} is a class; give an instance of it, such as {name}(). "
            + _convention(problem)
        )
    if inspect.isfunction(getattr(type(function), "__call__", None)):  # noqa: B004
        function = function.__call__  # before Python 3.12, inspect takes a static one for a method
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled code may not say
        return
    try:
        signature.bind(None, None)
    except TypeError as error:
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        written = f"{name}({', '.join(map(str, bare)):.200})"
        raise SetupError(
            f"the simulator {written} cannot be called with two arguments: {error}. "
            + _convention(problem)
        ) from None


def advice_on(cause: str, problem: Problem) -> str:
    """A new line on how to read the inputs, if this failure looks like a mistake in that."""
    names = _names(problem)
    if key := re.fullmatch(r"KeyError: '(.*)'", cause):
        if key[1] in names:
            return ""
        guess = f"If that key was looked up in x, it is an {unknown('input', key[1], names)}"
        return f"\n{guess}{'.' * (not guess.endswith('?'))} {_convention(problem)}"
    if re.match(r"KeyError: (-?\d+$|np\.int|.*slice\()", cause):
        return f"\nThe inputs are read by name, and not by position. {_convention(problem)}"
    if lacking := re.match(r"AttributeError: '(dict|list|_Generators)' object .* '(\w+)'", cause):
        kind, attribute = lacking.groups()
        if attribute in names and kind == "dict":
            return f"\nWrite {_lookup(attribute)}, not x.{attribute}. {_convention(problem)}"
        if hasattr(np.random.Generator, attribute) and kind == "dict":
            return f"\nThe two arguments seem to be swapped. {_convention(problem)}"
        if hasattr(np.random.Generator, attribute) and problem.batch:
            return f"\nWrite [rng.{attribute}(...) for rng in rngs]. {_convention(problem)}"
    if f"several outputs ({', '.join(names)})" in cause:
        return f"\nThose are the inputs, which np.sum(x) returns unchanged. {_convention(problem)}"
    undefined = re.match(r"NameError: name '(\w+)'", cause)
    is_ours = undefined and undefined[1] in (*names, "x", "rng")
    return f"\n{_convention(problem)}" if _MISUSE.match(cause) or is_ours else ""


def may_pass(causes: Collection[str], problem: Problem) -> bool:
    """Whether runs at other inputs might succeed, when these all failed."""
    if all(cause.startswith("KeyError") for cause in causes) and len(set(causes)) > 1:
        return True  # the keys depend on the inputs, as in a table with gaps
    return not all(advice_on(cause, problem) or _LASTING.match(cause) for cause in set(causes))


def _convention(problem: Problem) -> str:
    names = _names(problem)
    shown = ", ".join(map(_lookup, names[:_MOST_SHOWN])) + ", …" * (len(names) > _MOST_SHOWN)
    if problem.batch:
        return (
            "A Vectorised function is called as f(x, rngs). x is a dict of the inputs by name, "
            f"each an array with a row for each run: {shown}. rngs is a sequence of NumPy "
            "generators, one for each run."
        )
    return (
        f"A simulator is called as f(x, rng). x is a dict of the inputs by name: {shown}. "
        "rng is the run's NumPy generator, which a model without noise accepts and ignores."
    )


def _names(problem: Problem) -> list[str]:
    inputs = problem.inputs
    return [*inputs.form.grouped(dict.fromkeys(inputs.names)), *inputs.noise]


def _lookup(name: str) -> str:
    return f"x[{json.dumps(name, ensure_ascii=False)}]"
