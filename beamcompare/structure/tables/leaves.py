"""The nodes that are powers of beams, as tables. Equal channels become one object."""

from contextlib import suppress

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.atoms import Conjugate, Grouped, Heard, MatMul, Real, Square, Transpose
from ...spec.channels import Cascade, Channels, Receivers
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of
from ...spec.operators import unshaped
from ...spec.printing import quoted
from ...spec.variables import Covariance, Variable
from ..entries import Entries
from ..surfaces import Paths
from .algebra import Quadratic, Table, Term
from .matrices import Matrices


class Leaves:
    """Reads the leaves of one problem."""

    def __init__(self, entries: Entries) -> None:
        self._entries = entries
        self.cascades: dict[bytes, Cascade] = {}  # by the key of their rows
        self._channels: list[Channels] = []
        self._matrices = Matrices()
        self._read: dict[Expression, Quadratic] = {}

    def powers(self, node: Expression) -> Quadratic:
        """A node that is no sum, if it is quadratic in the beams."""
        if node not in self._read:
            found = self._table(node)
            if found is None and node.degree > 2:
                raise Unsupported(f"needs plain powers and SINRs, which {quoted(node)} is not")
            self._read[node] = self._matrices.powers(node) if found is None else found
        return self._read[node]

    def _table(self, node: Expression) -> Quadratic | None:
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
            inner = unshaped(inner.args[0])
            if not isinstance(inner, MatMul):
                return None
        elif not isinstance(inner, Heard):
            return None
        rows, x = inner.args
        variable = unshaped(x)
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
            return cascade and self._known_cascade(rows, cascade)
        F = rows.array.conj().T.astype(complex)
        made = Channels(F, np.arange(len(rows)) if owner is None else owner)
        for known in self._channels:
            if np.array_equal(known.owner, made.owner) and np.array_equal(known.factors, F):
                return known
        self._channels.append(made)
        return made

    def _known_cascade(self, rows: Expression, made: Cascade) -> Cascade:
        for known in self.cascades.values():
            pairs = (
                (known.incoming, made.incoming),
                (known.g, made.g),
                (known.Hd, made.Hd),
            )
            if known.theta is made.theta and all(np.array_equal(*pair) for pair in pairs):
                made = known
        return self.cascades.setdefault(self._entries.traced(rows).key, made)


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
