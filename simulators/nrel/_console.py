"""Finding the reason for a fatal error in what TurbSim or OpenFAST printed."""

import re

_ABORT = re.compile(r"^ *(\w*FAST encountered an error|Aborting \w+)", re.MULTILINE)
_CALL_CHAIN = re.compile(r"(?:\w+(?:\([^()]*\))?:){2,}|\w+:(?=\S)")
_LINE_WIDTH = 98  # the programs break a longer word here
_MOST_LINES = 6
_VERSIONS = {
    "OpenFAST": re.compile(r"^ *(?:OpenFAST-|Running FAST \()(v?\d[\w.-]*)", re.MULTILINE),
    "TurbSim": re.compile(r"Running TurbSim \((?:from OpenFAST-)?(v?\d[\w.-]*)"),
    "ROSCO": re.compile(r"Running ROSCO-(v?\d[\w.-]*)"),
}
_MISREAD = re.compile(r"\bread|\bpars|premature|variable|(logical|numerical|character) input", re.I)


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


def versions(console: str) -> dict[str, str]:
    """The programs that announced themselves, with their versions."""
    found = {name: pattern.search(console) for name, pattern in _VERSIONS.items()}
    return {name: match[1] for name, match in found.items() if match}


def hint(failure: str, console: str) -> str:
    """The usual reason for such a failure, to follow it in a message."""
    if re.search("signal 11|SIGSEGV|Segmentation", failure):
        return (
            " (a segmentation fault usually comes from a controller that was built for another "
            "system or precision, or from too small a stack: try `ulimit -s unlimited`)"
        )
    if _MISREAD.search(failure):
        known = ", ".join(f"{name} {version}" for name, version in versions(console).items())
        here = f"; this is {known}" if known else ""
        return f" (each version of the programs reads only its own version's files{here})"
    return ""
