"""Exact reductions of a variable, each chosen from how the rows use it."""

import numpy as np

from ...spec.arrays import Array
from ...spec.channels import Cascade, Channels
from ...spec.variables import Variable
from ...structure.tables.algebra import Term, Utility
from ...structure.tables.form import NormalForm


def _terms(problem: NormalForm, variable: Variable) -> list[Term]:
    parts = (*problem.objective_parts, problem.rows)
    return [term for part in parts for term in part.terms_in(variable)]


def _listeners(problem: NormalForm, variable: Variable) -> list[Channels]:
    found = dict.fromkeys(term.table.receivers for term in _terms(problem, variable))
    return [receivers for receivers in found if isinstance(receivers, Channels)]


def on_fixed_channels(problem: NormalForm, variable: Variable) -> bool:
    """Whether `variable` is neither a surface, nor heard through one."""
    return not (
        any(cascade.theta is variable for cascade in problem.cascades)
        or any(isinstance(term.table.receivers, Cascade) for term in _terms(problem, variable))
    )


def _is_total(term: Term) -> bool:
    """Whether `term` is one row that counts every entry once, and alike."""
    every = len(term.cells) == term.table.variable.rows * term.table.variable.columns
    alike = every and (term.weights == term.weights[0]).all() and (term.rows == term.rows[0]).all()
    return bool(alike and (np.diff(term.cells) == 1).all())


def antenna_groups(problem: NormalForm, variable: Variable) -> Array:
    """A label per antenna. Every row weighs antennas with one label alike, as a station's."""
    labels = np.zeros(variable.rows, int)
    for term in _terms(problem, variable):
        if term.table.receivers is None and not _is_total(term):
            antenna, column = np.divmod(term.cells, variable.columns)
            # An antenna's entries, in order, tell it from the others. A dense table may not fit.
            groups = (term.rows.max() + 1) * variable.columns
            keys = antenna * groups + term.rows * variable.columns + column
            keys, place = np.unique(keys, return_inverse=True)
            weights = np.bincount(place, term.weights)
            antenna, group = np.divmod(keys[weights != 0], groups)
            entries = np.column_stack([group, weights[weights != 0]])
            edges = np.searchsorted(antenna, np.arange(variable.rows + 1))
            seen: dict[tuple[int, bytes], int] = {}
            for m, label in enumerate(labels.tolist()):
                key = label, entries[edges[m] : edges[m + 1]].tobytes()
                labels[m] = seen.setdefault(key, len(seen))
    return labels


def isotropic(problem: NormalForm, variable: Variable) -> bool:
    """Whether every row weighs all antennas of a beam alike, as a total power does."""
    return not antenna_groups(problem, variable).any()


def channel_span(
    problem: NormalForm, variable: Variable, real: Array | None = None
) -> Array | None:
    """Orthonormal axes for the span of the channels, if an optimum lies in it.

    It does where sent power only counts against: what no receiver hears is then wasted. Each
    group of antennas with a limit of its own has its own span. With `real` from `real_axes`, the
    axes are real combinations of those.
    """
    listeners = _listeners(problem, variable)
    if not listeners:
        return None
    parts = problem.objective_parts
    signs = (-1.0, 1.0) if isinstance(problem.objective, Utility) else (problem.sign,)
    costs = [np.full(len(part), sign) for part, sign in zip(parts, signs, strict=True)]
    costs.append(np.where(problem.equalities, np.nan, 1.0))
    for part, cost in zip((*parts, problem.rows), costs, strict=True):
        for term in part.terms_in(variable):
            if term.table.receivers is None and not (term.weights * cost[term.rows] >= 0).all():
                return None  # unheard power is of use here
    F = np.hstack([c.factors / np.sqrt(c.gains + (c.gains == 0))[c.owner] for c in listeners])
    if real is not None:
        F = (real.conj().T @ F).view(float)
    labels, pieces = antenna_groups(problem, variable), []
    if labels.max() + 1 == variable.rows > 1:
        return None
    for label in range(labels.max() + 1):
        axes, singular, _ = np.linalg.svd(F[labels == label], full_matrices=False)
        rank = max(1, int(np.count_nonzero(singular > 1e-12 * singular[0])))
        pieces.append(np.zeros((variable.rows, rank), axes.dtype))
        pieces[-1][labels == label] = axes[:, :rank]
    return np.asarray(np.hstack(pieces) if real is None else real @ pieces[0])


def real_axes(problem: NormalForm, variable: Variable) -> Array | None:
    """Orthonormal axes in which every receiver's covariance is real, if there are such.

    On a symmetric array, reversing the antennas conjugates a covariance, so the sums and
    differences of mirrored antennas will do. The relaxation then has a real optimum, and real
    cones are several times cheaper.
    """
    mirror = np.eye(variable.rows)[::-1]
    axes = ((1 + 1j) * np.eye(variable.rows) + (1 - 1j) * mirror) / 2
    for channels in _listeners(problem, variable):
        for receiver in range(channels.count):
            F = axes.conj().T @ channels.factor(receiver)
            if np.linalg.norm((F @ F.conj().T).imag) > 1e-13 * channels.gains[receiver]:
                return None
    return axes if isotropic(problem, variable) else None
