"""What every atom provides."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from ...errors import InputError
from ..arrays import Array
from ..expression import Constant, Expression, KnownCovariance, Shape

Curvature = Literal["linear", "convex", "concave"] | None
Interval = tuple[float, float]


class Atom(Expression):
    """An operation on `args`. Every array that it meets has a leading axis of points.

    `value` and `pull` are all that an atom must have. The rest tells what is known of it, and
    opens the routes that need convexity.
    """

    curvature: Curvature = None

    def __init__(self, shape: Shape, is_real: bool, *args: Expression) -> None:
        self.shape, self.is_real = shape, is_real
        self._adopt(args)

    def value(self, *args: Array) -> Array:
        raise NotImplementedError

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        """The slope in `args[which]` of a real function whose slope in this atom is `slope`.

        The slope of f in x is df / d Re x + j df / d Im x. `out` is the atom's value.
        """
        raise NotImplementedError

    def direction(self, which: int) -> int:
        """1 if the atom never falls as `args[which]` rises, -1 if it never rises, else 0."""
        return 0

    def interval(self) -> Interval:
        """Ends that no entry passes wherever it is defined. Bounds rest on them."""
        return -math.inf, math.inf

    def polynomial_degree(self) -> float:
        return max(arg.degree for arg in self.args) if self.curvature == "linear" else math.inf

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        """How large `out` would be if no terms cancelled, given the same of the arguments."""
        return np.abs(self.value(*sizes) if self.curvature == "linear" else out)

    def rebuilt(self, *args: Expression) -> Expression:
        """The same operation on other arguments of the same shapes."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        twin._adopt(args)
        return twin.folded()

    def folded(self) -> Expression:
        """The atom, or its value if no variable is in it."""
        if self.variables:
            return self
        with np.errstate(all="ignore"):
            value = self.value(*(a.array[None] for a in self.args if isinstance(a, Constant)))
        keeps = self.curvature == "linear" and any(
            isinstance(a, KnownCovariance) for a in self.args
        )
        return (KnownCovariance if keeps else Constant)(np.asarray(value[0]))

    def _adopt(self, args: tuple[Expression, ...]) -> None:
        self.args = args
        if len(args) == 1:
            self.variables = args[0].variables
        else:
            self.variables = tuple(dict.fromkeys(v for arg in args for v in arg.variables))
        if self.is_real:
            low, high = self.interval()
            # An end that overflowed, or is not a number, proves nothing.
            self.low = low if low < math.inf else -math.inf
            self.high = high if high > -math.inf else math.inf
        self.degree = self.polynomial_degree()
        self.convex = self.curvature in ("linear", "convex")
        self.concave = self.curvature in ("linear", "concave")
        for which, arg in enumerate(args):
            if not (arg.convex and arg.concave):
                way = self.direction(which) if self.is_real and arg.is_real else 0
                self.convex &= (way > 0 and arg.convex) or (way < 0 and arg.concave)
                self.concave &= (way > 0 and arg.concave) or (way < 0 and arg.convex)


class Elementwise(Atom):
    """A smooth function of each entry. `trend` is 1 if it rises on real numbers, -1 if it falls.

    It has no value below `defined_from`.
    """

    trend = 0
    defined_from = -math.inf

    def __init__(self, x: Expression) -> None:
        super().__init__(x.shape, x.is_real, x)

    def derivative(self, x: Array, out: Array) -> Array:
        raise NotImplementedError

    def inverse(self, out: Array) -> Array | None:
        """The argument at which a monotone atom has the value `out`, if there is a formula."""
        return None

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return np.asarray(slope * self.derivative(args[0], out).conj())

    def direction(self, which: int) -> int:
        return self.trend

    def interval(self) -> Interval:
        if not self.trend:
            return -math.inf, math.inf
        low, high = self._ends()[:: self.trend].tolist()
        return low, high

    @property
    def restricts(self) -> bool:
        """Whether its argument may lie where it has no value."""
        (x,) = self.args
        return x.is_real and bool(x.low < self.defined_from or np.isnan(self._ends()).any())

    def _ends(self) -> Array:
        ends = np.maximum([self.args[0].low, self.args[0].high], self.defined_from)
        with np.errstate(all="ignore"):
            # A formula may have a value at infinity, and none at the numbers before it.
            undefined = np.isnan(self.value(ends.clip(-1e100, 1e100)))
            return np.where(undefined, np.nan, self.value(ends))


def sign_of(x: Expression) -> int:
    """1 if no entry is negative, -1 if none is positive, else 0."""
    return 1 if x.low >= 0 else -1 if x.high <= 0 else 0


def adjoint(x: Array) -> Array:
    return x.conj().swapaxes(-1, -2)


def side_of(x: Expression, word: str) -> int:
    """The side of the square matrices in `x`."""
    if x.ndim < 2 or x.shape[-1] != x.shape[-2]:
        raise InputError(f"{word}() takes a square matrix, or a stack of them, not {x.shape}.")
    return x.shape[-1]


def per_point(factorise: Callable[..., Array], shape: Shape, *arrays: Array) -> Array:
    """`factorise(*arrays)`, with NaN of `shape` at each point where LAPACK refuses."""
    try:
        return factorise(*arrays)
    except np.linalg.LinAlgError:
        count = max(map(len, arrays))
        if count == 1:
            return np.full((1, *shape), np.nan)
        alone = ([a[min(k, len(a) - 1)][None] for a in arrays] for k in range(count))
        return np.concatenate([per_point(factorise, shape, *each) for each in alone])
