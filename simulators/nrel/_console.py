"""Finding the reason for a fatal error in what TurbSim or OpenFAST printed."""

import re

_ABORT = re.compile(r"^ *(\w*FAST encountered an error|Aborting \w+)", re.MULTILINE)
_CALL_CHAIN = re.compile(r"(?:\w+(?:\([^()]*\))?:){2,}|\w+:(?=\S)")
_LINE_WIDTH = 98  # the programs break a longer word here
_MOST_LINES = 6


def fatal_error(console: str) -> str | None:
    """The last message before the program gave up, on one line and without its call chain."""
    console = console.replace("\a", "")
    abort = _ABORT.search(console)
    if abort is None:
        return None
    lines = [line.strip() for line in console[: abort.start()].splitlines() if line.strip()]
    lines = lines[-_MOST_LINES:]
    starts = [number for number, line in enumerate(lines) if _CALL_CHAIN.match(line)]
    message = lines[starts[-1] :] if starts else lines[-2:]
    text = "".join(line if len(line) >= _LINE_WIDTH else f"{line} " for line in message)
    chain = _CALL_CHAIN.match(text)
    return text[chain.end() if chain else 0 :].strip()[:400] or None
