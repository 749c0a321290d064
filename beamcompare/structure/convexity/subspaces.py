"""The part of a beam's space that can help, which may be far smaller than the whole.

A relay matrix with 8 by 8 entries that serves 3 users needs only the 9 dimensions that lead from
the users' channels to their receivers'.
"""

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms.atom import adjoint

_ROUNDING = 4e-15  # of an eigenvalue, relative to the size of its form
_COUPLING = 1e-12  # as above, between the span and the rest; only its square is a power
_MIXED_UNITS = 1e-10  # a diagonal entry this far below its form's size may hide in rounding error
_MAX_WORK = 1e9  # forms times their side cubed; a few seconds
_NEW_DIRECTION = 1e-9  # a weaker one cannot be told from rounding error


def useful_span(forms: Array, signs: Array) -> Array | None:
    """Orthonormal columns N such that N N^H x is no worse than x; None if only I is proved so.

    `forms` (rows, d, d) are Hermitian. Less of x^H A x is never worse where its entry in `signs`
    is 1, more where it is -1, and it must stay as it is where that is 0.

    Every A maps the span of N into itself, so x^H A x is the sum of its values at the parts of x
    within and outside the span. Outside, each signed form is semidefinite, and so can only hurt.
    """
    side, sizes = forms.shape[-1], np.linalg.norm(forms, axis=(1, 2))
    if np.count_nonzero(sizes) * side**3 > _MAX_WORK:
        return None
    forms, signs = forms[sizes > 0] / sizes[sizes > 0, None, None], signs[sizes > 0]
    diagonals = np.abs(forms.diagonal(axis1=1, axis2=2))
    if ((diagonals > 0) & (diagonals < _MIXED_UNITS)).any():
        return None
    values, vectors = np.linalg.eigh(forms)
    helps = np.where(signs[:, None] == 0, np.abs(values), -signs[:, None] * values)
    N, reached = np.zeros((side, 0), complex), vectors.swapaxes(1, 2)[helps > _ROUNDING].T
    while reached.size and N.shape[1] < side:
        for _ in range(2):  # the second pass removes the rounding error of the first
            reached = reached - N @ (adjoint(N) @ reached)
        axes, lengths, _ = np.linalg.svd(reached, full_matrices=False)
        new = axes[:, lengths > _NEW_DIRECTION]
        N, reached = np.hstack([N, new]), np.hstack(list(forms @ new))
    if not 0 < N.shape[1] < side:
        return None
    N, rest = np.split(np.linalg.svd(N).U, [N.shape[1]], axis=1)
    return N if _only_hurts(forms, signs, N, rest) else None


def _only_hurts(forms: Array, signs: Array, N: Array, rest: Array) -> bool:
    """The premise of `useful_span`, checked for the span that was found."""
    coupling = np.abs(adjoint(rest) @ forms @ N).max()
    outside = np.linalg.eigvalsh(adjoint(rest) @ forms @ rest)
    helps = np.where(signs[:, None] == 0, np.abs(outside), -signs[:, None] * outside)
    return bool(coupling <= _COUPLING and helps.max() <= _ROUNDING)
