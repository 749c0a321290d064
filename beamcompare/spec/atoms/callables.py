"""The user's own Python."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError, Unsupported
from ..arrays import Array
from ..expression import Expression, Shape
from .atom import Atom


class Function(Atom):
    """A real scalar or vector from a callable. It is not called until its shape is needed.

    The shape is that of one call, on the values that `probe` gives for the arguments.
    """

    def __init__(
        self, call: Callable[..., Any], *args: Expression, probe: Callable[[Expression], Array]
    ) -> None:
        self.call, self._probe, self.is_real = call, probe, True
        self._adopt(args)

    @cached_property
    def shape(self) -> Shape:  # type: ignore[override]
        return self._one(*(self._probe(arg)[0] for arg in self.args)).shape

    def _one(self, *values: Array) -> Array:
        returned = self.call(*(np.array(value) for value in values))
        result = np.asarray(returned)
        if result.dtype.kind not in "biufc":
            raise InputError(f"a callable must return numbers, not {str(returned)[:40]!r}.")
        if result.dtype.kind == "c" and np.abs(result.imag).max() > 1e-9 * np.abs(result).max():
            raise InputError(
                "a callable returned a complex value; return its real part or modulus."
            )
        return result.real.astype(float).reshape(-1 if result.ndim else ())

    def value(self, *args: Array) -> Array:
        count = max(map(len, args))
        return np.array([self._one(*(a[min(k, len(a) - 1)] for a in args)) for k in range(count)])

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        raise Unsupported("callables need a derivative-free solver, such as fa")

    def polynomial_degree(self) -> float:
        return math.inf

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        return np.ones_like(out)  # its terms are hidden, so a violation of 0 is absolute
