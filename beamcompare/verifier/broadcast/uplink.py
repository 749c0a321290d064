"""A plane above the weighted sum rate of dirty-paper coding.

Under one limit q . p <= B on the antennas' powers, that rate is the largest value of
sum_k (w_k - w_k+1) ln det(I + sum_{j <= k} H_j S_j H_j^H) over uplink covariances of total trace
B, with the weights in falling order and the channels divided by sqrt(q). Any T > 0 gives
ln det X <= ln det T + Tr(T^-1 X) - M, so it does not matter how exactly T was computed.
"""

from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms.atom import adjoint
from .region import ROUNDING, Line


@dataclass(frozen=True, eq=False)
class Plane(Line):
    """The line above the weighted sum rate that a tangent plane of the uplink gives.

    At the covariances it touches, the uplink has `rate`, with the `gradient` (K, R, R), and the
    dual downlink puts the `shares` (M,) of q . p on its antennas.
    """

    rate: float
    gradient: Array
    shares: Array


def plane(H: Array, weights: Array, factors: Array) -> Plane:
    """The plane at S_k = F_k F_k^H, for the `factors` F (K, R, R) and the channels H (K, M, R)."""
    order = np.argsort(-weights, kind="stable")
    steps = -np.diff(weights[order], append=0.0)
    rate, shares, gradient = 0.0, np.zeros(H.shape[1]), np.zeros(factors.shape, complex)
    sent = H @ factors
    for k in np.flatnonzero(steps):
        users = order[: k + 1]
        axes, singular, _ = np.linalg.svd(np.hstack(list(sent[users])), full_matrices=False)
        gains, inside = singular**2, adjoint(axes) @ H[users]
        outside, damped = H[users] - axes @ inside, inside / np.sqrt(1 + gains)[:, None]
        gradient[users] += steps[k] * (adjoint(damped) @ damped + adjoint(outside) @ outside)
        rate += steps[k] * np.log1p(gains).sum()
        shares += steps[k] * np.abs(axes) ** 2 @ (gains / (1 + gains))
    # Projecting H is off by about eps |H|, which matters where the noise is that far below it.
    error = 8 * np.finfo(float).eps * np.linalg.norm(H[weights > 0]) * np.sqrt(weights.max())
    slope = (np.sqrt(np.linalg.eigvalsh(gradient).max()) + error) ** 2 * (1 + ROUNDING)
    height = rate * (1 + ROUNDING) - shares.sum()
    return Plane(float(height), float(slope), float(rate), gradient, shares / (shares.sum() or 1))
