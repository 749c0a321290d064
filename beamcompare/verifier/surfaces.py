"""Bounds for problems whose channels pass through a surface.

Each drops the constraints that it does not use, which only loosens it.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.channels import Cascade
from ..spec.problem import Problem
from ..structure.budgets import power_cap
from ..structure.tables.algebra import Quadratic
from ..structure.tables.form import NormalForm
from ..structure.tables.queries import minimises_power, users_of
from ..structure.tables.recognition import normal_form
from .checks import checks
from .gains import GainCap, gain_cap, unit_paths


@dataclass(frozen=True, eq=False)
class ReceivedPower:
    """For weighted power through a surface: a cap on the weighted channels' gain."""

    cap: GainCap


@dataclass(frozen=True, eq=False)
class SinrTargets:
    """For SINR targets through a surface: a `mix` (U, U) of the channels, and a cap on its gain."""

    mix: Array
    cap: GainCap

    complex_fields: ClassVar = ("mix",)


def weighted_paths(problem: NormalForm) -> tuple[Array, float]:
    """For maximising sum_i a_i ||h_i^H W||^2: the paths sqrt(a_i) G_i, and the power budget."""
    objective = problem.objective
    if not (problem.sense == "max" and isinstance(objective, Quadratic)):
        raise Unsupported("the objective is not a received power")
    tables = {term.table for term in objective.terms}
    table = tables.pop()
    if tables or not isinstance(table.receivers, Cascade) or objective.constant.any():
        raise Unsupported("the objective is not a received power through one surface")
    weights = np.sum([term.combined(np.ones(1)) for term in objective.terms], axis=0)
    largest = weights.max(axis=1)
    if largest.max() <= 0:
        raise Unsupported("no receiver has a positive weight")
    G = np.sqrt(largest.clip(0))[:, None, None] * unit_paths(problem, table.receivers)
    return G[largest > 0], power_cap(problem.problem, table.variable)


@checks(ReceivedPower)
def received_power_bound(core: Problem, certificate: ReceivedPower) -> float | None:
    """P max_theta lambda_max(sum_i a_i h_i h_i^H), capped by the trace or over two users' mixes.

    Premises: the objective is to maximise a weighted sum of the powers that one variable delivers
    through one surface, with no constant. Its total power and each modulus are limited.
    """
    G, budget = weighted_paths(normal_form(core))
    cap = certificate.cap
    if cap.combiners is not None and cap.plane is None and len(G) != 2:
        return None
    return budget * gain_cap(G.reshape(-1, G.shape[2]), cap)


def whitened_paths(problem: NormalForm) -> tuple[Array, Array]:
    """For minimising power under SINR targets: the paths G_i / sigma_i, and the targets."""
    users = users_of(problem)
    link = users.link
    if users.targets is None or not (link.unicast and minimises_power(problem, link.beams)):
        raise Unsupported("the objective is not transmit power under SINR targets")
    if not isinstance(link.receivers, Cascade):
        raise Unsupported("needs users who are behind a surface")
    return unit_paths(problem, link.receivers) / np.sqrt(link.noise)[:, None, None], users.targets


def mixed_paths(G: Array, mix: Array) -> Array:
    """B such that B x stacks the columns of H(x) `mix`."""
    return np.tensordot(mix.T, G, 1).reshape(-1, G.shape[2])


@checks(SinrTargets)
def sinr_targets_bound(core: Problem, certificate: SinrTargets) -> float | None:
    """kappa^2 / max_theta ||H L||_F^2, for any matrix L = `mix`.

    Turn each beam so that Y = H^H W has a positive diagonal. The SINR targets then give
    Re Tr(L^H Y) >= kappa = sum_i sqrt(target_i L_ii^2 - sum_{j != i} |L_ij|^2), and
    Cauchy-Schwarz gives Re Tr(L^H Y) <= ||H L||_F ||W||_F. A diagonal L ignores interference.

    Premises: the objective is exactly the beams' power, each user has one beam and a target, and
    all are behind one surface with a limit on each modulus.
    """
    G, targets = whitened_paths(normal_form(core))
    mix, cap = certificate.mix / np.abs(certificate.mix).max(), certificate.cap
    if mix.shape != (len(G), len(G)):
        return None
    diagonal = mix.diagonal().real
    squares = targets * diagonal**2 - np.sum(np.abs(mix - np.diag(diagonal)) ** 2, axis=1)
    if min(diagonal.min(), squares.min()) < 0 or mix.diagonal().imag.any():
        return None
    if cap.combiners is not None and cap.plane is None:
        return None
    return float(np.sqrt(squares).sum() ** 2 / gain_cap(mixed_paths(G, mix), cap))
