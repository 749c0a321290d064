"""Numbers as words for a reader, on a page or in a terminal."""

import math
import re
import sys
from collections.abc import Sequence
from numbers import Real
from typing import Any

import pandas as pd

MISSING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
TIMES = "\N{MULTIPLICATION SIGN}"
_ASCII_SIGNS = str.maketrans({MISSING: "-", MINUS: "-", TIMES: "x"})


def ascii_signs(text: str) -> str:
    return text.translate(_ASCII_SIGNS)


def for_the_terminal(text: str) -> str:
    """`text` that `print` cannot fail on: on Windows, a pipe or a file takes only a code page."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return ascii_signs(text).encode(encoding, "backslashreplace").decode(encoding)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


def number(value: float, digits: int = 4) -> str:
    """`digits` significant digits, with whole numbers written out up to a billion."""
    if 10**digits - 1 <= abs(value) < 1e9:
        text = f"{value:,.0f}"
    else:
        text = re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}")
    return text.replace("-", MINUS)


def fixed(value: float, places: int = 3) -> str:
    """A fixed number of decimals, never a negative zero."""
    return f"{value:z.{places}f}".replace("-", MINUS)


def percent(share: float) -> str:
    """A share as a whole percentage. Only all is 100% and only none is 0%."""
    if 0.99 < share < 1:
        return f"{math.floor(share * 1000) / 10:g}%"
    return f"{100 * share:.1g}%" if 0 < share < 0.01 else f"{share:.0%}"


def duration(seconds: float) -> str:
    return f"{number(seconds * 1e3, 3)} ms" if seconds < 0.9995 else f"{number(seconds, 3)} s"


def listing(names: Sequence[str]) -> str:
    """'a', 'a and b', 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def show(value: Any) -> str:
    """Any cell or swept value as text."""
    if is_missing(value):
        return MISSING
    return number(value) if is_number(value) else str(value)


def slug(text: str) -> str:
    """A file name or anchor."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:80] or "untitled"
