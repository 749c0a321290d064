"""The words of a declaration that act on arrays."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..errors import InputError
from .atoms import (
    Add,
    Concatenate,
    Exp,
    Extremum,
    Function,
    Heard,
    Inverse,
    Log,
    LogDet,
    Norm,
    Transpose,
)
from .atoms.atom import side_of
from .expression import Constant, Expression, Operand, as_expression, holds_expressions
from .graph import ordered, probe
from .identities import as_real, is_hermitian, is_polynomial
from .operators import axes_of, padded, paired, shaped


def _parts(parts: Iterable[Operand], word: str) -> list[Expression]:
    if not isinstance(parts, Iterable) or not (found := [as_expression(part) for part in parts]):
        raise InputError(f"{word}() takes a list of one or more expressions or arrays.")
    return found


def _joined(parts: list[Expression], axis: int) -> Expression:
    others = {(part.ndim, part.shape[:axis], part.shape[axis + 1 :]) for part in parts}
    if len(others) > 1:
        shapes = ", ".join(str(shape) for shape in dict.fromkeys(part.shape for part in parts))
        raise InputError(f"mismatched shapes: cannot join {shapes} along axis {axis}.")
    return Concatenate(parts, axis).folded()


def concatenate(parts: Iterable[Operand], axis: int = 0) -> Expression:
    found = [padded(part, 1) for part in _parts(parts, "concatenate")]
    return _joined(found, *axes_of(found[0], axis)).spelled("concatenate({})", found)


def stack(parts: Iterable[Operand], axis: int = 0) -> Expression:
    """Arrays of one shape, along a new axis."""
    found = _parts(parts, "stack")
    if all(part.size == 1 for part in found) and len({part.shape for part in found}) > 1:
        found = [shaped(part, ()) for part in found]
    (at,) = axes_of(padded(found[0], found[0].ndim + 1), axis)
    widened = [shaped(part, (*part.shape[:at], 1, *part.shape[at:])) for part in found]
    return _joined(widened, at).spelled("stack({})", found)


def hstack(parts: Iterable[Operand]) -> Expression:
    """Vectors end to end, or matrices side by side. Beside a matrix, a vector is a column."""
    found = _parts(parts, "hstack")
    if max(part.ndim for part in found) < 2:
        return concatenate(found).spelled("hstack({})", found)
    blocks = [part if part.ndim > 1 else shaped(part, (part.size, 1)) for part in found]
    return _joined(blocks, blocks[0].ndim - 1).spelled("hstack({})", found)


def vstack(parts: Iterable[Operand]) -> Expression:
    """Matrices one above another. A vector is a row."""
    found = _parts(parts, "vstack")
    blocks = [padded(part, 2) for part in found]
    return _joined(blocks, blocks[0].ndim - 2).spelled("vstack({})", found)


def diag(x: Operand) -> Expression:
    """The diagonal matrix of a vector, or the diagonal of each matrix."""
    x = as_expression(x)
    if x.ndim < 2:
        return (shaped(x, (x.size, 1)) * np.eye(x.size)).spelled("diag({})", x)
    places = np.arange(min(x.shape[-2:]))
    return x[..., places, places].spelled("diag({})", x)


def trace(X: Operand) -> Expression:
    """The sum of the diagonal, for each matrix."""
    side_of(X := as_expression(X), "trace")
    return diag(X).sum(-1).spelled("trace({})", X)


def inv(X: Operand) -> Expression:
    """The inverse of each matrix."""
    side_of(X := as_expression(X), "inv")
    return Inverse(X).folded().spelled("inv({})", X)


def logdet(X: Operand) -> Expression:
    """The natural logarithm of the determinant, for each matrix."""
    X = as_expression(X)
    rest, shift = _less(X, np.eye(side_of(X, "logdet")))
    return LogDet(rest, shift, is_hermitian(rest)).folded().spelled("logdet({})", X)


def _less(x: Expression, one: Any) -> tuple[Expression, int]:
    """(y, 1) if x is `one` + y, else (x, 0)."""
    if isinstance(x, Add):
        for first, rest in (x.args, x.args[::-1]):
            if isinstance(first, Constant) and rest.shape == x.shape and (first.array == one).all():
                return rest, 1
    return x, 0


def exp(x: Operand) -> Expression:
    """e to the power of each entry, real or complex."""
    return Exp(as_expression(x)).folded().spelled("exp({})", x)


def log(x: Operand) -> Expression:
    """The natural logarithm of each entry."""
    rest, shift = _less(as_real(as_expression(x), "the argument of a logarithm"), 1)
    return Log(rest, shift).folded().spelled("log({})", x)


def log2(x: Operand) -> Expression:
    """The logarithm to base 2 of each entry."""
    return (log(x) / math.log(2)).spelled("log2({})", x)


def sqrt(x: Operand) -> Expression:
    """The square root of each entry."""
    return (as_real(as_expression(x), "the argument of sqrt") ** 0.5).spelled("sqrt({})", x)


def _along(x: Expression, axis: Any) -> Expression:
    """`x` with the entries to be reduced in its last axis."""
    axes = axes_of(x, axis)
    kept = [k for k in range(x.ndim) if k not in axes]
    if [*kept, *axes] != list(range(x.ndim)):
        x = Transpose(x, (*kept, *axes)).folded()
    return shaped(x, (*x.shape[: len(kept)], math.prod(x.shape[len(kept) :])))


def _call(word: str, axis: Any) -> str:
    return f"{word}({{}})" if axis is None else f"{word}({{}}, axis={axis})"


def norm(x: Operand, *, axis: int | tuple[int, ...] | None = None) -> Expression:
    """The Euclidean or Frobenius norm: of all entries, or along `axis`."""
    return Norm(_along(as_expression(x), axis)).folded().spelled(_call("norm", axis), x)


def flattened(values: Operand | Iterable[Operand]) -> Expression:
    """All the entries of an array, or of a list of them, as one vector."""
    if not isinstance(values, Expression | np.ndarray) and isinstance(values, Iterable):
        values = list(values)
        if holds_expressions(values):
            parts = [shaped(part, (part.size,)) for part in _parts(values, "stack")]
            return concatenate(parts).spelled("{}", values)
    x = as_expression(values)
    return shaped(x, (x.size,))


def _extremum(word: str, side: int, values: Any, other: Operand | None, axis: Any) -> Expression:
    if other is not None:
        shape, *pair = paired(values, other)
        both = stack([x if x.shape == shape else x + np.zeros(shape) for x in pair], -1)
        entries, template, operands = both, f"{word}({{}}, {{}})", (values, other)
    else:
        entries = flattened(values) if axis is None else _along(as_expression(values), axis)
        template, operands = _call(word, axis), (entries,)  # type: ignore[assignment]
    entries = as_real(entries, f"the argument of {word}")
    return Extremum(entries, side).folded().spelled(template, *operands)


def minimum(
    values: Operand | Iterable[Operand], other: Operand | None = None, *, axis: int | None = None
) -> Expression:
    """The smallest entry of an array or a list, or along `axis`; with `other`, entry by entry."""
    smallest = _extremum("minimum", -1, values, other, axis)
    if other is None and isinstance(values, Expression) and values.spelling:
        channels = values.spelling.operands[0]
        if values.spelling.word in ("sinr", "received") and not hasattr(channels, "radius"):
            for row in np.flatnonzero(probe(values) == 0) if _is_rational(values) else ():
                raise InputError(
                    f"receiver {row} has a zero channel, so the minimum is 0; remove it."
                )
    return smallest


def _is_rational(powers: Expression) -> bool:
    """Whether these are ratios of polynomials, so that a zero at a probe is one everywhere."""
    atoms = (node for node in ordered(powers) if node.args)
    return all(
        is_polynomial(atom) or isinstance(atom, Heard) or getattr(atom, "exponent", 0) == -1
        for atom in atoms
    )


def maximum(
    values: Operand | Iterable[Operand], other: Operand | None = None, *, axis: int | None = None
) -> Expression:
    """The largest entry of an array or a list, or along `axis`; with `other`, entry by entry."""
    return _extremum("maximum", 1, values, other, axis)


def function(call: Callable[..., Any], *variables: Expression) -> Expression:
    """Any real function of the values of variables or expressions.

    Only derivative-free solvers take it. Against a limit of 0, its violation is absolute.
    """
    if not callable(call):
        raise InputError("function(call, *variables) takes a callable first.")
    if not variables or not all(isinstance(each, Expression) for each in variables):
        raise InputError("expected one or more Variable objects, such as Variable('W', (4, 2)).")
    name = str(getattr(call, "__name__", "")).strip("<>")
    template = f"{name if name.isidentifier() else 'f'}({', '.join(['{}'] * len(variables))})"
    return Function(call, *variables, probe=probe).spelled(f" {template}", *variables)
