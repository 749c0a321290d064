"""Bounds and infeasibility from Lagrange multipliers, on fixed channels.

The Lagrangian is a constant plus sum_j x_j^H S_j x_j. Where every S_j is positive semidefinite,
the constant is a lower bound. Multipliers from a solver miss that by a little, so the smallest
eigenvalues are computed and the bound pays for the deficit.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.channels import Channels
from ..spec.problem import Problem
from ..spec.variables import Variable
from ..structure.budgets import power_cap
from ..structure.tables.algebra import Minimum, Quadratic
from ..structure.tables.form import NormalForm
from ..structure.tables.queries import entry_weights, require_fixed_channels
from ..structure.tables.recognition import normal_form
from .checks import Verdict, checks

_EPS = np.finfo(float).eps

Weighted = list[tuple[Quadratic, Array]]


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Lagrange multipliers for `NormalForm.rows`, in the objective's units.

    For a `minimum`, `ratios` weighs the rows (level * denominator - numerator) as well.
    """

    rows: Array
    ratios: Array | None = None
    level: float = 0.0


@dataclass(frozen=True, eq=False)
class Infeasibility:
    """Multipliers for `NormalForm.rows` whose weighted sum is positive at every point."""

    rows: Array


@checks(Multipliers)
def dual_bound(core: Problem, certificate: Multipliers) -> float | None:
    """The bound that the multipliers prove, in the objective's units.

    Premises: the channels are fixed, and the objective is a sum of powers or the smallest of some
    ratios, each with a positive constant in its denominator. Grids of phases are relaxed.
    """
    require_fixed_channels(problem := normal_form(core))
    y = _signed(problem, certificate.rows)
    objective = problem.objective
    if isinstance(objective, Minimum) and certificate.ratios is not None:
        # If every ratio is at least t, the Lagrangian at `level` is at most (level - t) u . noise.
        u, level = certificate.ratios.clip(0), certificate.level
        top, bottom = problem.objective_parts
        if level < 0 or u.shape != (len(top),) or not u.any():
            return None
        y, u = y / u.max(), u / u.max()  # the bound does not depend on their size; underflow does
        lowest = _lowest(problem, [(problem.rows, y), (top, -u), (bottom, level * u)])
        return float(level + np.maximum(0.0, -lowest) / (u @ bottom.constant))
    if not isinstance(objective, Quadratic):
        return None
    parts = [(problem.rows, y), (objective, np.array([problem.sign]))]
    deficits = {variable: _deficit(variable, parts) for variable in problem.variables}
    lowest = _lowest(problem, parts, deficits)
    if problem.sense == "min" and objective.nonnegative:
        # The objective's own curvature c absorbs a deficit d if y shrinks by c / (c + d).
        shrink = 1.0
        for variable, deficit in deficits.items():
            curvature = entry_weights(objective, variable, np.ones(1)).min()
            shrink = min(shrink, curvature / (curvature + deficit) if deficit else 1.0)
        lowest = np.maximum(lowest, objective.constant[0] + shrink * _offset([(problem.rows, y)]))
        lowest = np.maximum(lowest, objective.constant[0])
    return float(problem.sign * lowest)


@checks(Infeasibility)
def proves_infeasible(core: Problem, certificate: Infeasibility) -> Verdict | None:
    """Whether sum_e y_e g_e(x) > 0 for every x, or for every x within the power caps.

    Premise: the channels are fixed.
    """
    require_fixed_channels(problem := normal_form(core))
    y = _signed(problem, certificate.rows)
    y = y / np.abs(y).max()
    # Rows that play no part in the contradiction come from a solver as small numbers, not zeros.
    floors = (0, 1e-9, 1e-6, 1e-3)
    cleaned = np.unique([y * (np.abs(y) >= floor) for floor in floors], axis=0)
    return Verdict.INFEASIBLE if any(_always_positive(problem, each) for each in cleaned) else None


def _always_positive(problem: NormalForm, y: Array) -> bool:
    parts, margin = [(problem.rows, y)], 1e-9 * float(np.abs(y).sum())
    if _lowest(problem, parts) > margin:
        return True
    positive = bool(y @ problem.rows.constant > margin)
    return positive and all(_never_negative(variable, parts) for variable in problem.variables)


def _signed(problem: NormalForm, y: Array) -> Array:
    if np.shape(y) != problem.equalities.shape:
        raise Unsupported("there must be one multiplier per row")
    return np.where(problem.equalities, y, np.clip(y, 0, None))


def _offset(parts: Weighted) -> float:
    """The constant of the weighted sum of rows, less its rounding error."""
    terms = np.concatenate([weights * part.constant for part, weights in parts])
    return math.fsum(terms) - 4 * _EPS * float(np.abs(terms).sum())


def _lowest(
    problem: NormalForm, parts: Weighted, deficits: dict[Variable, float] | None = None
) -> float:
    """A lower bound on the weighted sum of rows, over all points within the power caps."""
    lowest = _offset(parts)
    for variable in problem.variables:
        deficit = deficits[variable] if deficits else _deficit(variable, parts)
        if deficit:
            lowest -= deficit * power_cap(problem.problem, variable)
    return lowest


def _factored(variable: Variable, parts: Weighted) -> tuple[Array, Array, Array]:
    """F, C and D such that S_j = F diag(C[:, j]) F^H + diag(D[:, j])."""
    D = np.zeros((variable.rows, variable.columns))
    weights: dict[Channels, Array] = {}
    for part, multipliers in parts:
        D += entry_weights(part, variable, multipliers)
        for term in part.terms_in(variable):
            if isinstance(receivers := term.table.receivers, Channels):
                weights[receivers] = weights.get(receivers, 0) + term.combined(multipliers)
    F = np.hstack([np.zeros((variable.rows, 0)), *(each.factors for each in weights)])
    C = np.vstack([np.zeros((0, variable.columns)), *(C[r.owner] for r, C in weights.items())])
    return F, C, D


def _deficit(variable: Variable, parts: Weighted) -> float:
    """How far below zero an eigenvalue of the variable's S_j may lie, rounding error included."""
    F, C, D = _factored(variable, parts)
    size = sum(_gross(variable, *part) for part in parts)
    if not np.isfinite(size):
        raise Unsupported("the multipliers are too large to compute with")
    if 2 * F.shape[1] + 8 < variable.rows and np.ptp(D, axis=0).max() == 0:
        # S_j is a multiple of I outside the span of F, so one dimension stands for all of those.
        F = np.vstack([np.linalg.qr(F, mode="r"), np.zeros(F.shape[1])])
    smallest = _least_by_rank_one(F, C, D[: len(F)]) if variable.columns > 2 else None
    if smallest is None:
        smallest, batch = np.inf, max(1, 2**22 // (len(F) * max(F.shape)))
        for j in range(0, variable.columns, batch):
            S = (F * C.T[j : j + batch, None]) @ F.conj().T
            S += D.T[j : j + batch, None, : len(F)] * np.eye(len(F))
            smallest = np.minimum(smallest, np.linalg.eigvalsh(S)[:, 0].min())
    return float(np.maximum(0.0, 2 * np.sqrt(variable.rows) * _EPS * size - smallest))


def _gross(variable: Variable, part: Quadratic, multipliers: Array) -> float:
    """How large the terms of `part` in any S_j are, before they cancel."""
    total = 0.0
    for term in part.terms_in(variable):
        cells = replace(term, weights=np.abs(term.weights)).combined(np.abs(multipliers))
        receivers = term.table.receivers
        total += (cells if receivers is None else receivers.gains @ cells).max()
    return total


def _least_by_rank_one(F: Array, C: Array, D: Array) -> float | None:
    """A floor on the eigenvalues of all S_j, if each is one matrix A less c_j f_j f_j^H.

    S_j - t I is positive semidefinite where t < lambda_min(A) and c_j f_j^H (A - t I)^-1 f_j <= 1,
    so one factorisation of A serves every beam.
    """
    if not len(C) or np.ptp(D, axis=1).any():
        return None
    cuts = C.max(axis=1, keepdims=True) - C
    if np.count_nonzero(cuts, axis=0).max() > 1:
        return None
    values, axes = np.linalg.eigh((F * C.max(axis=1)) @ F.conj().T + np.diag(D[:, 0]))
    if not values[0] > 0:
        return None
    shares = np.abs(axes.conj().T @ F[:, cuts.argmax(axis=0)]) ** 2 * cuts.max(axis=0)
    t = 0.0
    for _ in range(50):  # Newton's method on the reciprocal, aimed a little past the root
        parts = shares / (values - t)[:, None]
        worst = parts[:, parts.sum(axis=0).argmax()]
        if (total := worst.sum()) <= 1:
            return t
        t -= total * (total - 1 + 4 * _EPS) / (worst / (values - t)).sum()
    return None


def _never_negative(variable: Variable, parts: Weighted) -> bool:
    """Whether, along every direction, the terms of S_j that add outweigh those that subtract.

    With no power cap, the tiniest negative eigenvalue lets a huge beam through. So the terms are
    compared with each other, which resolves channels that differ by anything above rounding.
    """
    F, C, D = _factored(variable, parts)
    F, C = np.hstack([F, np.eye(variable.rows)]), np.vstack([C, D])
    norms = np.linalg.norm(F, axis=0)
    for weights in C.T * norms**2:
        used = weights != 0
        if not (weights < 0).any():
            continue
        amplitudes, singular, _ = np.linalg.svd((F[:, used] / norms[used]).T, full_matrices=False)
        reachable = amplitudes[:, singular > 16 * _EPS * singular[0]]
        Q = np.linalg.qr(reachable * np.sqrt(np.abs(weights[used, None]))).Q
        if np.linalg.eigvalsh((Q.conj().T * np.sign(weights[used])) @ Q)[0] < -1e-12:
            return False
    return True
