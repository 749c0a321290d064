"""Solvers that go by a problem's structure meet it in the standard unknowns."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, Concatenate, ParamSpec

from beamcompare import Problem, Solution
from beamcompare.structure.restating.steps import restated
from beamcompare.verifier.checks import OfRestated

_Options = ParamSpec("_Options")


def takes_restated(accepts: Callable[[Problem], Any]) -> Callable[[Problem], Any]:
    """`accepts`, asked of the restated problem."""
    return lambda declared: accepts(restated(declared).problem)


def on_restated(
    solve: Callable[Concatenate[Problem, _Options], Solution],
) -> Callable[Concatenate[Problem, _Options], Solution]:
    """`solve` on the restated problem, with its point in the declared variables."""

    @wraps(solve)
    def solved(declared: Problem, /, *args: _Options.args, **options: _Options.kwargs) -> Solution:
        standard = restated(declared)
        found = solve(standard.problem, *args, **options)
        if not standard.changes:
            return found
        return replace(
            found,
            point=None if found.point is None else standard.point(dict(found.point)),
            certificate=None if found.certificate is None else OfRestated(found.certificate),
        )

    return solved
