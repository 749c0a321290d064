"""The numerical rank of a relaxed solution, and its reduction where the optimum is not unique."""

from collections.abc import Callable

import numpy as np

from ...spec.arrays import Array
from . import backends
from .backends import Answer, BackendFailure, Sdp, traces

_NEGLIGIBLE = 1e-6
_FACE = 1e-6  # how much of the objective a lower rank may cost
_MAX_REWEIGHTINGS = 8
_RANK_ONE = 1e-7  # the share of the trace outside the strongest eigenvector
_PROGRESS = 0.99  # the share of that which a reweighting must get below
_WHITE_FLOOR = 1e-13  # of a spectrum, which parts the double roots of its nulls


def significant_factors(sdp: Sdp, answer: Answer) -> list[Array]:
    """V_j with X_j ~ V_j V_j^H, strongest column first; the column count is the numerical rank.

    At an optimum each direction is zero in X_j or in the dual slack S_j. Solvers stop short of
    that, so a direction counts when it is relatively larger in X_j. This also drops the slightly
    negative eigenvalues of first-order solvers.
    """
    assert answer.X is not None
    factors = []
    for C, A, X in zip(sdp.C, sdp.A, answer.X, strict=True):
        values, vectors = np.linalg.eigh(X)
        values, vectors = values[::-1].clip(0), vectors[:, ::-1]
        S = C + (answer.y @ A.reshape(len(A), -1)).reshape(C.shape)
        size = np.abs(C).max() + np.abs(answer.y) @ np.abs(A).max(axis=(1, 2))
        slack = np.sum(vectors.conj() * (S @ vectors), axis=0).real / (size or 1.0)
        keep = values > values[0] * np.maximum(slack, _NEGLIGIBLE)
        keep[0] = True
        factors.append(vectors[:, keep] * np.sqrt(values[keep]))
    return factors


def reduce_rank(sdp: Sdp, factors: list[Array]) -> list[Array]:
    """Factors of lower rank with the same objective and no row made worse.

    While some Hermitian D_j leave the objective and the active rows unchanged, move to
    V_j (I - t D_j) V_j^H until an eigenvalue reaches zero or another row becomes active.
    """
    stacks = [np.concatenate([C[None], A]) for C, A in zip(sdp.C, sdp.A, strict=True)]
    for _ in range(len(sdp.c) + sum(V.shape[1] for V in factors)):
        if all(V.shape[1] == 1 for V in factors):
            break
        seen = [V.conj().T @ A @ V for A, V in zip(stacks, factors, strict=True)]
        # Re D + Im D is an isometry from Hermitian matrices to real ones.
        effect = np.hstack([(B.real + B.imag).reshape(len(B), -1) for B in seen])
        size = np.maximum(np.abs(effect).max(axis=1), 1e-300)
        room = -(traces(sdp.A, [V @ V.conj().T for V in factors]) + sdp.c)
        active = np.r_[True, sdp.equal | (room < _NEGLIGIBLE * size[1:])]
        _, singular, right = np.linalg.svd((effect / size[:, None])[active])
        if np.count_nonzero(singular > _NEGLIGIBLE) == len(right):
            break
        ranks = [V.shape[1] for V in factors]
        pieces = np.split(right[-1], np.cumsum(np.square(ranks))[:-1])
        squares = [piece.reshape(r, r) for piece, r in zip(pieces, ranks, strict=True)]
        spectra = [np.linalg.eigh((E + E.T) / 2 + 0.5j * (E - E.T)) for E in squares]
        every = np.concatenate([values for values, _ in spectra])
        step = 1 / every[np.abs(every).argmax()]
        rise = -step * (effect[1:] @ right[-1])
        blocked = ~active[1:] & (rise > room)
        step *= (room[blocked] / rise[blocked]).min(initial=1.0)
        factors = [
            _compressed(V @ vectors * np.sqrt((1 - step * values).clip(0)))
            for V, (values, vectors) in zip(factors, spectra, strict=True)
        ]
    return factors


def reweighted(
    X: list[Array], minimise: Callable[[list[Array]], list[Array] | None]
) -> list[Array] | None:
    """Matrices of rank one on the optimal face, from its point X; None if this finds none.

    Solvers return the middle of the face, which has the highest rank. `minimise(C)` gives its point
    of least sum_j Tr(C_j X_j). With C_j = (I - v_j v_j^H) / Tr X_j, for the strongest eigenvector
    v_j of the last X_j, that sum is the share of the power in all other directions (Dattorro's
    convex iteration).
    """
    before = np.inf
    for _ in range(_MAX_REWEIGHTINGS + 1):
        C = []
        for X_j in X:
            v = np.linalg.eigh(X_j).eigenvectors[:, -1:]
            power = X_j.trace().real
            C.append((np.eye(len(X_j)) - v @ v.conj().T) / (power if power > 0 else np.inf))
        rest = float(traces([C_j[None] for C_j in C], X)[0])
        if rest < _RANK_ONE:
            return X
        if rest > _PROGRESS * before or (found := minimise(C)) is None:
            break
        X, before = found, rest
    return X if rest < _RANK_ONE**0.5 else None


def lowest_on_face(
    sdp: Sdp, X: list[Array], vectors: list[int], backend: str
) -> list[Array] | None:
    """An optimum of `sdp` with rank one in the blocks numbered `vectors`, from the optimum X."""
    value, latest = sdp.cost(X), X
    A = [np.concatenate([A_j, C_j[None]]) for A_j, C_j in zip(sdp.A, sdp.C, strict=True)]
    c, equal = np.r_[sdp.c, -value - _FACE * abs(value)], np.r_[sdp.equal, False]

    def minimise(weights: list[Array]) -> list[Array] | None:
        nonlocal latest
        given = dict(zip(vectors, weights, strict=True))
        C = [given.get(j, np.zeros_like(C_j)) for j, C_j in enumerate(sdp.C)]
        try:
            found = backends.solve(Sdp(C, A, c, equal), backend).X
        except BackendFailure:
            return None
        latest = found or latest
        return found and [found[j] for j in vectors]

    return latest if reweighted([X[j] for j in vectors], minimise) else None


def spectral_factor(X: Array) -> Array:
    """A vector w with w^H T w = Tr(T X) for every Toeplitz T, as a uniform line's beampatterns are.

    The sums r_k of the diagonals of X are an autocorrelation, so the roots of sum_k r_k z^k pair up
    across the unit circle. Those inside are the roots of w (Fejer and Riesz).
    """
    side, power = len(X), X.trace().real
    sums = np.array([X.trace(k) for k in range(side - 1, -side, -1)], complex)
    sums[side - 1] += _WHITE_FLOOR * power
    roots = np.roots(sums) if power > 0 else np.zeros(0)
    inside = roots[np.argsort(np.abs(roots))[: side - 1]]
    # Multiplied out on the unit circle: the coefficients of partial products would cancel.
    circle = np.exp(2j * np.pi * np.arange(side) / side)
    w = np.fft.fft(np.prod(circle[:, None] - inside, axis=1))[::-1]
    return np.asarray(w * np.sqrt(max(power, 0.0)) / np.linalg.norm(w))


def _compressed(V: Array) -> Array:
    left, singular, _ = np.linalg.svd(V, full_matrices=False)
    rank = max(1, int(np.count_nonzero(singular > _NEGLIGIBLE * singular[0])))
    return np.asarray(left[:, :rank] * singular[:rank])
