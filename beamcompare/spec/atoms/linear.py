"""Linear maps of one array."""

import numpy as np

from ..arrays import Array
from ..expression import Expression, Shape
from .atom import Atom, Interval


class Conjugate(Atom):
    curvature = "linear"

    def __init__(self, x: Expression) -> None:
        super().__init__(x.shape, False, x)

    def value(self, *args: Array) -> Array:
        return args[0].conj()

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return slope.conj()


class Real(Atom):
    """The real part. With `nonnegative`, the caller has proved that it is never below zero.

    With `assumed`, x stands where a real number must, and is not proved to be one. The verifier
    then checks its imaginary part at each point.
    """

    curvature = "linear"

    def __init__(self, x: Expression, nonnegative: bool = False, assumed: bool = False) -> None:
        self.nonnegative, self.assumed = nonnegative, assumed
        super().__init__(x.shape, True, x)

    def value(self, *args: Array) -> Array:
        return args[0].real

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return slope

    def direction(self, which: int) -> int:
        return 1

    def interval(self) -> Interval:
        return 0.0 if self.nonnegative else -np.inf, np.inf


class Sum(Atom):
    curvature = "linear"

    def __init__(self, x: Expression, axes: Shape) -> None:
        self.axes = tuple(axis + 1 for axis in axes)
        self.kept = tuple(1 if axis in axes else n for axis, n in enumerate(x.shape))
        super().__init__(tuple(n for k, n in enumerate(x.shape) if k not in axes), x.is_real, x)

    def value(self, *args: Array) -> Array:
        return np.add.reduce(args[0], self.axes)  # type: ignore[no-any-return]

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        spread = np.empty((len(slope), *self.args[0].shape), slope.dtype)
        spread[:] = slope.reshape(-1, *self.kept)
        return spread

    def direction(self, which: int) -> int:
        return 1

    def interval(self) -> Interval:
        x = self.args[0]
        return x.low * (x.size // self.size), x.high * (x.size // self.size)


class Grouped(Atom):
    """Row r is the sum of the rows whose `owner` is r. Owners rise from 0 without a gap."""

    curvature = "linear"

    def __init__(self, x: Expression, owner: Array) -> None:
        self.owner, self.starts = owner, np.flatnonzero(np.diff(owner, prepend=-1))
        super().__init__((*x.shape[:-2], len(self.starts), x.shape[-1]), x.is_real, x)

    def value(self, *args: Array) -> Array:
        return np.add.reduceat(args[0], self.starts, axis=-2)

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return slope[..., self.owner, :]

    def direction(self, which: int) -> int:
        return 1

    def interval(self) -> Interval:
        return 0.0 if self.args[0].low >= 0 else -np.inf, np.inf
