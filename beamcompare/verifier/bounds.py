"""From a certificate to a bound."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from ..activity import stage
from ..errors import Unsupported
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.levels import without_level
from ..structure.tables.recognition import tables_of
from .capacity import capacity_bound
from .certificates import (
    Broadcast,
    Capacity,
    Infeasibility,
    Level,
    Multipliers,
    ReceivedPower,
    SinrTargets,
    Tangent,
)
from .lagrangian import dual_bound, proves_infeasible
from .ratios import level_bound
from .surfaces import received_power_bound, sinr_targets_bound
from .tangent import tangent_bound
from .trees import Tree, tree_bound
from .trees.reading import match

_MALFORMED = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RuntimeError)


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
    if certificate is None or problem.has_callables:
        return None
    core = core_of(problem)
    try:
        with np.errstate(all="ignore"):
            bound = _bound(core.problem, certificate) if _all_finite(certificate) else None
    except (Unsupported, np.linalg.LinAlgError):  # the second, where the evidence overflows
        return None
    if bound is None:
        return None
    if isinstance(certificate, Infeasibility) or getattr(certificate, "infeasibility", False):
        return problem.sign * np.inf
    outer = float(
        core.outer(np.clip(bound, core.problem.objective.low, core.problem.objective.high))
    )
    return outer if np.isfinite(bound) and np.isfinite(outer) else None


def _all_finite(evidence: Any, may_be_complex: bool = False) -> bool:
    if isinstance(evidence, Tree):
        return True  # its check takes any numbers, and a leaf may need none
    if is_dataclass(evidence):
        fields = vars(evidence).items()
        return all(_all_finite(value, name in _COMPLEX) for name, value in fields)
    if isinstance(evidence, Mapping | tuple | list):
        parts = evidence.values() if isinstance(evidence, Mapping) else evidence
        return all(_all_finite(part, may_be_complex) for part in parts)
    if evidence is None:
        return True
    return bool(np.isfinite(evidence).all() and (may_be_complex or np.isrealobj(evidence)))


# The certificates' fields that may be complex. A complex multiplier elsewhere would prove nothing.
_COMPLEX = ("mix", "combiners", "plane", "point", "choices", "factors")


def _bound(core: Problem, certificate: object) -> float | None:
    if isinstance(certificate, Tangent):
        return tangent_bound(core, certificate)
    if plain := without_level(core):
        return proven_bound(plain, certificate)
    if isinstance(certificate, Level):
        return level_bound(core, certificate)
    if isinstance(certificate, Tree):
        read = match(core)
        with stage("checking the tree"):
            bound = tree_bound(read.structure, certificate)
        # The structure's arrays equal the problem's only to within rounding error.
        return None if bound is None else read.objective(bound) * (1 - core.sign * 1e-10)
    if isinstance(certificate, Broadcast):
        from .broadcast.bound import broadcast_bound  # loads SciPy

        return broadcast_bound(core, certificate)
    if (form := tables_of(core)) is None:
        return None
    if isinstance(certificate, Infeasibility):
        return np.inf if proves_infeasible(form, certificate) else None
    if isinstance(certificate, Multipliers):
        return dual_bound(form, certificate)
    if isinstance(certificate, ReceivedPower):
        return received_power_bound(form, certificate)
    if isinstance(certificate, SinrTargets):
        return sinr_targets_bound(form, certificate)
    if isinstance(certificate, Capacity):
        return capacity_bound(form, certificate)
    return None
