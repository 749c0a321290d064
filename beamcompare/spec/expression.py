"""The node of the expression graph, and NumPy's notation on it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from numbers import Number
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arrays import Array, finite

if TYPE_CHECKING:
    from .constraints import Constraint
    from .variables import Variable

Shape = tuple[int, ...]
_E = TypeVar("_E", bound="Expression")


@dataclass(frozen=True, eq=False)
class Spelling:
    """How a node was written: a `template` with a {} per operand. A low `binding` is loose."""

    template: str
    operands: tuple[Any, ...]
    binding: int = 9

    @property
    def word(self) -> str:
        return self.template.partition("(")[0]


@cache
def _late(module: str) -> Any:
    """A module that builds on this one, loaded at its first use.

    Python looks for `a + b` and `a <= b` on the class, and they make atoms and constraints, which
    are built on the class. So the two must know each other: the one cycle that the tests allow.
    """
    return import_module(f".{module}", __package__)


class Expression:
    """An array that depends on variables. It computes, indexes and compares as NumPy's do.

    What each atom's rules prove of it, wherever it is defined: entries of a real one lie in
    [`low`, `high`]; it may be `convex` or `concave`, or both if it is affine; and it is a
    polynomial of at most `degree`. None of this enters its value.
    """

    shape: Shape
    is_real: bool
    args: tuple[Expression, ...] = ()
    variables: tuple[Variable, ...] = ()
    low, high = -math.inf, math.inf
    convex = concave = True
    degree: float = 0
    spelling: Spelling | None = None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def affine(self) -> bool:
        return self.convex and self.concave

    def spelled(self: _E, template: str, *operands: Any, binding: int = 9) -> _E:
        """The same node, printed as `template`."""
        if not self.args:
            return self
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, spelling=Spelling(template, operands, binding))
        return twin

    def __repr__(self) -> str:
        return str(_late("printing").formula(self))

    def __add__(self, other: Operand) -> Expression:
        return _apply("add", self, other)

    def __radd__(self, other: Operand) -> Expression:
        return _apply("add", other, self)

    def __sub__(self, other: Operand) -> Expression:
        return _apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> Expression:
        return _apply("subtract", other, self)

    def __mul__(self, other: Operand) -> Expression:
        return _apply("multiply", self, other)

    def __rmul__(self, other: Operand) -> Expression:
        return _apply("multiply", other, self)

    def __truediv__(self, other: Operand) -> Expression:
        return _apply("divide", self, other)

    def __rtruediv__(self, other: Operand) -> Expression:
        return _apply("divide", other, self)

    def __matmul__(self, other: Operand) -> Expression:
        return _apply("matmul", self, other)

    def __rmatmul__(self, other: Operand) -> Expression:
        return _apply("matmul", other, self)

    def __pow__(self, other: Operand) -> Expression:
        return _apply("raised", self, other)

    def __rpow__(self, other: Operand) -> Expression:
        return _apply("raised", other, self)

    def __neg__(self) -> Expression:
        return _apply("negative", self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return _apply("absolute", self)

    def __getitem__(self, key: Any) -> Expression:
        return _apply("index", self, key)

    def __len__(self) -> int:
        return self.shape[0] if self.shape else 1

    def __iter__(self) -> Iterator[Expression]:
        return (self[row] for row in range(len(self)))

    def __bool__(self) -> bool:
        return True

    @property
    def T(self) -> Expression:
        """The transpose of each matrix: the last two axes change places."""
        return _apply("transpose", self)

    @property
    def H(self) -> Expression:
        """The conjugate transpose of each matrix."""
        return self.conj().T.spelled("{}.H", self)

    def conj(self) -> Expression:
        return _apply("conjugate", self)

    @property
    def real(self) -> Expression:
        return _apply("real_part", self)

    @property
    def imag(self) -> Expression:
        return (self * -1j).real.spelled("{}.imag", self)

    @property
    def numerator(self) -> Expression:
        """Of an SINR, the signal's power; of any other quotient, what is divided."""
        top: Expression = _late("quotients").parts(self)[0]
        return top

    @property
    def denominator(self) -> Expression:
        """Of an SINR, the interference plus the noise; of any other quotient, the divisor."""
        bottom: Expression = _late("quotients").parts(self)[1]
        return bottom

    def sum(self, axis: int | Shape | None = None) -> Expression:
        return _apply("total", self, axis)

    def mean(self, axis: int | Shape | None = None) -> Expression:
        total = self.sum(axis)
        return total / (self.size // total.size)

    def reshape(self, *shape: int | Shape) -> Expression:
        return _apply("reshape", self, shape[0] if len(shape) == 1 else shape)

    def __le__(self, other: Operand) -> Constraint:
        return _compare(self, "<=", other)

    def __ge__(self, other: Operand) -> Constraint:
        return _compare(self, ">=", other)

    def __eq__(self, other: object) -> Constraint:  # type: ignore[override]
        if not isinstance(other, Expression | Number | np.ndarray | list | tuple):
            return NotImplemented
        return _compare(self, "==", other)

    def __ne__(self, other: object) -> bool:
        return self is not other

    __hash__ = object.__hash__

    def __lt__(self, other: object) -> NoReturn:
        raise InputError(
            "strict inequalities are not supported; write <= or >=. For the least or the largest "
            "of several expressions, use minimum(...) or maximum(...)."
        )

    __gt__ = __lt__

    def _no_value(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            f"{self!r} is an expression, and has no value yet. Use beamcompare's exp, log2, sqrt, "
            "stack and the like on it, or wrap plain code in function(f, ...)."
        )

    __float__ = __complex__ = __int__ = __round__ = __array__ = _no_value
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __xor__ = __rxor__ = _no_value

    def _numpy_only(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            "an expression has the methods sum, mean, reshape and conj. For the rest use a "
            "function, such as minimum(x), maximum(x), diag(x), trace(x), np.prod(x) or x @ y."
        )

    min = max = prod = cumsum = diagonal = trace = dot = flatten = ravel = _numpy_only

    def __setitem__(self, key: object, value: object) -> NoReturn:
        raise InputError("an expression cannot be changed; build a new one with stack or hstack.")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # `array += expression` binds the name to the result
        name = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
        return _late("numpy_calls").call(name, inputs, options)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        return _late("numpy_calls").call(function.__name__, inputs, options)


Operand = Expression | ArrayLike


def _apply(operation: str, *operands: Any) -> Expression:
    result: Expression = getattr(_late("operators"), operation)(*operands)
    return result


def _compare(left: Expression, sense: str, right: Any) -> Constraint:
    result: Constraint = _late("constraints").compare(left, sense, right)
    return result


class Constant(Expression):
    """Numbers."""

    def __init__(self, array: Array) -> None:
        self.array, self.shape, self.is_real = array, array.shape, array.dtype.kind != "c"
        if self.is_real and array.size == 1:
            self.low = self.high = array.item()
        elif self.is_real:
            self.low, self.high = float(array.min()), float(array.max())


class KnownCovariance(Constant):
    """Numbers that were made from `gram` or `covariances`, and so are not beams."""


def as_expression(value: Any, name: str = "a constant") -> Expression:
    """`value` as a node. A list that holds expressions is stacked."""
    if isinstance(value, Expression):
        return value
    if type(value) in (int, float) and math.isfinite(value):
        return Constant(np.array(float(value)))
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if holds_expressions(value):
        stacked: Expression = _late("functions").stack(value)
        return stacked
    return Constant(finite(value, name))


def holds_expressions(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(holds_expressions, value))
    return isinstance(value, Expression)
