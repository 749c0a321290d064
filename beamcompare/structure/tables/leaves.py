"""The nodes that are powers of beams, as tables. Equal channels become one object."""

from contextlib import suppress

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.atoms import Conjugate, Grouped, Heard, MatMul, Real, Reshape, Square, Transpose
from ...spec.channels import Cascade, Channels, Receivers
from ...spec.coefficients import beam_places, quadratic_forms
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of
from ...spec.variables import Covariance, Variable
from ..surfaces import Paths
from .algebra import Quadratic, Table, Term

_SAME = 1e-12


class Leaves:
    """Reads the leaves of one problem."""

    def __init__(self) -> None:
        self._channels: list[Channels] = []
        self._cascades: list[Cascade] = []
        self._matrices: list[tuple[Array, Channels]] = []

    def table(self, node: Expression) -> Quadratic | None:
        """`node`, if it is written as a table or as entries of one."""
        owner = node.owner if isinstance(node, Grouped) else None
        inner = node if owner is None else node.args[0]
        if isinstance(inner, Square | Real) and owner is None:
            if not (picked := entries_of(inner.args[0])):
                pass
            elif isinstance(inner, Square) and not isinstance(picked[0], Covariance):
                return _cells(Table(None, picked[0]), picked[1])
            elif isinstance(inner, Real) and isinstance(picked[0], Covariance):
                row, column = np.divmod(picked[1], picked[0].rows)
                return _cells(Table(None, picked[0]), row) if (row == column).all() else None
        if isinstance(inner, Square):
            inner = inner.args[0].args[0] if isinstance(inner.args[0], Reshape) else inner.args[0]
            if not isinstance(inner, MatMul):
                return None
        elif not isinstance(inner, Heard):
            return None
        rows, x = inner.args
        variable = x.args[0] if isinstance(x, Reshape) else x
        if not isinstance(variable, Variable) or rows.ndim != 2 or x.shape[0] != variable.rows:
            return None
        if isinstance(variable, Covariance) != isinstance(inner, Heard):
            return None
        if (receivers := self._receivers(rows, owner)) is None:
            return None
        return _cells(Table(receivers, variable), np.arange(node.size))

    def _receivers(self, rows: Expression, owner: Array | None) -> Receivers | None:
        if not isinstance(rows, Constant):
            cascade = _as_cascade(rows) if owner is None else None
            return cascade and self._known_cascade(cascade)
        F = rows.array.conj().T.astype(complex)
        made = Channels(F, np.arange(len(rows)) if owner is None else owner)
        for known in self._channels:
            if np.array_equal(known.owner, made.owner) and np.array_equal(known.factors, F):
                return known
        self._channels.append(made)
        return made

    def _known_cascade(self, made: Cascade) -> Cascade:
        for known in self._cascades:
            pairs = (
                (known.incoming, made.incoming),
                (known.g, made.g),
                (known.Hd, made.Hd),
            )
            if known.theta is made.theta and all(np.array_equal(*pair) for pair in pairs):
                return known
        self._cascades.append(made)
        return made

    def factorised(self, node: Expression) -> Quadratic:
        """Any other real quadratic `node`, with a receiver for each matrix in it."""
        beams = [v for v in node.variables if not isinstance(v, Covariance)]
        forms = quadratic_forms(node, beams, beam_places(beams))
        if forms.linear.any():
            raise Unsupported("a term is linear in a beam")
        owners = [(v, j) for v in beams for j in range(v.columns)] + [(Z, 0) for Z in forms.traces]
        terms = []
        for (variable, j), A in zip(owners, [*forms.blocks, *forms.traces.values()], strict=True):
            for e in np.flatnonzero(A.any(axis=(1, 2))):
                for receivers, places, weights in self._parts(A[e]):
                    cells = places * variable.columns + j
                    terms.append(
                        Term(Table(receivers, variable), np.full_like(cells, e), cells, weights)
                    )
        return Quadratic(forms.constant, tuple(terms)).merged()

    def _parts(self, A: Array) -> list[tuple[Channels | None, Array, Array]]:
        """A Hermitian matrix as weighted antennas, or as what one receiver adds and one takes."""
        diagonal = A.diagonal().real
        if _within_rounding(A, np.diag(diagonal)):
            return [(None, np.flatnonzero(diagonal), diagonal[diagonal != 0])]
        # Entries may differ in their units, so each is scaled to 1 before small parts are dropped.
        lengths = np.sqrt(np.maximum(np.abs(diagonal), _weakest_diagonal(A)))
        units = np.where(lengths > 0, lengths, 1.0)
        values, vectors = np.linalg.eigh(A / np.outer(units, units))
        parts: list[tuple[Channels | None, Array, Array]] = []
        for sign in (1, -1):
            kept = sign * values > 8 * len(A) * np.finfo(float).eps * np.abs(values).max()
            if kept.any():
                F = lengths[:, None] * vectors[:, kept] * np.sqrt(sign * values[kept])
                receiver = self._receiver(F)
                weight = sign * np.linalg.norm(F) ** 2 / receiver.gains
                parts.append((receiver, np.zeros(1, int), weight))
        return parts

    def _receiver(self, F: Array) -> Channels:
        """One receiver whose covariance is a multiple of F F^H."""
        shape = F @ F.conj().T / np.linalg.norm(F) ** 2
        for known, receiver in self._matrices:
            if known.shape == shape.shape and _within_rounding(known, shape):
                return receiver
        self._matrices.append((shape, Channels(F, np.zeros(F.shape[1], int))))
        return self._matrices[-1][1]


def _within_rounding(A: Array, B: Array) -> bool:
    """Whether two Hermitian matrices agree, each entry at the scale of its row and column."""
    lengths = np.sqrt(np.abs(A.diagonal()))
    return bool((np.abs(A - B) <= _SAME * np.outer(lengths, lengths)).all())


def _weakest_diagonal(A: Array) -> Array:
    """A size for a row whose diagonal entry is zero, from |A_ij|^2 <= A_ii A_jj in a definite A."""
    sizes = np.abs(A)
    largest = sizes.max(axis=1)
    return np.asarray((sizes**2 / np.where(largest > 0, largest, 1.0)).max(axis=1))


def _cells(table: Table, cells: Array) -> Quadratic:
    count = len(cells)
    return Quadratic(np.zeros(count), (Term(table, np.arange(count), cells, np.ones(count)),))


def _as_cascade(rows: Expression) -> Cascade | None:
    """The cascade whose channels' conjugates are `rows`, however that was written."""
    theta, *others = rows.variables
    if others or not rows.affine or theta.ndim != 1 or isinstance(theta, Covariance):
        return None
    if isinstance(rows, Transpose) and isinstance(rows.args[0], Conjugate):
        written = rows.args[0].args[0]
        if isinstance(written, Cascade) and written.args[0] is theta:
            return written
    with suppress(Unsupported):
        cascade = Paths.of(rows).as_cascade()
        return cascade if cascade and cascade.args[0] is theta else None
    return None
