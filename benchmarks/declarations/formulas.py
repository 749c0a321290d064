"""Random formulas of real vectors and of matrices, from every word that acts on arrays."""

import numpy as np
from scipy.special import erfc

from .draft import Draft, Term

SIDE = 3
_EXPONENTS = (-2.5, -2, -1, -0.5, 0.3, 0.5, 1.5, 2, 3, 4)


def curve(draft: Draft, inner: Term) -> Term:
    """A function of each entry of `inner`. It may be piecewise, or have no value below zero."""
    c, p = draft.rng.uniform(0.1, 2), draft.pick(_EXPONENTS)
    outer = draft.pick(
        [
            lambda w, u: u**p,
            lambda w, u: (u + c) ** p,
            lambda w, u: c / (u + c),
            lambda w, u: w.exp(-c * u),
            lambda w, u: 2.0 ** np.tanh(u),
            lambda w, u: w.log(u + c),
            lambda w, u: w.log2(1 + u),
            lambda w, u: np.log10(u),
            lambda w, u: np.log1p(np.square(u)),
            lambda w, u: w.sqrt(u + c),
            lambda w, u: abs(u - c),
            lambda w, u: w.minimum(u, c),
            lambda w, u: w.maximum(u - c, 0),
            lambda w, u: erfc(u - c),
            lambda w, u: np.cos(c * u) + np.sin(u),
            lambda w, u: np.hypot(u, c),
            lambda w, u: c - u,
            lambda w, u: u + 0 * w.sqrt(u),
        ]
    )
    return lambda w, x: outer(w, inner(w, x))  # type: ignore[no-untyped-call]


def vector(draft: Draft, leaves: list[Term], depth: int) -> Term:
    """A real vector of `SIDE` entries."""
    if depth == 0:
        return draft.pick(leaves)
    a, b = (vector(draft, leaves, int(draft.rng.integers(depth))) for _ in range(2))
    if draft.chance(0.6):
        return curve(draft, vector(draft, leaves, depth - 1))
    A, c = draft.rng.uniform(-0.3, 1, (SIDE, SIDE)), draft.rng.uniform(0.2, 2, SIDE)
    choices: list[Term] = [
        lambda w, x: a(w, x) + c * b(w, x),
        lambda w, x: a(w, x) - b(w, x)[::-1],
        lambda w, x: a(w, x) * b(w, x),
        lambda w, x: a(w, x) / (1 + b(w, x) ** 2),
        lambda w, x: A @ a(w, x),
        lambda w, x: w.maximum(a(w, x), b(w, x)),
        lambda w, x: w.minimum(w.vstack([a(w, x), b(w, x), c]), axis=0),
        lambda w, x: w.hstack([np.diff(a(w, x)), b(w, x)[:1]]),
        lambda w, x: np.cumsum(a(w, x)) + np.cumprod(np.tanh(b(w, x))),
        lambda w, x: w.norm(w.stack([a(w, x), b(w, x)]), axis=0),
        lambda w, x: (c[:, None] * a(w, x)).mean(0),
    ]
    return draft.pick(choices)


def scalar(draft: Draft, entries: Term) -> Term:
    c = draft.rng.uniform(0.2, 2, SIDE)
    choices: list[Term] = [
        lambda w, x: entries(w, x).sum(),
        lambda w, x: c @ entries(w, x),
        lambda w, x: entries(w, x)[1],
        lambda w, x: w.minimum(entries(w, x)),
        lambda w, x: w.maximum(entries(w, x)),
        lambda w, x: w.norm(entries(w, x) - c),
        lambda w, x: ((entries(w, x) - c) ** 2).sum(),
        lambda w, x: np.prod(entries(w, x)),
    ]
    return draft.pick(choices)


def matrix(draft: Draft, weights: Term, beams: Term) -> Term:
    """A square matrix that may be definite, or Hermitian, everywhere or only in places."""
    G, eye = draft.gaussian(SIDE, SIDE), np.eye(SIDE)
    R, c = G.conj().T @ G, draft.rng.uniform(0.05, 2)
    J = np.einsum("im,jn->ijmn", G, G.conj()).reshape(SIDE**2, -1)
    choices: list[Term] = [
        lambda w, x: eye + R @ w.diag(weights(w, x)),
        lambda w, x: eye + R @ w.diag(w.minimum(weights(w, x), c / 10)),
        lambda w, x: eye + G @ w.diag(weights(w, x)) @ G.conj().T,
        lambda w, x: R + c * eye - w.diag(weights(w, x)),
        lambda w, x: c * eye + G @ w.gram(beams(w, x)) @ G.conj().T,
        lambda w, x: eye + (G @ beams(w, x)) @ w.adjoint(G @ beams(w, x)) * weights(w, x)[0],
        lambda w, x: (4 + c) * eye - w.gram(beams(w, x)),
        lambda w, x: c * eye + (J @ w.gram(beams(w, x)).reshape(-1)).real.reshape(SIDE, SIDE),
        lambda w, x: eye + G @ w.inv(eye + w.gram(beams(w, x))) @ G.conj().T,
    ]
    return draft.pick(choices)


def of_matrix(draft: Draft, X: Term) -> Term:
    h = draft.gaussian(SIDE)
    choices: list[Term] = [
        lambda w, x: w.logdet(X(w, x)),
        lambda w, x: w.logdet(X(w, x)),
        lambda w, x: w.trace(w.inv(X(w, x))).real,
        lambda w, x: w.inv(X(w, x))[1, 1].real,
        lambda w, x: w.maximum(w.diag(w.inv(X(w, x))).real),
        lambda w, x: (h.conj() @ X(w, x) @ h).real,
        lambda w, x: abs(X(w, x).T[0, 1]) + X(w, x)[0, 2].imag,
    ]
    return draft.pick(choices)
