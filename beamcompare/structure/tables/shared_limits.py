"""Limits sum_j w_j^H Q_k w_j <= 1 that all beams share: on antennas, stations or interference."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.channels import Channels
from ...spec.variables import Variable
from .algebra import Term
from .form import Limit


@dataclass(frozen=True, eq=False)
class SharedLimits:
    """Q_k = diag(weights[k]) + F_k F_k^H, where F_k is the columns of `factors` that k owns.

    `weights` is (K, M) and not negative, `factors` is (M, R), and `owner` is (R,), from 0 to K - 1.
    """

    weights: Array
    factors: Array
    owner: Array

    def use(self, W: Array) -> Array:
        """sum_j w_j^H Q_k w_j for each k."""
        heard = np.sum(np.abs(self.factors.conj().T @ W) ** 2, axis=1)
        use: Array = self.weights @ np.sum(np.abs(W) ** 2, axis=1) + self.by_owner(heard)
        return use

    def by_owner(self, values: Array) -> Array:
        return np.bincount(self.owner, values, len(self.weights))


def shared_limits(constraints: dict[str, Limit], beams: Variable) -> SharedLimits:
    """The constraints' rows in order, if each caps a power to which all beams add alike."""
    count = sum(len(constraint.rows) for constraint in constraints.values())
    weights, start = np.zeros((count, beams.rows)), 0
    factors, owners = [np.zeros((beams.rows, 0), complex)], [np.zeros(0, int)]
    for name, constraint in constraints.items():
        rows = constraint.rows.merged()
        if not (
            constraint.sense != "=="
            and rows.nonnegative
            and (rows.constant < 0).all()
            and all(term.table.variable is beams and _alike(term) for term in rows.terms)
        ):
            raise Unsupported(f"the constraint {name!r} is no limit on a power of all the beams")
        for term in rows.terms:
            first = slice(None, None, beams.columns)
            row, place = start + term.rows[first], term.cells[first] // beams.columns
            if isinstance(receivers := term.table.receivers, Channels):
                entry, column = np.nonzero(place[:, None] == receivers.owner)
                factors.append(receivers.factors[:, column] * np.sqrt(term.weights[first][entry]))
                owners.append(row[entry])
            else:
                weights[row, place] = term.weights[first]
        start += len(rows)
    return SharedLimits(weights, np.hstack(factors), np.concatenate(owners))


def _alike(term: Term) -> bool:
    """Whether a merged term, whose entries are sorted, weighs all beams equally wherever it is."""
    beams = term.table.shape[1]
    if len(term.cells) % beams:
        return False
    parts = term.rows, term.cells // beams, term.weights
    return not any(np.ptp(part.reshape(-1, beams), axis=1).any() for part in parts)
