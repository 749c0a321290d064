"""The language's words, and each one's meaning in plain NumPy.

The twin shares no code with beamcompare. Where one word takes either beams or a covariance, it has
a word for each, so that the twin never has to guess.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import beamcompare as bc

Array = NDArray[Any]
ILL_CONDITIONED = 1e10  # past this, an inverse has too few digits to be compared


class NoReference(Exception):
    """NumPy's own value is rounding error here."""


def _adjoint(X: Array) -> Array:
    return X.conj().swapaxes(-1, -2)


def _columns(W: Array) -> Array:
    return W if W.ndim > 1 else W[:, None]


def _table(H: Array, W: Array) -> Array:
    return np.asarray(np.abs(_adjoint(_columns(H)) @ _columns(W)) ** 2)


def _heard(H: Array, X: Array) -> Array:
    return np.asarray(np.einsum("mu,mn,nu->u", H.conj(), X, H).real)


def _sinr(
    H: Array,
    W: Array,
    noise: Any,
    groups: Any = None,
    jamming: Array | None = None,
    interferers: Array | None = None,
) -> Array:
    P = _table(H, W)
    users, beams = P.shape[-2:]
    own = np.arange(beams) == (np.arange(users) if groups is None else groups)[:, None]
    rest = (P * (~own if interferers is None else ~own & interferers)).sum(-1)
    return np.asarray(
        (P * own).sum(-1) / (rest + noise + (0 if jamming is None else _heard(H, jamming)))
    )


def _mimo_rate(H: Array, W: Array, noise: float) -> Array:
    rates = []
    for i, Y in enumerate(_adjoint(H) @ W):
        own = np.arange(W.shape[1]) // (W.shape[1] // len(H)) == i
        rest = Y[:, ~own] @ _adjoint(Y[:, ~own]) + noise * np.eye(len(Y))
        ratios = np.linalg.eigvalsh(_adjoint(Y[:, own]) @ _inv(rest) @ Y[:, own])
        rates.append(np.log1p(ratios).sum() / np.log(2))
    return np.array(rates)


def _worst_power(H: Array, radius: Array, w: Array, side: int) -> Array:
    """For one beam, the error that does most lies along it."""
    amplitudes = np.sqrt(_table(H, w)[:, 0]) + side * radius * np.linalg.norm(w)
    return np.asarray(amplitudes.clip(0) ** 2)


def _well_conditioned(X: Array) -> Array:
    if not np.isfinite(X).all() or not np.linalg.cond(X) < ILL_CONDITIONED:
        raise NoReference
    return X


def _inv(X: Array) -> Array:
    return np.asarray(np.linalg.inv(_well_conditioned(X)))


def _logdet(X: Array) -> float:
    """As documented: that of a Hermitian matrix has a value only where it is positive definite."""
    hermitian = np.allclose(_well_conditioned(X), _adjoint(X), 1e-12, 0)
    if hermitian and np.linalg.eigvalsh(X)[0] <= 0:
        return np.nan
    return float(np.linalg.slogdet(X).logabsdet)


def _extremum(whole: Any, pairwise: Any) -> Any:
    return lambda x, y=None, axis=None: whole(x, axis=axis) if y is None else pairwise(x, y)


_SHARED = ("stack", "hstack", "vstack", "diag", "trace", "exp", "log", "log2", "sqrt")

NUMPY = SimpleNamespace(
    **{name: getattr(np, name) for name in _SHARED},
    adjoint=_adjoint,
    norm=np.linalg.norm,
    inv=_inv,
    logdet=_logdet,
    minimum=_extremum(np.min, np.minimum),
    maximum=_extremum(np.max, np.maximum),
    function=lambda call, *values: call(*values),
    gram=lambda W: _columns(W) @ _adjoint(_columns(W)),
    power=lambda W: np.sum(np.abs(W) ** 2),
    power_of_covariance=lambda X: np.trace(X).real,
    antenna_power=lambda W: np.sum(np.abs(_columns(W)) ** 2, axis=-1),
    antenna_power_of_covariance=lambda X: X.diagonal().real,
    received=lambda H, W: _table(H, W).sum(-1),
    received_of_covariance=_heard,
    received_on_average=lambda R, W: np.einsum("mj,umn,nj->u", W.conj(), R, W).real,
    worst_power=_worst_power,
    sinr=_sinr,
    rate=lambda ratios: np.log1p(ratios) / np.log(2),
    sum_rate=lambda ratios, weights=1.0: np.sum(weights * np.log1p(ratios)) / np.log(2),
    mimo_rate=_mimo_rate,
    cascade=lambda H, theta, g, Hd: Hd + H @ np.diag(theta) @ g,
)

LANGUAGE = SimpleNamespace(
    **{name: getattr(bc, name) for name in vars(NUMPY) if hasattr(bc, name)},
    adjoint=lambda X: _adjoint(X) if isinstance(X, np.ndarray) else X.H,
    power_of_covariance=bc.power,
    antenna_power_of_covariance=bc.antenna_power,
    received_of_covariance=bc.received,
    received_on_average=lambda R, W: bc.received(bc.covariances(R), W),
    worst_power=lambda H, radius, w, side: bc.received(bc.uncertain(H, radius), w),
)
