"""A bound on weighted sum rates: the capacity of the broadcast channel.

No linear scheme beats dirty-paper coding, whose weighted sum rate is the maximum of a concave
function of the dual uplink's powers. A tangent plane at any powers lies above that maximum.
Where the channel vectors are not known (covariances, or a surface), each user is given a channel
of its own with its largest possible gain, which ignores interference.
"""

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.channels import Cascade
from ..structure.budgets import power_cap
from ..structure.tables.algebra import SumRate
from ..structure.tables.form import NormalForm
from ..structure.tables.queries import users_of
from .certificates import Capacity, GainCap
from .gains import gain_cap, unit_paths


def uplink(problem: NormalForm, caps: tuple[GainCap, ...]) -> tuple[Array, Array]:
    """The channels (., U) at unit noise and unit budget, and the users' weights."""
    objective, link = problem.objective, users_of(problem).link
    if not (isinstance(objective, SumRate) and users_of(problem).name is None and link.unicast):
        raise Unsupported("the objective is not a sum rate with one beam per user")
    receivers, budget = link.receivers, power_cap(problem.problem, link.beams)
    if not np.isfinite(budget):
        raise Unsupported("there is no power budget")
    if isinstance(receivers, Cascade):
        paths = unit_paths(problem, receivers)
        H = np.diag([gain_cap(G, cap) ** 0.5 for G, cap in zip(paths, caps, strict=True)])
    elif receivers.instantaneous:
        H = np.linalg.qr(receivers.factors).R
    else:
        H = np.diag([np.linalg.norm(receivers.factor(i), 2) for i in range(receivers.count)])
    return H * np.sqrt(budget / link.noise), objective.weights


def uplink_rate(H: Array, weights: Array, shares: Array) -> tuple[float, Array]:
    """The uplink's weighted sum rate in bit/s/Hz, heavier users decoded last, and its gradient.

    It works on singular values, which neither 1 + SNR nor a Gram matrix would keep at the extremes.
    """
    order = np.argsort(-weights, kind="stable")
    steps = -np.diff(weights[order], append=0.0) / np.log(2)
    rate, gradient = 0.0, np.zeros(len(weights))
    for k in np.flatnonzero(steps):
        users = order[: k + 1]
        axes, singular, _ = np.linalg.svd(H[:, users] * np.sqrt(shares[users]))
        gains = np.r_[singular**2, np.zeros(len(H) - len(singular))]
        rate += steps[k] * np.log1p(gains).sum()
        gradient[users] += steps[k] * (1 / (1 + gains)) @ np.abs(axes.conj().T @ H[:, users]) ** 2
    return float(rate), gradient


def capacity_bound(problem: NormalForm, certificate: Capacity) -> float:
    """The highest point of the tangent plane at the certificate's shares.

    Premises: the objective is a sum of rates with weights that are not negative, each user has one
    beam and hears all the others, and the beams' total power is limited. A surface must have a
    limit on each modulus. Jamming and other constraints are dropped.
    """
    (H, weights), shares = uplink(problem, certificate.caps), certificate.shares.clip(0, 1)
    if shares.shape != weights.shape:
        raise Unsupported("there must be one share per user")
    rate, gradient = uplink_rate(H, weights, shares)
    # A singular value is off by about eps |H|, which moves a rate by that times min(1, |H|).
    size = float(np.linalg.norm(H))
    rounding = float(8 * np.finfo(float).eps * weights.sum() * size * min(1.0, size))
    return float(rate + gradient.max() - gradient @ shares) * (1 + 1e-12) + rounding
