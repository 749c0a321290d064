"""Handing a CVXPY model to any solver that is installed."""

import warnings
from typing import Any

import cvxpy as cp

from ...errors import Unsupported

_SCS_INTERRUPTED = -5


def solver_of(backend: str) -> str:
    """CVXPY's name for the solver behind `backend`."""
    return "CLARABEL" if backend in ("auto", "clarabel-direct") else backend.upper()


def settings(solver: str, accuracy: float) -> dict[str, Any]:
    """The options that ask `solver` for a relative `accuracy`; none if we do not know its names."""
    return {
        "CLARABEL": dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        | {"accept_unknown": True, "max_threads": 1},
        "SCS": {
            "eps_abs": max(accuracy, 1e-9),
            "eps_rel": max(accuracy, 1e-9),
            "max_iters": 20_000,
        },
    }.get(solver, {})


def solve_model(model: cp.Problem, backend: str, accuracy: float, equilibrate: bool = True) -> bool:
    """Whether the model's variables now hold an answer, of any quality.

    Without `equilibrate`, Clarabel takes the rows and columns in the sizes that they have.
    """
    return solve_raw(model, backend, accuracy, equilibrate)[0]


def solve_raw(
    model: cp.Problem, backend: str, accuracy: float, equilibrate: bool = True
) -> tuple[bool, Any]:
    """As `solve_model`, with the solver's own unknowns too where we know how to read them."""
    solver = solver_of(backend)
    options = settings(solver, accuracy)
    if solver == "CLARABEL" and not equilibrate:
        options["equilibrate_enable"] = False
    with warnings.catch_warnings(action="ignore"):  # accuracy is the verifier's to judge
        try:
            data, chain, inverse = model.get_problem_data(solver, solver_opts=dict(options))
        except cp.SolverError as error:
            raise Unsupported(f"backend {backend} does not take this model's cones") from error
        try:
            raw = chain.solve_via_data(model, data, solver_opts=options)
        except BaseException as error:
            # Clarabel reports a failed factorisation as a panic, which is no Exception.
            if (
                isinstance(error, cp.SolverError | ValueError)
                or type(error).__name__ == "PanicException"
            ):
                return False, None
            raise
        if solver == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
            raise KeyboardInterrupt  # SCS traps Ctrl-C, and returns as if it had failed
        x = raw["x"] if solver == "SCS" else raw.x if solver == "CLARABEL" else None
        try:
            model.unpack_results(raw, chain, inverse)
        except cp.SolverError:
            return False, x
    return model.status in cp.settings.SOLUTION_PRESENT, x
