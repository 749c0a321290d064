"""The largest or the smallest entry."""

import numpy as np

from ..arrays import Array
from ..expression import Expression
from .atom import Atom, Interval


class Extremum(Atom):
    """Along the last axis: the largest entry if `side` is 1, and the smallest if it is -1."""

    def __init__(self, x: Expression, side: int) -> None:
        self.side, self.curvature = side, "convex" if side > 0 else "concave"
        super().__init__(x.shape[:-1], True, x)

    def value(self, *args: Array) -> Array:
        return np.asarray(args[0].max(axis=-1) if self.side > 0 else args[0].min(axis=-1))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        chosen = args[0] == out[..., None]
        return np.asarray(slope[..., None] * chosen / chosen.sum(axis=-1, keepdims=True).clip(1))

    def direction(self, which: int) -> int:
        return 1

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        return np.asarray(sizes[0].max(axis=-1))

    def interval(self) -> Interval:
        return self.args[0].low, self.args[0].high
