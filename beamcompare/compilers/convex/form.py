"""A problem as a CVXPY model."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import overload

from numpy.typing import ArrayLike

from ...errors import InputError, Unsupported, without_advice
from ...spec.problem import Problem
from ...structure.once import require_algebraic
from ...verifier.points import checked_point
from .approximation import check_size
from .general import RelaxedForm
from .general_relaxation import GeneralRelaxation
from .lifted_tables import TableForm
from .successive import LocalForm


@overload
def convex_form(problem: Problem, at: None = None) -> RelaxedForm | TableForm: ...


@overload
def convex_form(
    problem: Problem,
    at: Mapping[str, ArrayLike] | ArrayLike,
    *,
    free: Collection[str] | None = None,
) -> LocalForm: ...


def convex_form(
    problem: Problem,
    at: Mapping[str, ArrayLike] | ArrayLike | None = None,
    *,
    free: Collection[str] | None = None,
) -> RelaxedForm | TableForm | LocalForm:
    """The problem as an ordinary, scaled `cvxpy.Problem`, in `.model`.

    It is the problem itself if that is convex, and else its semidefinite relaxation; a ratio's
    is posed at its best level. With `at`, it is the convex approximation at that point, in the
    variables named in `free`, or in all. Once any solver has solved the model, `.point()` is the
    rounded point in SI units.
    """
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; for a registered one, call load_problem(name).")
    require_algebraic(problem)
    if at is not None:
        check_size(problem)
        return LocalForm(problem, checked_point(problem, at), free)
    with suppress(Unsupported):
        return TableForm(problem)
    try:
        return GeneralRelaxation(problem).posed()
    except Unsupported as reason:
        cause = without_advice(str(reason))
        raise _NoRelaxation(f"{cause}; pass at=point for the convex approximation there.") from None


class _NoRelaxation(Unsupported, InputError):
    """A solver that meets it has declined; to a caller, it is bad input."""
