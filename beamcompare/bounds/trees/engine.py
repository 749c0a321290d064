"""What the driver needs to know about one structure."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ...errors import InputError
from ...spec.arrays import Array

Point = dict[str, Array]
Seed = TypeVar("Seed")


@dataclass(frozen=True, eq=False)
class RelaxedCells(Generic[Seed]):
    """Per cell: evidence, its ceiling, the next cut, and a `memo` for the two sides to start from.

    The axis is -1 where no cut would help. `seed` is the most promising point that was seen, in
    the engine's own terms, and `promise` is its merit.
    """

    evidence: Array
    ceiling: Array
    axis: Array
    at: Array
    memo: Array
    seed: Seed
    promise: float


class Engine(ABC, Generic[Seed]):
    @abstractmethod
    def relax(self, cells: Array, memo: Array | None, enough: float) -> RelaxedCells[Seed]:
        """Bound the cells. A ceiling of `enough` closes one; the root has no memo."""

    @abstractmethod
    def polish(self, seed: Seed) -> tuple[float, Point]:
        """A local optimum no worse than the seed, with the merit of that very point."""

    @abstractmethod
    def adopt(self, start: Point) -> Seed:
        """A seed no worse than the caller's point."""


def entry(start: Point, name: str, shape: tuple[int, ...]) -> Array:
    """One array of a caller's point."""
    value = np.asarray(start.get(name, ()))
    if value.size != np.prod(shape) or not np.isfinite(value).all():
        raise InputError(f"the start needs {name!r}, as finite numbers of shape {shape}.")
    return value.reshape(shape)
