"""Reading one output from what a program wrote. Anything doubtful fails the run."""

import json
import math
import re
from pathlib import Path

from raysis import RunFailed
from simulators.command._files import File
from simulators.command._numbers import parse_number
from simulators.command._settings import Output

_MOST_BYTES = 256 * 2**20
_NUMBER_CONTINUES = re.compile(r"\d|\.\d|\.?[eEdD][+-]?\d")
_NUMBER_BEGAN = re.compile(r"(?:\d|\d\.|(?<![\w-])-|\d[eEdD][+-]?)\Z")


def read_output(name: str, output: Output, folder: Path, stdout: Path) -> float:
    path = folder / output.file if output.file else stdout
    try:
        return _pick(_candidates(_text(path), output), output)
    except ValueError as problem:
        raise RunFailed(f"{name}: {output.file or 'standard output'} {problem}") from None


def _text(path: Path) -> str:
    if not path.is_file():
        raise ValueError("was not written")
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"is larger than {_MOST_BYTES >> 20} MB")
    return File(path.read_bytes()).text.removeprefix("\ufeff").replace("\r\n", "\n")


def _candidates(text: str, output: Output) -> list[str]:
    if not text.strip():
        raise ValueError("is empty")
    if output.regex is not None:
        return _matches(text, output.regex)
    if output.json_path is not None:
        return _json_values(text, output.json_path)
    return text.split() if output.pick else [text]


def _matches(text: str, regex: str) -> list[str]:
    found = []
    for match in re.finditer(regex, text, re.MULTILINE):
        start, end = match.span(1)
        number = match[1] or ""
        cut_start = number[:1].strip() not in ("", "+", "-") and _NUMBER_BEGAN.search(
            text, max(start - 3, 0), start
        )
        if cut_start or (number[-1:].strip() and _NUMBER_CONTINUES.match(text, end)):
            around = text[max(start - 10, 0) : end + 10]
            raise ValueError(f"has {around[:80]!r}, where the regex takes only part of a number")
        found.append(number)
    if not found:
        raise ValueError(f"has no match for the regex '{regex}'")
    return found


def _json_values(text: str, path: str) -> list[str]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not JSON ({error})") from None
    for key in path.split(".") if path else []:
        try:
            value = value[int(key) if isinstance(value, list) else key]
        except (LookupError, TypeError, ValueError):
            raise ValueError(f"has no {key!r} on the JSON path {path!r}") from None
    return [str(item) for item in value] if isinstance(value, list) and value else [str(value)]


def _pick(candidates: list[str], output: Output) -> float:
    if output.pick is None and len(candidates) > 1:
        raise ValueError(f"has {len(candidates)} values; set pick to first, last, max or min")
    if output.pick in ("max", "min"):
        return (max if output.pick == "max" else min)(map(_finite, candidates))
    return _finite(candidates[0 if output.pick == "first" else -1])


def _finite(text: str) -> float:
    value = parse_number(text)
    if value is None or not math.isfinite(value):
        raise ValueError(f"has {text.strip()[:60]!r} where one finite number should be")
    return value
