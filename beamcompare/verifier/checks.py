"""From a certificate to a bound. Each type of certificate has one check, which registers here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from enum import Enum
from typing import Any, TypeVar

import numpy as np

from ..errors import Unsupported
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.restating.steps import restated


class Verdict(Enum):
    INFEASIBLE = "no point is feasible"


Proved = float | Verdict | None  # what a check gives: a bound in the core's units, or nothing
_Check = TypeVar("_Check", bound=Callable[[Problem, Any], Proved])
_CHECKS: dict[type, Callable[[Problem, Any], Proved]] = {}
_MALFORMED = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RuntimeError)


@dataclass(frozen=True, eq=False)
class OfRestated:
    """A `certificate` for the problem in its standard unknowns."""

    certificate: object


def checks(certificate: type) -> Callable[[_Check], _Check]:
    """Register `check(core, certificate)` for a dataclass of evidence.

    Its numbers have been found finite by then, and real unless the class names their field in
    `complex_fields`. The check must hold for any such numbers, and raise `Unsupported` outside its
    premises.
    """

    def registered(check: _Check) -> _Check:
        _CHECKS[certificate] = check
        return check

    return registered


def certify(problem: Problem, certificate: object) -> float | None:
    """`proven_bound`, for evidence from any solver, which may be of the wrong shape or kind."""
    try:
        return proven_bound(problem, certificate)
    except _MALFORMED:
        return None


def proven_bound(problem: Problem, certificate: object) -> float | None:
    """The objective that no feasible point beats, or None if the certificate proves nothing.

    A proof of infeasibility gives the bound +inf when minimising and -inf when maximising. A check
    declines whatever is outside its premises; any other exception here is a fault.
    """
    if isinstance(certificate, OfRestated):
        return proven_bound(restated(problem).problem, certificate.certificate)
    if problem.has_callables or not (check := _CHECKS.get(type(certificate))):
        return None
    try:
        with np.errstate(all="ignore"):
            proved = check(core_of(problem).problem, certificate) if _usable(certificate) else None
    except (Unsupported, np.linalg.LinAlgError):  # the second, where the evidence overflows
        return None
    return in_declared_units(problem, proved)


def in_declared_units(problem: Problem, proved: Proved) -> float | None:
    """What is proved of the problem's core, as a bound on its objective as it was written."""
    if isinstance(proved, Verdict):
        return problem.sign * np.inf
    if proved is None or not np.isfinite(proved):
        return None
    core = core_of(problem)
    bound = float(
        core.outer(np.clip(proved, core.problem.objective.low, core.problem.objective.high))
    )
    return bound if np.isfinite(bound) else None


def as_proved(bound: float | None) -> Proved:
    """The inverse of `proven_bound`'s convention, for a check that rests on another."""
    return Verdict.INFEASIBLE if bound is not None and np.isinf(bound) else bound


def _usable(evidence: Any, may_be_complex: bool = False) -> bool:
    """A complex multiplier would prove nothing, and NaN passes no comparison."""
    if evidence is None or getattr(evidence, "takes_any_numbers", False):
        return True
    if is_dataclass(evidence):
        named = getattr(evidence, "complex_fields", ())
        return all(_usable(value, name in named) for name, value in vars(evidence).items())
    if isinstance(evidence, Mapping | tuple | list):
        parts = evidence.values() if isinstance(evidence, Mapping) else evidence
        return all(_usable(part, may_be_complex) for part in parts)
    return bool(np.isfinite(evidence).all() and (may_be_complex or np.isrealobj(evidence)))
