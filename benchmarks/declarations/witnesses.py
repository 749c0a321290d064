"""What NumPy says of a point, and SciPy's search for good points that meet every constraint."""

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from .draft import Draft, Point
from .words import NUMPY, Array, NoReference

_EQUAL = 1e-13  # an equality that is met
_INSIDE = 1e-7  # by which SciPy aims inside each inequality


@dataclass(frozen=True)
class Truth:
    """A point's `objective`, and each row's signed `excess` beside its size."""

    objective: float
    excess: Array
    equal: Array

    @property
    def violation(self) -> float:
        rows = np.where(self.equal, np.abs(self.excess), self.excess)
        return float(np.nan_to_num(rows, nan=np.inf).max(initial=0))

    @property
    def exact(self) -> bool:
        """Whether the point meets every constraint, and has a value."""
        met = np.where(self.equal, np.abs(self.excess) <= _EQUAL, self.excess <= 0)
        return bool(met.all() and np.isfinite(self.objective))


def truth(draft: Draft, point: Point) -> Truth:
    excess, equal = [np.zeros(0)], [np.zeros(0, bool)]
    with np.errstate(all="ignore"):
        for row in draft.rows.values():
            left, right = row.left(NUMPY, point), row.right(NUMPY, point)
            size = np.fmax(np.fmax(np.abs(left), np.abs(right)), row.scale(point))
            difference = right - left if row.sense == ">=" else left - right
            rows = np.ravel(difference / np.where((size > 0) & (size < np.inf), size, 1))
            excess.append(np.r_[rows.real, rows.imag] if row.sense == "==" else rows)
            equal.append(np.full(len(excess[-1]), row.sense == "=="))
        objective = float(np.asarray(draft.objective(NUMPY, point)).item())
    return Truth(objective, np.concatenate(excess), np.concatenate(equal))


def witnesses(draft: Draft, rng: np.random.Generator, starts: int = 2) -> list[float]:
    """The objectives of points that meet every constraint: the planted one, and SciPy's."""
    edges = np.cumsum([unknown.count for unknown in draft.unknowns.values()])[:-1]
    sign, planted = 1 if draft.sense == "min" else -1, truth(draft, draft.planted)
    found, unit, known = [], draft.usual_size, dict[bytes, Truth]()

    def at(z: Array) -> Truth:
        if (key := z.tobytes()) not in known:
            parts = dict(zip(draft.unknowns, np.split(z, edges), strict=True))
            known[key] = truth(draft, draft.point(parts))
            if known[key].exact:
                found.append(known[key].objective)
        return known[key]

    first = np.concatenate(list(draft.start.values()))
    # Rows that are zero by construction would leave SciPy's steps without a solution.
    equal = planted.equal & (at(first + 0.01).excess != 0)
    below = ~planted.equal & (at(first + 0.01).excess != 0)
    limits = [
        {"type": "eq", "fun": lambda z: at(z).excess[equal]},
        {"type": "ineq", "fun": lambda z: -at(z).excess[below] - _INSIDE},
    ]
    for z in [first, *rng.normal(size=(starts - 1, len(first)))]:
        with suppress(NoReference, np.linalg.LinAlgError), warnings.catch_warnings(action="ignore"):
            minimize(
                lambda z: np.arcsinh(sign * at(z).objective / unit),
                z,
                method="SLSQP",
                constraints=limits,
                options={"maxiter": 30, "ftol": 1e-9},
            )
    return found
