"""Identities that hold at every point, such as that a matrix is Hermitian.

Only polynomials are probed: one that vanishes at points in general position vanishes everywhere.
Each other atom (a minimum, a root, an inverse) is cut out first, and stands as a free unknown of
its kind: real, Hermitian or complex. Entries are compared one by one, each against the size of its
own terms, and the probes range over many decades, so that no term hides behind a larger one.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .arrays import Array
from .atoms import (
    Atom,
    Elementwise,
    Exp,
    Function,
    Gram,
    Heard,
    Inverse,
    MatMul,
    MatrixRatio,
    Multiply,
    Power,
    Real,
    Square,
    WorstCase,
)
from .atoms.atom import adjoint
from .expression import Constant, Expression
from .graph import Tape, Values, first_twins, generic_points, ordered
from .variables import Covariance, Variable

ROUNDING = 1e-9  # numbers such as a computed inverse are Hermitian only to about this
NEARLY_REAL = 1e-6  # an imaginary part, as a share of its entry's terms, that is let pass

_EXACT = 1e-13
_PROBES = 8
_DECADES = 20  # on each side of 1
_LARGEST_DECADE = 100  # of any product


@dataclass(frozen=True, eq=False)
class _Probed:
    """A polynomial's `values` at the probes, and the `sizes` of their terms."""

    values: Array
    sizes: Array

    def vanishes(self, defect: Array, error: float = ROUNDING) -> bool:
        return bool((np.abs(defect) <= error * self.sizes).all() and self.sizes.max() < np.inf)


def is_zero(x: Expression) -> bool:
    """Whether x = 0 is proved."""
    (found,) = _probed(x)
    return found.vanishes(found.values, _EXACT)


def is_real_valued(x: Expression) -> bool:
    """Whether x is proved real, though it may be complex in form, as trace(W @ W.H) is."""
    if x.is_real:
        return True
    (found,) = _probed(x)
    return found.vanishes(found.values.imag)


def is_hermitian(X: Expression, error: float = ROUNDING) -> bool:
    """Whether X = X^H is proved for each matrix, to within a relative `error` in its numbers."""
    if X.ndim < 2 or X.shape[-1] != X.shape[-2]:
        return False
    if isinstance(X, Covariance | Gram):
        return True
    (found,) = _probed(X)
    # A constant's entry that should be zero holds the rounding error of its row and column.
    lengths = np.sqrt(found.sizes.diagonal(axis1=-2, axis2=-1))
    sizes = found.sizes + adjoint(found.sizes) + lengths[..., None] * lengths[..., None, :]
    return _Probed(found.values, sizes).vanishes(found.values - adjoint(found.values), error)


def mirror_each_other(A: Expression, B: Expression) -> bool:
    """Whether A = c B^H is proved, for some number c > 0."""
    if A.shape[-2:] != B.shape[:-3:-1] or A.size != B.size:
        return False
    a, b = _probed(A, B)
    mirrored = adjoint(b.values).reshape(-1, *A.shape)
    c = np.linalg.norm(a.values[0]) / (np.linalg.norm(mirrored[0]) or 1.0)
    return a.vanishes(a.values - c * mirrored, _EXACT)


def as_real(x: Expression, what: str) -> Expression:
    """`x`, which stands where a real number must.

    If it is not proved real but is so where it was tried, the verifier checks it at each point.
    """
    if x.is_real:
        return x
    if is_real_valued(x):
        return Real(x).folded()
    tape = Tape(x)
    if not any(isinstance(atom, Function | WorstCase) for atom in tape.atoms):
        values = tape.run(generic_points(x.variables, 3))
        if (np.abs(values[x].imag) <= NEARLY_REAL * tape.magnitudes(values)[x]).all():
            return Real(x, assumed=True).folded()
    raise InputError(f"{what} must be real, but {x!r} is complex; take .real or abs(...).")


def is_polynomial(node: Expression) -> bool:
    """Whether the node is a polynomial in its arguments' real and imaginary parts."""
    if isinstance(node, Heard):
        return False  # it clips at zero
    linear = isinstance(node, Atom) and node.curvature == "linear"
    return linear or isinstance(node, Multiply | MatMul | Square | Gram)


def _probed(*outputs: Expression) -> list[_Probed]:
    nodes, firsts = ordered(*outputs, opens=is_polynomial), first_twins(ordered(*outputs))
    decades = min(_DECADES, _LARGEST_DECADE / _degree(nodes))
    rng, unknowns = np.random.default_rng(0), Values()
    values, sizes = Values(), Values()
    with np.errstate(all="ignore"):
        for node in nodes:
            if isinstance(node, Atom) and is_polynomial(node):
                values[node] = node.value(*(values[arg] for arg in node.args))
                sizes[node] = node.magnitude(values[node], *(sizes[arg] for arg in node.args))
                continue
            if isinstance(node, Constant):
                values[node] = node.array[None]
            else:
                if (first := firsts[node]) not in unknowns:
                    unknowns[first] = _free_values(node, rng, decades)
                values[node] = unknowns[first]
            sizes[node] = np.abs(values[node])
    return [_Probed(values[x], sizes[x]) for x in outputs]


def _degree(nodes: list[Expression]) -> int:
    """No less than the polynomial's degree in its unknowns."""
    degrees: dict[Expression, int] = {}
    for node in nodes:
        if not is_polynomial(node):
            degrees[node] = 1 if node.variables else 0
        elif isinstance(node, Multiply | MatMul):
            degrees[node] = sum(degrees[arg] for arg in node.args)
        else:
            highest = max(degrees[arg] for arg in node.args)
            degrees[node] = 2 * highest if isinstance(node, Square | Gram) else highest
    return max(1, *degrees.values())


def _free_values(node: Expression, rng: np.random.Generator, decades: float) -> Array:
    """Values of the node's kind: of size 1, all large, all small, and then of mixed sizes."""
    shape = (_PROBES, *node.shape)
    exponents = np.concatenate([[0, 1, -1], rng.uniform(-0.5, 0.5, _PROBES - 3)])
    exponents = exponents.reshape(-1, *[1] * node.ndim) + np.zeros(shape)
    exponents[3:] += rng.uniform(-0.5, 0.5, exponents[3:].shape)
    x = rng.standard_normal(shape) * 10 ** (decades * exponents)
    # These have real coefficients, so they commute with conjugation.
    analytic = isinstance(node, Exp | Power)
    if not (node.is_real or (analytic and is_real_valued(node.args[0]))):
        x = x * np.exp(2j * np.pi * rng.random(shape))
    inherits = isinstance(node, Inverse | MatrixRatio) or analytic
    inherits |= isinstance(node, Elementwise) and node.is_real
    if isinstance(node, Covariance) or (inherits and is_hermitian(node.args[-1])):
        x = x + adjoint(x)
    return np.asarray(x * node.mask if isinstance(node, Variable) and node.mask is not None else x)
