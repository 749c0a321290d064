"""All that beamcompare says of one random declaration, held against its NumPy twin."""

import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import beamcompare as bc

from .draft import Draft, Point
from .recipes import drawn
from .witnesses import truth, witnesses
from .words import NoReference

_SAME_VALUE = 1e-7
_CLEAR_VIOLATION = 1e-4  # a hundred tolerances, since the twin measures rows in its own way
_BEATEN, _NOT_OPTIMAL = 1e-6, 1e-4
_SOLVERS: list[tuple[str, dict[str, Any]]] = [
    ("auto", {}),
    ("local", {"starts": 2}),
    ("sca", {"starts": 1, "iterations": 20}),
    ("fa", {"evaluations": 300}),
    ("ao", {"starts": 1, "iterations": 3}),
    ("local", {"starts": 1, "fast": False}),
    ("random", {"evaluations": 200}),
]


@dataclass
class Audit:
    """How many `claims` of each kind were checked, and the `faults` among them."""

    seed: int
    family: str
    claims: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)

    def expect(self, kind: str, holds: Any, fault: str) -> None:
        self.claims[kind] += 1
        self.faults += [] if holds else [fault]


def audit(seed: int) -> Audit:
    family, draft = drawn(seed)
    found = Audit(seed, family)
    with warnings.catch_warnings(action="ignore"):  # NumPy's, outside a formula's domain
        _audit(found, draft, np.random.default_rng([seed, 1]))
    return found


def _audit(found: Audit, draft: Draft, rng: np.random.Generator) -> None:
    try:
        problem = draft.declared()
        results = [bc.verify(problem, x, bound="none") for x in _trial_points(draft, rng)]
        name, options = _SOLVERS[rng.integers(len(_SOLVERS))]
        results += [bc.solve(problem, name, **options), bc.solve(problem, "sdr")]
        results += [bc.solve(problem, "global", nodes=300, seconds=None)]
    except Exception as error:
        refused = isinstance(error, bc.InputError) and _has_a_hopeless_limit(draft, error)
        found.faults += [] if refused else [f"crash: {type(error).__name__}: {error}"]
        return
    sign = 1 if draft.sense == "min" else -1
    known = witnesses(draft, rng)
    for result in results:
        with suppress(NoReference):
            known += _check_point(found, draft, result, rng)
    best = min(known, key=lambda objective: sign * objective, default=None)
    for result in results:
        _check_claims(found, draft, result, best)


def _has_a_hopeless_limit(draft: Draft, error: Exception) -> bool:
    """The language refuses a limit on a power that leaves it no room above zero."""
    refused = "a limit on a power or a modulus must be positive" in str(error)
    return refused and not truth(draft, draft.planted).exact


def _trial_points(draft: Draft, rng: np.random.Generator) -> list[Point]:
    """The planted point, and others ever further from it."""
    return [
        draft.point({name: z + far * rng.normal(size=z.shape) for name, z in draft.start.items()})
        for far in (0, 1e-3, 0.05, 0.3, 1, 3)
    ]


def _check_point(
    found: Audit, draft: Draft, result: bc.Result, rng: np.random.Generator
) -> list[float]:
    """Check the value and the status of a result's point. Returns its objective, if it is exact."""
    if not result.point or result.objective is None:
        return []
    point = draft.planted | result.point  # an unknown may be in no formula
    true = truth(draft, point)
    shaken = {n: x * (1 + 1e-13 * rng.normal(size=np.shape(x))) for n, x in point.items()}
    allowed = 100 * abs(truth(draft, shaken).objective - true.objective)
    allowed = np.nan_to_num(allowed, nan=np.inf) + 1e-12 * draft.usual_size
    same = np.isclose(result.objective, true.objective, _SAME_VALUE, allowed, equal_nan=True)
    neither = not (np.isfinite(result.objective) or np.isfinite(true.objective))
    said = f"{result.solver} says {result.status} at {result.objective:.9g}"
    found.expect("values", same or neither, f"{said}; NumPy has {true.objective:.9g}")
    if result.feasible:
        holds = true.violation < _CLEAR_VIOLATION
        found.expect("statuses", holds, f"{said}; NumPy's violation is {true.violation:.3g}")
    elif result.solver == "external":  # the trial points are known to lie in their sets
        found.expect("statuses", not true.exact, f"{said}; NumPy finds every constraint met")
    return [true.objective] if true.exact and result.solver == "external" else []


def _check_claims(found: Audit, draft: Draft, result: bc.Result, best: float | None) -> None:
    """Hold a result's bound and status against the `best` objective of any witness."""
    said = f"{result.solver} says {result.status}, bound {result.bound}, {result.message!r}"
    if (
        result.status == "error"
        or "fault is beamcompare's" in result.message
        or "failed:" in result.message
    ):
        found.faults.append(said)
    if "looks unbounded" in result.message:
        found.expect("unbounded", not draft.limited, said)
    if result.status == "infeasible":
        found.expect("infeasible", best is None, f"{said}; a witness has {best}")
    if best is None:
        return
    sign = 1 if draft.sense == "min" else -1
    # An optimum of zero has no size of its own, and is met to the tolerance of its terms.
    floor = (10 * _BEATEN if result.bound == 0 else 1e-9) * draft.usual_size
    for kind, claimed, share in (
        ("bounds", result.bound, _BEATEN),
        ("optimal", result.objective if result.status == "optimal" else None, _NOT_OPTIMAL),
    ):
        if claimed is not None:
            holds = sign * (claimed - best) <= share * abs(claimed) + floor
            found.expect(kind, holds, f"{said} at {result.objective}; a witness has {best}")
