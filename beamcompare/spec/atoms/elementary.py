"""The exponential, the logarithm and powers."""

import numpy as np

from ..arrays import Array
from ..expression import Expression
from .atom import Curvature, Elementwise


class Exp(Elementwise):
    trend = 1

    @property
    def curvature(self) -> Curvature:  # type: ignore[override]
        return "convex" if self.is_real else None

    def value(self, *args: Array) -> Array:
        return np.asarray(np.exp(args[0]))

    def derivative(self, x: Array, out: Array) -> Array:
        return out

    def inverse(self, out: Array) -> Array:
        return np.asarray(np.log(out))


class Log(Elementwise):
    """ln(shift + x) of a real x. The `shift` is 0, or 1, which keeps a tiny SINR from rounding."""

    trend, curvature = 1, "concave"

    def __init__(self, x: Expression, shift: int = 0) -> None:
        self.shift, self.defined_from = shift, -shift
        super().__init__(x)

    def value(self, *args: Array) -> Array:
        return np.asarray((np.log1p if self.shift else np.log)(args[0]))

    def derivative(self, x: Array, out: Array) -> Array:
        return np.asarray(1 / (self.shift + x))

    def inverse(self, out: Array) -> Array:
        return np.asarray((np.expm1 if self.shift else np.exp)(out))

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        # A relative error in x is an absolute one in ln x, even where that is zero.
        return np.asarray(np.maximum(np.abs(out), 1 - self.shift))


class Power(Elementwise):
    """x ** `exponent`. With a fractional exponent, it is not a number where x is negative."""

    def __init__(self, x: Expression, exponent: float) -> None:
        self.exponent, self.defined_from = exponent, 0.0 if exponent % 1 else -np.inf
        super().__init__(x)

    @property
    def trend(self) -> int:  # type: ignore[override]
        one_sided = self.is_real and (self.args[0].low >= 0 or self.exponent % 1 != 0)
        return int(np.sign(self.exponent)) if one_sided else 0

    @property
    def curvature(self) -> Curvature:  # type: ignore[override]
        return None if not self.trend else "concave" if 0 < self.exponent < 1 else "convex"

    def value(self, *args: Array) -> Array:
        (x,) = args
        if self.exponent < 0:
            # Left to IEEE arithmetic, 1 / -0.0 is -inf, and (-inf) ** -2.5 is a number.
            x = x + 0.0 if self.exponent % 1 == 0 else np.where(x < 0, np.nan, x + 0.0)
        return x**self.exponent

    def derivative(self, x: Array, out: Array) -> Array:
        return self.exponent * x ** (self.exponent - 1)

    def inverse(self, out: Array) -> Array:
        return np.where(out > 0, np.abs(out) ** (1 / self.exponent), np.nan)
