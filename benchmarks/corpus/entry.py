"""One problem of the corpus."""

from collections.abc import Callable
from dataclasses import dataclass

import beamcompare as bc

Spellings = dict[str, bc.Problem]


@dataclass(frozen=True)
class Entry:
    """A problem, its kind, and a function that declares it afresh in each of its spellings.

    The spellings share their data and their set of points. Their unknowns correspond by name:
    `w0`, `w1`, ... are the columns of `W`, `W0`, `W1`, ... its blocks of columns, `v` is
    conj(`theta`), `phi` and `angles` are the phases of `theta` and `F`, `b` holds the bits of `x`,
    and `t` is a level that stands for the objective.
    """

    name: str
    kind: str
    spellings: Callable[[], Spellings]


def entries(kind: str, *declarations: Callable[[], Spellings]) -> tuple[Entry, ...]:
    """The problems of one kind, each named after the function that declares it."""
    return tuple(Entry(each.__name__.replace("_", "-"), kind, each) for each in declarations)
