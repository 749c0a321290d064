"""The best powers for given beam directions, on fixed channels.

Every row is linear in the powers. A quadratic objective is then a linear program, and a minimum
of ratios a short sequence of them. A sum rate is concave only without interference, so with
interference its allocation is a local optimum.
"""

import numpy as np
from scipy.optimize import linprog, minimize

from ...spec.arrays import Array, Point
from ...spec.variables import Covariance
from ...structure.tables.algebra import Quadratic, SumRate
from ...structure.tables.form import NormalForm
from .bracket import close_bracket


def allocate(problem: NormalForm, directions: Point) -> Point | None:
    """`directions` with each beam rescaled, or None if no powers meet the constraints.

    The directions should be of roughly the right size already.
    """
    rows = problem.rows
    A, c = _gains(problem, rows, directions), rows.constant
    parts = [(_gains(problem, q, directions), q.constant) for q in problem.objective_parts]
    if isinstance(problem.objective, Quadratic):
        p = _cheapest(problem.sign * parts[0][0][0], A, c, problem.equalities)
    elif isinstance(problem.objective, SumRate):
        p = best_rate_powers(problem.objective.weights, parts, A, c, problem.equalities)
    else:
        p = _balanced(parts, A, c, problem.equalities)
    if p is None:
        return None
    shares = np.split(p.clip(0), np.cumsum([v.columns for v in problem.variables])[:-1])
    scaled = {}
    for variable, share in zip(problem.variables, shares, strict=True):
        factor = share if isinstance(variable, Covariance) else np.sqrt(share)
        scaled[variable.name] = (directions[variable.name] * factor).reshape(variable.shape)
    return scaled


def promise(problem: NormalForm, gains: list[Array]) -> Array:
    """A rank for each of many sets of directions, after quick power control; lower is better.

    `gains` are what each beam adds to the objective's parts and the rows: (sets, rows, beams).
    """
    *parts, A = gains
    c, p = problem.rows.constant, np.ones((len(A), A.shape[2], 1))
    demands, caps = c > 0, c < 0
    with np.errstate(all="ignore"):
        if frugal := problem.sense == "min" and demands.any():
            supply, load = (-A[:, demands]).clip(0), A[:, demands].clip(0)
            for _ in range(30):  # each beam follows the neediest row that it supplies
                need = (load @ p + c[demands, None]) / (supply @ p)
                p = p * np.where(supply > 0, need, 0.5).max(axis=1)[:, :, None].clip(1e-3, 1e3)
        rise = (A @ p)[:, :, 0]
        if frugal:
            factor = np.where(rise < 0, -c / rise, np.inf)[:, demands].max(axis=1)
        else:
            factor = np.where(rise > 0, -c / rise, np.inf)[:, caps].min(axis=1, initial=np.inf)
        factor = np.where(np.isfinite(factor), factor, 1.0)[:, None]
        rows = factor * rise + c
        violation = (np.where(problem.equalities, np.abs(rows), rows) - 1e-7).clip(0).sum(axis=1)
        values = [
            factor * (G @ p)[:, :, 0] + q.constant
            for G, q in zip(parts, problem.objective_parts, strict=True)
        ]
        cost = problem.sign * (values[0] / values[1] if len(values) > 1 else values[0]).min(axis=1)
    return np.argsort(np.lexsort((cost, violation)))


def _gains(problem: NormalForm, quadratic: Quadratic, point: Point) -> Array:
    """What each beam adds to each row: (rows, beams)."""
    gains = {v: np.zeros((len(quadratic), v.columns)) for v in problem.variables}
    for term in quadratic.terms:
        variable, table = term.table.variable, term.table.at(point)
        where = (term.rows, term.cells % variable.columns)
        np.add.at(gains[variable], where, term.weights * table.flat[term.cells])
    return np.hstack(list(gains.values()))


def _cheapest(cost: Array, A: Array, c: Array, equal: Array) -> Array | None:
    """argmin cost . p subject to A p + c <= 0 and p >= 0."""
    demands = A[c > 0]
    if len(demands) == len(cost) and cost.min() >= 0 and not equal.any():
        # With one demand per beam, meeting each exactly gives the least power in every beam.
        crosstalk = demands - np.diag(demands.diagonal())
        if crosstalk.min() >= 0 > demands.diagonal().max() and np.linalg.det(demands) != 0:
            p = np.linalg.solve(demands, -c[c > 0])
            if p.min() <= 0:
                return None
            if (A @ p + c).max() <= 1e-7:
                return p
    scaled = cost / (np.abs(cost).max() or 1.0)
    found = linprog(scaled, A[~equal], -c[~equal], A[equal], -c[equal], options=_PRECISE)
    return np.asarray(found.x) if found.success else None


_PRECISE = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


def _balanced(parts: list[tuple[Array, Array]], A: Array, c: Array, equal: Array) -> Array | None:
    """The powers that maximise the smallest ratio, by maximising the slack at level after level."""
    (N, n), (D, d) = parts
    bottoms = D.sum(axis=1) + d
    found: list[tuple[float, Array]] = []

    def attempt(level: float) -> tuple[float, float]:
        nonlocal bottoms
        weights = level * bottoms
        # The slack may have either sign, so it is the last unknown less the first.
        ratios = np.c_[(level * D - N) / weights[:, None], np.ones(len(n))]
        ratios = np.c_[-ratios[:, -1], ratios]
        rows = np.vstack([np.pad(A, ((0, 0), (1, 1))), ratios])
        constants = np.r_[c, (level * d - n) / weights]
        cost = np.r_[1.0, np.zeros(A.shape[1]), -1.0]
        x = _cheapest(cost, rows, constants, np.r_[equal, np.zeros(len(n), bool)])
        if x is None:
            return 0.0, np.inf
        p, slack = x[1:-1], x[-1] - x[0]
        bottoms = D @ p + d
        found.append((float(((N @ p + n) / bottoms).min()), p))
        return found[-1][0], float(level + max(0.0, slack) * (weights / d).max())

    if first := ((N.sum(axis=1) + n) / bottoms).min():
        close_bracket(attempt, first, "dinkelbach", 1e-8)
    return max(found, key=lambda pair: pair[0])[1] if found else None


def best_rate_powers(
    weights: Array, parts: list[tuple[Array, Array]], A: Array, c: Array, equal: Array
) -> Array | None:
    (N, n), (D, d) = parts
    count = A.shape[1]
    unit = weights @ np.log1p((N.sum(axis=1) + n) / (D.sum(axis=1) + d)) or 1.0

    def loss(p: Array) -> tuple[float, Array]:
        bottoms = D @ p + d
        totals = bottoms + N @ p + n
        slope = (weights / bottoms) @ D - (weights / totals) @ (N + D)
        return -(weights @ np.log(totals / bottoms)) / unit, slope / unit

    def capped(p: Array) -> Array:
        """`p`, shrunk until it is within every cap."""
        caps = (c < 0) & ~equal
        return np.asarray(p.clip(0) / max(1.0, (A[caps] @ p.clip(0) / -c[caps]).max(initial=0)))

    limits = [
        {"type": kind, "fun": lambda p, k=k: -A[k] @ p - c[k], "jac": lambda p, k=k: -A[k]}
        for kind, k in (("ineq", ~equal), ("eq", equal))
        if k.any()
    ]
    settings = {"bounds": [(0, None)] * count, "constraints": limits, "tol": 1e-12}
    # Under strong interference it is best to serve few users, so each alone is also a start.
    starts = [capped(p) for p in (np.ones(count), *count * np.eye(count)[:8])]
    ends = [capped(minimize(loss, p, jac=True, method="SLSQP", **settings).x) for p in starts]
    excess = [np.where(equal, np.abs(A @ p + c), A @ p + c).max(initial=0) for p in starts + ends]
    feasible = [p for p, over in zip(starts + ends, excess, strict=True) if over <= 1e-8]
    return min(feasible, key=lambda p: loss(p)[0], default=None)
