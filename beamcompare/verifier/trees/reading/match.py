"""What reading a problem gives, and the tools that the readers share."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.problem import Problem
from ....structure.entries import entries_in
from ..tree import Structure

SAME = 1e-12
NATS_PER_BIT = float(np.log(2))  # the readings have rates in nats, and the structures in bits
_MOST = {"users": 32, "receivers": 256, "antennas to select from": 256, "phases in all": 1024}
_MAX_ENTRIES = 2**24
_Answer = TypeVar("_Answer")


class OtherKind(Unsupported):
    """A reader's reason where the problem is not of its kind at all."""


@dataclass(frozen=True, eq=False)
class Match:
    """A `structure`, and the map from its `point` to the problem's.

    The core's objective is `unit` times the structure's, or its `reciprocal`. `dropped` says what
    the structure leaves out, so that its best point need not be feasible.
    """

    structure: Structure
    point: Callable[[Point], Point]
    dropped: tuple[str, ...]
    unit: float = 1.0
    reciprocal: bool = False

    def objective(self, value: float) -> float:
        if self.reciprocal:
            return self.unit / value if value else np.inf
        return value * self.unit


def require_at_most(count: int, what: str) -> None:
    """Beyond these sizes even the first cell takes too long."""
    if count > _MOST[what]:
        raise Unsupported(f"takes at most {_MOST[what]:,} {what}, not {count:,}")


def require_room(entries: int) -> None:
    if entries > _MAX_ENTRIES:
        raise Unsupported("the problem is too large for branch and bound; use a smaller one")


def asked(reading: Callable[[Problem], _Answer], core: Problem) -> _Answer:
    """A reading without which the problem is of another kind."""
    try:
        return reading(core)
    except Unsupported as reason:
        raise OtherKind(str(reason)) from None


def all_but(core: Problem, kept: Collection[str]) -> tuple[str, ...]:
    """The other constraints, as `Match.dropped` names them."""
    return tuple(f"the constraint {name!r}" for name in core.constraints if name not in kept)


def point_with(core: Problem, *settings: tuple[Array, Array]) -> Point:
    """The point that is zero but for pairs of: the numbers of some entries, and their values."""
    entries, point = entries_in(core), {}
    numbers, values = (np.concatenate([np.ravel(pair[k]) for pair in settings]) for k in (0, 1))
    given = dict(zip(numbers.tolist(), values.tolist(), strict=True))
    for v in core.variables:
        own = np.array([given.get(number, 0) for number in entries.of(v).flat], complex)
        point[v.name] = (own.real if v.is_real else own).reshape(v.shape)
    return point


def same(actual: Array | float, expected: Array | float) -> bool:
    """Equal to within rounding error, entry by entry; a zero must be exactly zero."""
    return bool(np.allclose(actual, expected, SAME, 0))
