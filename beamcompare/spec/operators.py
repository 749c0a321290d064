"""NumPy's operators, as atoms. Different spellings of one thing end as the same atoms."""

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_entries
from .arrays import Array
from .atoms import (
    Add,
    Conjugate,
    Exp,
    Gram,
    Index,
    Inverse,
    MatMul,
    Multiply,
    Norm,
    Power,
    Real,
    Reshape,
    Square,
    Sum,
    Transpose,
)
from .expression import Constant, Expression, Operand, Shape, as_expression, holds_expressions
from .graph import picks_from
from .identities import is_hermitian, is_real_valued
from .vectors import is_list, is_of_powers

_SUM, _PRODUCT, _SIGN, _POWER = 1, 2, 3, 4  # how tightly each binds, for printing


def unshaped(x: Expression) -> Expression:
    """`x` before its change of shape, if it is one."""
    return x.args[0] if isinstance(x, Reshape) else x


def shaped(x: Expression, shape: Shape) -> Expression:
    """`x` in another shape, printed as before."""
    if x.shape == shape:
        return x
    source = unshaped(x)
    return source if source.shape == shape else Reshape(source, shape).folded()


def paired(a: Operand, b: Operand) -> tuple[Shape, Expression, Expression]:
    """The shape that two operands broadcast to, and both with as many axes as it has."""
    a, b = as_expression(a), as_expression(b)
    if a.shape == b.shape:
        return a.shape, a, b
    a, b = _flat_beside(a, b), _flat_beside(b, a)
    try:
        shape = np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise InputError(f"mismatched shapes: cannot combine {a.shape} with {b.shape}.") from None
    check_entries(math.prod(shape), "an expression")
    return shape, padded(a, len(shape)), padded(b, len(shape))


def padded(x: Expression, ndim: int) -> Expression:
    return shaped(x, (1,) * (ndim - x.ndim) + x.shape)


def _flat_beside(x: Expression, other: Expression) -> Expression:
    """Beside a vector of powers or SINRs, a row or a column of numbers is a vector."""
    if other.ndim == 1 and is_list(x) and is_of_powers(other):
        return shaped(x, (x.size,))
    return x


def add(a: Operand, b: Operand) -> Expression:
    shape, x, y = paired(a, b)
    for zero, other in ((x, y), (y, x)):
        if isinstance(zero, Constant) and zero.low == zero.high == 0 and other.shape == shape:
            return other  # Python's sum() starts from 0
    return Add(shape, x, y).folded().spelled("{} + {}", a, b, binding=_SUM)


def subtract(a: Operand, b: Operand) -> Expression:
    return add(a, negative(as_expression(b))).spelled("{} - {}", a, b, binding=_SUM)


def negative(x: Expression) -> Expression:
    return multiply(-1, x).spelled("-{}", x, binding=_SIGN)


def multiply(a: Operand, b: Operand) -> Expression:
    shape, x, y = paired(a, b)
    if _conjugates(x, y) or _conjugates(y, x):
        product = Square(y if isinstance(x, Conjugate) else x).folded()
    else:
        product = Multiply(shape, x, y).folded()
    return product.spelled("{} * {}", a, b, binding=_PRODUCT)


def _conjugates(x: Expression, y: Expression) -> bool:
    return x is y if x.is_real else isinstance(x, Conjugate) and x.args[0] is y


def divide(a: Operand, b: Operand) -> Expression:
    divisor = as_expression(b, "a divisor")
    if isinstance(divisor, Constant) and not divisor.array.all():
        raise InputError("a divisor holds a zero; remove it.")
    return multiply(a, Power(divisor, -1.0).folded()).spelled("{} / {}", a, b, binding=_PRODUCT)


def matmul(a: Operand, b: Operand) -> Expression:
    x, y = as_expression(a), as_expression(b)
    if isinstance(x, Constant) and y.ndim < 2 and x.size in (1, y.size) and is_of_powers(y):
        x = _weights(x, y.size)
    return _matmul(x, y).spelled("{} @ {}", a, b, binding=_PRODUCT)


def _weights(x: Constant, count: int) -> Expression:
    """Weights on `count` powers may be a row, a column, or one number for all."""
    if x.size == 1 and x.ndim < 3:
        return Constant(np.full(count, x.array.item()))
    return shaped(x, (count,)) if is_list(x) else x


def _matmul(x: Expression, y: Expression) -> Expression:
    left = x if x.ndim > 1 else shaped(x, (1, x.size))
    right = y if y.ndim > 1 else shaped(y, (y.size, 1))
    try:
        lead = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    except ValueError:
        lead = None
    if lead is None or left.shape[-1] != right.shape[-2]:
        raise InputError(
            f"mismatched shapes: cannot multiply {x.shape} by {y.shape}. Check for a missing .H "
            "or .T; for entry by entry, write *."
        )
    shape = (*lead, left.shape[-2], right.shape[-1])
    check_entries(math.prod(shape), "a product")
    if (entries := _diagonal_of(right)) is not None:
        product = multiply(left, entries)
    elif (entries := _diagonal_of(left)) is not None:
        product = multiply(shaped(entries, (entries.size, 1)), right)
    elif _adjoint_of(right) is left or _adjoint_of(left) is right:
        product = Gram(left).folded()
    else:
        product = MatMul(shape, padded(left, len(shape)), padded(right, len(shape))).folded()
    return shaped(product, (*lead, *x.shape[-2:-1], *y.shape[1:][-1:]))


def _diagonal_of(x: Expression) -> Expression | None:
    """v, if x was written diag(v)."""
    if isinstance(x, Multiply) and x.spelling and x.spelling.word == "diag":
        return shaped(x.args[0], x.shape[:1])
    return None


def _adjoint_of(x: Expression) -> Expression | None:
    """A, if x is A.H."""
    if not _is_transposed(x):
        return None
    (inner,) = x.args
    return inner if inner.is_real else inner.args[0] if isinstance(inner, Conjugate) else None


def raised(a: Operand, b: Operand) -> Expression:
    x, exponent = as_expression(a), as_expression(b, "an exponent")
    if isinstance(x, Constant) and x.low > 0:
        power = Exp(multiply(np.log(x.array), exponent)).folded()
    elif exponent.variables or not exponent.is_real or exponent.low != exponent.high:
        raise InputError("an exponent must be one real number, or have a positive number as base.")
    elif exponent.low == 2:
        power = square(x) if x.is_real else multiply(x, x)
    elif exponent.low in (0, 1):
        power = x if exponent.low else Constant(np.ones(x.shape))
    elif exponent.low % 1 == 0:
        power = Power(x, exponent.low).folded()
    elif is_real_valued(x):
        power = Power(real_part(x), exponent.low).folded()
    else:
        raise InputError("a complex expression has no fractional power; take abs(...) first.")
    if exponent.size > 1 and power.shape != paired(x, exponent)[0]:
        power = multiply(power, np.ones(exponent.shape))
    return power.spelled("{} ** {}", a, b, binding=_POWER)


def square(x: Expression) -> Expression:
    """|x|^2. The square of a length is a sum of squares, with no root taken."""
    if not isinstance(x, Norm):
        return Square(x).folded()
    (vectors,) = x.args
    if vectors.shape[-1] == 1:
        return Square(shaped(vectors, x.shape))
    if isinstance(vectors, Reshape) and x.size == 1:
        return shaped(total(Square(vectors.args[0]), None), x.shape)
    return total(Square(vectors), -1)


def absolute(x: Expression) -> Expression:
    return Norm(shaped(x, (*x.shape, 1))).folded().spelled("abs({})", x)


def conjugate(x: Expression) -> Expression:
    if x.is_real or isinstance(x, Conjugate):
        return x if x.is_real else x.args[0]
    if isinstance(x, Transpose):  # the conjugate stays inside, so that A.T.conj() is A.H
        return x.rebuilt(conjugate(x.args[0])).spelled("{}.conj()", x)
    return Conjugate(x).folded().spelled("{}.conj()", x)


def real_part(x: Expression) -> Expression:
    return x if x.is_real else Real(x).folded().spelled("{}.real", x)


def _swapped(ndim: int) -> Shape:
    return (*range(ndim - 2), ndim - 1, ndim - 2)


def _is_transposed(x: Expression) -> bool:
    """An atom's axes count the leading one of points too."""
    return isinstance(x, Transpose) and x.axes == _swapped(x.ndim + 1)


def transpose(x: Expression) -> Expression:
    if x.ndim < 2:
        return x
    if _is_transposed(x):
        return x.args[0]
    return Transpose(x, _swapped(x.ndim)).folded().spelled("{}.T", x)


def axes_of(x: Expression, axis: Any) -> Shape:
    """`axis` as a tuple of axes of x, counted from the first. None is all of them."""
    axes = range(x.ndim) if axis is None else axis if isinstance(axis, tuple) else (axis,)
    if not all(isinstance(each, int | np.integer) and -x.ndim <= each < x.ndim for each in axes):
        raise InputError(f"an expression of shape {x.shape} has no axis {axis!r}.")
    return tuple(sorted({int(each) % x.ndim for each in axes}))


def total(x: Expression, axis: Any) -> Expression:
    axes = axes_of(x, axis)
    summed = Sum(x, axes).folded() if axes else x
    return summed.spelled("{}.sum()" if axis is None else f"{{}}.sum({axis})", x)


def reshape(x: Expression, shape: Any) -> Expression:
    try:
        wanted = np.broadcast_to(0, x.shape).reshape(shape).shape
    except (TypeError, ValueError):
        raise InputError(f"mismatched shapes: cannot reshape {x.shape} to {shape}.") from None
    return shaped(x, wanted).spelled(f"{{}}.reshape({', '.join(map(str, wanted))})", x)


def index(x: Expression, key: Any) -> Expression:
    if holds_expressions(key):
        raise InputError("an index must be numbers; to select, multiply by a binary Variable.")
    try:
        picked = Index(x if x.ndim or key is None or key is ... else shaped(x, (1,)), key)
    except (IndexError, TypeError, ValueError) as error:
        raise _NoSuchEntry(f"cannot index {x!r} of shape {x.shape}: {error}.") from None
    if not picked.size:
        raise InputError(f"the index picks no entry of {x!r}, whose shape is {x.shape}.")
    inverse = inverse_diagonal(picked)
    if inverse is not None and not picked.is_real and is_hermitian(inverse[0]):
        return Real(picked).spelled("{}[{}]", x, _Key(key))
    return picked.folded().spelled("{}[{}]", x, _Key(key))


def inverse_diagonal(picked: Expression) -> tuple[Expression, Array] | None:
    """X and their places along the diagonal, if `picked` is entries on the diagonal of inv(X)."""
    if not isinstance(picked, Index):
        return None
    inverse, places = picks_from(picked)
    if not isinstance(inverse, Inverse):
        return None
    row, column = np.divmod(places.reshape(picked.shape), inverse.shape[-1])
    return (inverse.args[0], row) if (row % inverse.shape[-1] == column).all() else None


class _NoSuchEntry(InputError, IndexError):
    pass


class _Key:
    def __init__(self, key: Any) -> None:
        self.parts = key if isinstance(key, tuple) else (key,)

    def __repr__(self) -> str:
        return ", ".join(map(self._part, self.parts))

    @staticmethod
    def _part(part: Any) -> str:
        if isinstance(part, slice):
            ends = (part.start, part.stop, part.step)[: 2 if part.step is None else 3]
            return ":".join("" if end is None else str(end) for end in ends)
        return "..." if part is ... or np.size(part) > 6 else str(np.asarray(part).tolist())
