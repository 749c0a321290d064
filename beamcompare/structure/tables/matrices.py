"""Quadratic forms x^H A x as tables, with a receiver for each matrix A."""

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.channels import Channels
from ...spec.coefficients import beam_places, quadratic_forms
from ...spec.expression import Expression
from ...spec.printing import quoted
from ...spec.variables import Covariance
from .algebra import Quadratic, Table, Term

_SAME = 1e-12


class Matrices:
    """Reads the forms of one problem. Multiples of a matrix become one receiver."""

    def __init__(self) -> None:
        self._matrices: list[tuple[Array, Channels]] = []

    def powers(self, node: Expression) -> Quadratic:
        """A real `node` that is quadratic in beams and linear in covariances."""
        beams = [v for v in node.variables if not isinstance(v, Covariance)]
        forms = quadratic_forms(node, beams, beam_places(beams))
        if forms.linear.any():
            raise Unsupported(f"needs powers alone, but {quoted(node)} is linear in a beam")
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
