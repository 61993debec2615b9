"""Bytes to text."""

import codecs
import warnings

from raysis._core.errors import RaysisWarning, SetupError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SNIFFED_BYTES = 2**16


def decode(content: bytes, encoding: str | None) -> str:
    """A byte-order mark outranks `encoding`. A code page is guessed only with a warning."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise SetupError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise SetupError(f"line {line} is not valid {encoding}") from None
        text = _in_code_page(content, line)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise SetupError("it is not text; save it as CSV or xlsx")
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits in UTF-16 have a zero in every other byte."""
    start = content[:_SNIFFED_BYTES]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _in_code_page(content: bytes, line: int) -> str:
    from charset_normalizer import from_bytes

    if b"\0" in content:
        raise SetupError("it is not text; save it as CSV or xlsx")
    unusual = b"\n".join(row for row in content.splitlines() if not row.isascii())[:_SNIFFED_BYTES]
    # Numbers and dates come out right in any code page that agrees with ASCII.
    fits = [
        name
        for match in from_bytes(unusual)
        for name in match.could_be_from_charset
        if b"0,;.\n".decode(name, "replace") == "0,;.\n"
    ]
    guess = "cp1252" if "cp1252" in fits or not fits else fits[0]
    warnings.warn(
        f"line {line} of the table is not UTF-8, so it was read as {guess}. That cannot change a "
        "number; if a name looks wrong, give the encoding",
        RaysisWarning,
        stacklevel=2,
    )
    return content.decode(guess, "replace")
