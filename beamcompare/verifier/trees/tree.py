"""A branch-and-bound tree, and the bound that it proves.

A tree holds no regions and no bounds, only cuts and evidence. The check replays the cuts from the
whole space, and each cut keeps both of its sides, so the leaves of any well-formed tree cover it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...errors import InputError
from ...spec.arrays import Array

EPS = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Tree:
    """Cut s divides leaf `leaf[s]` along `axis[s]`, at the fraction `at[s]` of its extent.

    The lower side keeps the leaf's number and the upper side becomes leaf s + 1. `evidence` has
    one row of real numbers for each leaf.
    """

    leaf: Array
    axis: Array
    at: Array
    evidence: Array

    takes_any_numbers: ClassVar = True  # a leaf may need no evidence


class Structure(ABC):
    """A problem at unit noise and unit budget, whose space can be cut into cells.

    Cells are records of a structured array. The merit is the objective if it is maximised and its
    reciprocal if it is minimised, so it is never negative and more is better.
    """

    minimises: ClassVar[bool] = False

    @property
    @abstractmethod
    def axes(self) -> int:
        """In how many ways a cell can be cut."""

    @property
    @abstractmethod
    def width(self) -> int:
        """The length of a leaf's evidence."""

    @property
    @abstractmethod
    def batch(self) -> int:
        """How many cells to work on at once."""

    @abstractmethod
    def root(self) -> Array:
        """The one cell that holds an optimum, with shape (1,)."""

    @abstractmethod
    def cut(self, cells: Array, axis: Array, at: Array) -> tuple[Array, Array]:
        """The two sides of each cell, which together cover it."""

    @abstractmethod
    def ceiling(self, cells: Array, evidence: Array) -> Array:
        """For any evidence, a merit that no point of each cell exceeds, or NaN."""

    def objective(self, merit: float) -> float:
        if not self.minimises:
            return merit
        return 1 / merit if merit else np.inf


def tree_bound(structure: Structure, tree: Tree) -> float | None:
    """The bound on the objective that the tree proves; None if it is malformed or proves none."""
    checked = _well_formed(structure, tree)
    if checked is None:
        return None
    with np.errstate(all="ignore"):
        cells = np.repeat(structure.root(), len(checked.evidence))
        for run in _independent_runs(checked.leaf, structure.batch):
            leaf = checked.leaf[run]
            sides = structure.cut(cells[leaf], checked.axis[run], checked.at[run])
            cells[leaf], cells[run.start + 1 : run.stop + 1] = sides
        parts = (slice(n, n + structure.batch) for n in range(0, len(cells), structure.batch))
        merit = np.max([structure.ceiling(cells[p], checked.evidence[p]).max() for p in parts])
    return proven(structure, float(merit), len(cells))


def proven(structure: Structure, merit: float, leaves: int) -> float | None:
    """The bound from the highest ceiling. Each cut may have moved a corner by a rounding error."""
    return structure.objective(merit * (1 + 8 * EPS * leaves)) if np.isfinite(merit) else None


def _well_formed(structure: Structure, tree: Tree) -> Tree | None:
    try:
        leaf, axis, at, evidence = map(np.asarray, (tree.leaf, tree.axis, tree.at, tree.evidence))
    except ValueError:
        return None
    cuts = leaf.size
    if not (
        leaf.shape == axis.shape == at.shape == (cuts,)
        and evidence.shape == (cuts + 1, structure.width)
        and all(each.dtype.kind in "iu" for each in (leaf, axis))
        and all(each.dtype.kind in "iuf" for each in (at, evidence))
        and ((leaf >= 0) & (leaf <= np.arange(cuts))).all()
        and ((axis >= 0) & (axis < structure.axes)).all()
        and ((at >= 0) & (at <= 1)).all()
    ):
        return None
    return Tree(leaf.astype(int), axis.astype(int), at.astype(float), np.asarray(evidence, float))


def _independent_runs(leaf: Array, longest: int) -> Iterator[slice]:
    """Consecutive cuts, none of which divides a leaf that another has made."""
    needs = leaf - 1
    order = np.argsort(leaf, kind="stable")
    again = np.diff(leaf[order]) == 0
    needs[order[1:][again]] = order[:-1][again]
    latest, start = np.maximum.accumulate(needs), 0
    while start < len(leaf):
        stop = min(int(np.searchsorted(latest, start)), start + longest)
        yield slice(start, stop)
        start = stop


def require_nonnegative(name: str, values: Array | float, *shape: int) -> None:
    """The bounds rest on these signs, so a structure without them must not exist."""
    if np.shape(values) != shape or not np.all(np.isfinite(values) & np.greater_equal(values, 0)):
        raise InputError(f"{name} must be finite and not negative, with shape {shape}.")


def records(**fields: Array) -> Array:
    """One record, with shape (1,), that has the given arrays as its fields."""
    layout = [(name, value.dtype, value.shape) for name, value in fields.items()]
    return np.array([tuple(fields.values())], np.dtype(layout, align=True))


def cut_box(cells: Array, axis: Array, at: Array) -> tuple[Array, Array]:
    """For cells with the fields `low` and `high`, which are real or whole numbers."""
    place = np.arange(len(cells)), axis
    low, high = cells["low"][place], cells["high"][place]
    middle = np.clip(low + at * (high - low), low, high).astype(low.dtype)
    lower, upper = cells.copy(), cells.copy()
    lower["high"][place] = middle
    upper["low"][place] = middle if low.dtype.kind == "f" else np.minimum(middle + 1, high)
    return lower, upper


def unit_rows(evidence: Array) -> Array:
    """Each row over its largest magnitude, so that squares neither overflow nor all vanish."""
    scaled: Array = evidence / np.abs(evidence).max(axis=1, keepdims=True)
    return scaled


def squared(values: Array) -> Array:
    power: Array = values.real**2 + values.imag**2
    return power


def as_reals(values: Array, *shape: int) -> Array:
    """Complex numbers in the given shape, with each one as a pair along the last axis."""
    return np.ascontiguousarray(values.reshape(shape), complex).view(float)


def in_span(H: Array) -> Array:
    """Channels (..., M, U) in an orthonormal basis of their span, which has at most U rows."""
    return np.asarray(np.linalg.qr(H, mode="r"))


def batch_of(numbers: int) -> int:
    """How many cells fit in the cache, if the work on each holds so many numbers."""
    return int(np.clip(2**18 // numbers, 2, 2048))
