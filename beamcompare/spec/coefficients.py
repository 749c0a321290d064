"""The matrices of a quadratic expression, read off from its slopes."""

from dataclasses import dataclass

import numpy as np

from ..errors import Unsupported
from .arrays import Array
from .atoms.atom import adjoint
from .expression import Expression
from .graph import Tape, Values, generic_points, unit_seeds
from .variables import Covariance, Variable

_MAX_ENTRIES = 2**25
_ROUNDING = 1e-12
_FAR = 2.0**100  # so far out, a linear term is below the rounding error of a quadratic one


class Coupled(Unsupported):
    """A quadratic is no sum of Hermitian forms, each in one of the given groups of entries."""


@dataclass(frozen=True, eq=False)
class Forms:
    """Real row e is constant[e] + 2 Re(linear[e]^H x) + sum_b x_b^H blocks[b][e] x_b + Tr(A[e] Z).

    x lists the beams' entries, and x_b some of them. `traces` has A for each covariance Z. A
    complex expression has its real parts as rows, and then its imaginary parts.
    """

    constant: Array
    linear: Array
    blocks: list[Array]
    traces: dict[Variable, Array]


def beam_places(beams: list[Variable]) -> list[Array]:
    """For each column of each variable, where its free entries lie among all their entries."""
    places, start = [], 0
    for variable in beams:
        index = np.arange(start, start + variable.size).reshape(-1, variable.rows, variable.columns)
        free = np.reshape(True if variable.mask is None else variable.mask, -1)
        index = np.where(np.resize(free, index.shape), index, -1).swapaxes(1, 2)
        places += [column[column >= 0] for column in index.reshape(-1, variable.rows)]
        start += variable.size
    return [column for column in places if len(column)]


def quadratic_forms(node: Expression, beams: list[Variable], places: list[Array]) -> Forms:
    """`node` as Hermitian forms in the groups of entries `places`, if it has no other terms."""
    rows = node.size * (1 if node.is_real else 2)
    covariances = [v for v in node.variables if isinstance(v, Covariance)]
    sides = [*map(len, places), *(Z.rows for Z in covariances)]
    if rows * max(rows, sum(side**2 for side in sides)) > _MAX_ENTRIES:
        raise Unsupported("a quadratic term is too large to write as matrices")
    tape, seeds = Tape(node, *beams), unit_seeds(node)
    edges = np.cumsum([0, *(v.size for v in beams)])
    zeros = {Z.name: np.zeros(Z.shape, complex) for Z in covariances}

    def at(x: Array) -> Values:
        parts = zip(beams, np.split(x, edges[1:-1]), strict=False)
        return tape.at(zeros | {v.name: part.reshape(v.shape) for v, part in parts})

    def slopes(values: Values, seeds: Array = seeds) -> tuple[Array, dict[Variable, Array]]:
        found = tape.pull(values, {node: seeds})
        flat = [found.get(v, np.zeros((rows, v.size))).reshape(rows, -1) / 2 for v in beams]
        traces: dict[Variable, Array] = {Z: (found[Z] + adjoint(found[Z])) / 2 for Z in covariances}
        return np.hstack([np.zeros((rows, 0)), *flat]), traces

    at_zero = at(np.zeros(edges[-1], complex))
    value, (linear, traces) = at_zero[node].ravel(), slopes(at_zero)
    blocks = [np.zeros((rows, len(each), len(each)), complex) for each in places]
    for k in range(max(map(len, places), default=0)):
        x = np.zeros(edges[-1], complex)
        x[[each[k] for each in places if k < len(each)]] = _FAR
        columns = (slopes(at(x))[0] - linear) / _FAR
        for block, each in zip(blocks, places, strict=True):
            if k < len(each):
                block[:, :, k] = columns[:, each]

    # What was read holds only if the groups are uncoupled, and the forms Hermitian. The node is a
    # polynomial, so one point tells. Each slope is held to the rounding error of its own terms.
    point = {name: _FAR * x[0] for name, x in generic_points([*beams, *covariances]).items()}
    x = np.concatenate([np.zeros(0, complex), *(point[v.name].ravel() for v in beams)])
    values = tape.at(point)
    found, moved = slopes(values)
    gross, gross_traces = slopes(tape.magnitudes(values), np.abs(seeds))
    errors = [
        (found[:, p] - linear[:, p] - A @ x[p], np.abs(gross[:, p]) + np.abs(A) @ np.abs(x[p]))
        for A, p in zip(blocks, places, strict=True)
    ]
    errors += [(moved[Z] - traces[Z], np.abs(gross_traces[Z])) for Z in covariances]
    if not all((np.abs(error) <= _ROUNDING * size).all() for error, size in errors):
        raise Coupled("a quadratic term couples different beams, or is not Hermitian")
    constant = value.real if node.is_real else np.r_[value.real, value.imag]
    return Forms(constant, linear, [(A + adjoint(A)) / 2 for A in blocks], traces)
