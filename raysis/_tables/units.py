"""Whether two headers name one unit. Nothing is ever converted."""

import re
import unicodedata

_TIMES = re.compile(r"[\s·⋅•*×.^_]|-(?!\d)")


def same_unit(first: str, second: str) -> bool:
    """kN·m, kN-m and KNM are one. mN and MN are not."""
    one, other = (_TIMES.sub("", unicodedata.normalize("NFKC", each)) for each in (first, second))
    milli_or_mega = len(one) > 1 and {one[:1], other[:1]} == {"m", "M"} and one[1].isalpha()
    return one.casefold() == other.casefold() and not milli_or_mega
