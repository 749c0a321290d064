"""Wording that the terminal, the gate and the report share."""

import math
from decimal import Decimal

_PERCENT_DIGITS = 2  # or as many more as tell a violation from the tolerance
_MOST_DIGITS = 17
_LARGEST_WRITTEN_OUT = 1e6


def count(amount: int, noun: str, plural: str = "") -> str:
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def broken_constraint(name: str, least: float, most: float, tolerance: float) -> str:
    """By how much a constraint is violated, from the range of its relative violations."""
    if math.isinf(least):
        return f"{name!r} is not a finite number at the point"
    digits = _PERCENT_DIGITS
    while digits < _MOST_DIGITS and _percent(least, digits) == _percent(tolerance, digits):
        digits += 1
    ends = dict.fromkeys(_percent(violation, digits) for violation in (least, most))
    return (
        f"{name!r} is violated by {' to '.join(ends)}, "
        f"and the tolerance is {_percent(tolerance, digits)} ({tolerance:g})"
    )


def _percent(share: float, digits: int) -> str:
    if math.isinf(share):
        return "infinity"
    rounded = Decimal(f"{100 * share:.{digits}g}")
    return f"{rounded:,f}%" if share < _LARGEST_WRITTEN_OUT else f"{rounded:e}%"


def printable(text: str) -> str:
    """`text` on one line, without the control characters that XML forbids."""
    return "".join(character if character.isprintable() else " " for character in text)
