"""Perspectives t g(s / t) of a curve g, such as the rate t ln(1 + s / t) of a share t of time.

A perspective has the curvature of its curve, jointly in (t, s), for t >= 0. Nobody declares these
atoms: `structure.convexity.products` finds them in products and quotients.
"""

import math

import numpy as np

from ..arrays import Array
from ..expression import Expression
from .atom import Atom, Interval


class Perspective(Atom):
    """t g(s / t) entry by entry, for a rising curve g, and real t >= 0 and s of one shape.

    At t = 0 it has its limit. It is the envelope of the planes a t + b s with (a, b) =
    `plane`(z), one for each ratio z at which g has a slope.
    """

    def __init__(self, t: Expression, s: Expression) -> None:
        super().__init__(t.shape, True, t, s)

    def curve(self, z: Array) -> Array:
        raise NotImplementedError

    def derivative(self, z: Array) -> Array:
        raise NotImplementedError

    def ratio_at(self, derivative: Array) -> Array:
        """The z at which the curve has this derivative."""
        raise NotImplementedError

    def plane(self, z: Array) -> tuple[Array, Array]:
        """The slopes in t and in s where s / t = z: g(z) - z g'(z), and g'(z)."""
        derivative = self.derivative(z)
        return self.curve(z) - z * derivative, derivative

    def value(self, *args: Array) -> Array:
        t, s = args
        # A concave curve here grows more slowly than any line, and a convex one faster.
        limit = np.where((s > 0) & (self.curvature == "convex"), np.inf, 0.0)
        return np.where(t > 0, t * self.curve(s / t), np.where(t == 0, limit, np.nan))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        t, s = args
        # Every plane touches at the origin.
        z = np.where(t > 0, s / t, np.where((t == 0) & (s == 0), 1.0, np.nan))
        return np.asarray(slope * self.plane(z)[which])


class LogPerspective(Perspective):
    """t ln(shift + s / t), with a `shift` of 0 or 1. With 0, it is minus a relative entropy."""

    curvature = "concave"

    def __init__(self, t: Expression, s: Expression, shift: int) -> None:
        self.shift = shift
        super().__init__(t, s)

    def curve(self, z: Array) -> Array:
        return np.asarray((np.log1p if self.shift else np.log)(z))

    def derivative(self, z: Array) -> Array:
        return np.where(self.shift + z > 0, 1 / (self.shift + z), np.nan)

    def ratio_at(self, derivative: Array) -> Array:
        return np.asarray(1 / derivative - self.shift)

    def direction(self, which: int) -> int:
        return 1 if which else self.shift  # ln(1 + z) >= z / (1 + z)

    def interval(self) -> Interval:
        return 0.0 if self.shift and self.args[1].low >= 0 else -math.inf, math.inf

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        return np.asarray(np.maximum(np.abs(out), (1 - self.shift) * sizes[0]))


class ExpPerspective(Perspective):
    """t (exp(s / t) - 1): the energy that sends s nats in the time t."""

    curvature = "convex"

    def curve(self, z: Array) -> Array:
        return np.asarray(np.expm1(z))

    def derivative(self, z: Array) -> Array:
        return np.asarray(np.exp(z))

    def ratio_at(self, derivative: Array) -> Array:
        return np.asarray(np.log(derivative))

    def direction(self, which: int) -> int:
        return 1 if which else -1  # exp(z) (1 - z) <= 1

    def interval(self) -> Interval:
        return 0.0 if self.args[1].low >= 0 else -math.inf, math.inf


class PowerPerspective(Perspective):
    """s^p t^(1 - p) for s >= 0: a geometric mean if 0 < p < 1, and as s^2 / t if p > 1."""

    def __init__(self, t: Expression, s: Expression, exponent: float) -> None:
        self.exponent, self.curvature = exponent, "convex" if exponent > 1 else "concave"
        super().__init__(t, s)

    def curve(self, z: Array) -> Array:
        return np.where(z >= 0, np.abs(z) ** self.exponent, np.nan)

    def derivative(self, z: Array) -> Array:
        return np.where(z >= 0, self.exponent * np.abs(z) ** (self.exponent - 1), np.nan)

    def ratio_at(self, derivative: Array) -> Array:
        return np.asarray((derivative / self.exponent) ** (1 / (self.exponent - 1)))

    def direction(self, which: int) -> int:
        return 1 if which or self.exponent < 1 else -1

    def interval(self) -> Interval:
        return 0.0, math.inf
