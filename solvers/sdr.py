"""Semidefinite relaxation."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Annotated

import numpy as np

from beamcompare import Problem, Solution, Unsupported, clock, solver
from beamcompare.compilers.convex.binaries import largest_first
from beamcompare.compilers.convex.bracket import Search
from beamcompare.compilers.convex.lifting import Lifting
from beamcompare.compilers.convex.relaxation import TIGHT, Relaxation, SolvedRelaxation
from beamcompare.compilers.convex.restoration import restore
from beamcompare.compilers.convex.rounding import candidates, has_other_optima, lowered
from beamcompare.errors import InputError
from beamcompare.options import Backend, Range
from beamcompare.spec.arrays import Point
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.convexity.ratios import general_relaxation
from beamcompare.structure.tables.form import NormalForm
from beamcompare.structure.tables.recognition import normal_form
from beamcompare.verifier.best import Best
from beamcompare.verifier.points import TOLERANCE, score

from ._restating import on_restated, takes_restated

# How near the bound a point must be to end the rounding, as a share of it.
_OPTIMAL = 2 * TIGHT  # rounding may lose as much again as the relaxation
_OPTIMAL_FROM_GRAPH = 2 * _OPTIMAL  # that relaxation's own answers are held less tightly
_MENDED = 2 * _OPTIMAL  # near enough to spare the further solves that lower the rank
_SETTINGS = 8  # of binary variables, that are tried until one is feasible


def _tables(problem: Problem) -> NormalForm | None:
    """The normal form, if its own relaxation applies."""
    with suppress(Unsupported):
        Lifting.accepts(tables := normal_form(problem))
        return tables
    return None


def _accepts(problem: Problem) -> None:
    if not _tables(problem):
        general_relaxation(problem)


@solver("sdr", accepts=takes_restated(_accepts))
@on_restated
def sdr(
    problem: Problem,
    rng: np.random.Generator,
    backend: Backend = "auto",
    samples: Annotated[int, Range(0, 10**6)] = 1000,
    span: bool = True,
    real: bool = True,
    reduce_rank: bool = True,
    search: Search = "dinkelbach",
    fast: bool = True,
) -> Solution:
    """Semidefinite relaxation, rounded by extraction, rank reduction or randomisation.

    A problem that is convex as it stands is solved as such, and a ratio by a search over its level.
    Each answer is checked. If it does not hold, the program is rescaled and solved again, and
    then, with backend "auto", handed to the next back end.

    There are two routes. With `fast`, a problem made of tables of powers goes straight to a conic
    solver. Any other is relaxed from its graph, through CVXPY. `span`, `real` and `search` are for
    the tables' route alone.
    """
    if fast and (tables := _tables(problem)):
        relaxation = Relaxation(tables, backend, span=span, real=real, search=search)
        return _from_the_tables(problem, relaxation, rng, samples, reduce_rank)
    return _from_the_graph(problem, backend, rng, samples, reduce_rank)


def _from_the_tables(
    problem: Problem,
    relaxation: Relaxation,
    rng: np.random.Generator,
    samples: int,
    reduce_rank: bool,
) -> Solution:
    """Each answer has several roundings, which are tried from the cheapest up."""
    best, round_s, how = Best(relaxation.problem.problem), 0.0, ""
    source: SolvedRelaxation | None = None

    for answer in relaxation:
        started = clock()
        for made, point in candidates(answer, rng, samples, reduce_rank):
            if best.offer(point):
                source, how = answer, made
            if best.within(relaxation.bound, _OPTIMAL):
                break
        missed = reduce_rank and answer.rank() > 1 and not best.within(relaxation.bound, _OPTIMAL)
        if missed and (best.violation or has_other_optima(answer)):
            mended = _mend(best, answer.solved.value, relaxation.bound, partial(lowered, answer))
            source, how = (answer, mended) if mended else (source, how)
        round_s += clock() - started
        if best.within(relaxation.bound, _OPTIMAL) or (answer.tight and answer.rank() > 1):
            break
    if relaxation.bound is not None and np.isinf(relaxation.bound):
        best, source = Best(problem), None
    answered = source.backend if source else relaxation.answered
    notes = [f"{answered}, {how}" if source else answered, *relaxation.failures]
    return Solution(
        best.point,
        claimed=float(core_of(problem).outer(source.solved.value)) if source else None,
        certificate=relaxation.certificate,
        rank=source.rank() if source else None,
        iterations=relaxation.iterations,
        compile_s=relaxation.compile_s,
        round_s=round_s,
        backend=answered,
        message="; ".join(filter(None, notes)),
    )


def _from_the_graph(
    problem: Problem, backend: str, rng: np.random.Generator, samples: int, reduce_rank: bool
) -> Solution:
    """Each answer is a CVXPY model, which rounds itself to one point."""
    from beamcompare.compilers.convex.general_relaxation import GeneralRelaxation  # loads CVXPY

    relaxation, best = GeneralRelaxation(problem, backend), Best(problem)
    round_s, how, rank = 0.0, "", None
    for form in relaxation:
        started = clock()
        made, point = form.rounded(rng, samples, reduce_rank)
        if best.offer(point):
            how, rank = made, form.rank()
        missed = reduce_rank and not best.within(relaxation.bound, _OPTIMAL_FROM_GRAPH)
        if missed and (best.violation or (form.rank() or 1) > 1):
            mended = _mend(best, form.value(), relaxation.bound, form.lowered)
            how, rank = (mended, form.rank()) if mended else (how, rank)
        if _has_binaries(problem) and not best.within(relaxation.bound, _OPTIMAL_FROM_GRAPH):
            for chosen in islice(largest_first(problem, form.solution()), _SETTINGS):
                found = _with_binaries_held(problem, chosen, backend, rng, samples, reduce_rank)
                if best.offer(found):
                    how, rank = "largest binaries kept, and solved again", form.rank()
                if found is not None and score(problem, found).worst[0] <= TOLERANCE:
                    break
        round_s += clock() - started
        if best.within(relaxation.bound, _OPTIMAL_FROM_GRAPH) or (
            relaxation.tight and (form.rank(1e-3) or 0) > 1
        ):
            break
    if relaxation.bound is not None and np.isinf(relaxation.bound):
        best, how, rank = Best(problem), "", None
    answered = "clarabel" if backend == "auto" else backend
    return Solution(
        best.point,
        claimed=relaxation.value,
        certificate=relaxation.certificate,
        rank=rank,
        iterations=relaxation.iterations,
        compile_s=relaxation.compile_s,
        round_s=round_s,
        backend=answered,
        message=f"{answered}, {how}" if how else answered,
    )


def _has_binaries(problem: Problem) -> bool:
    return any(variable.binary for variable in problem.variables)


def _with_binaries_held(
    problem: Problem,
    chosen: Point,
    backend: str,
    rng: np.random.Generator,
    samples: int,
    reduce_rank: bool,
) -> Point | None:
    """The `chosen` binaries, and the other variables from the relaxation of what is left."""
    if len(chosen) == len(problem.variables):
        return chosen
    with suppress(Unsupported, InputError):  # what is left may have no objective
        rest = _from_the_graph(problem.fixed(**chosen), backend, rng, samples, reduce_rank).point
        return None if rest is None else rest | chosen
    return None


def _mend(
    best: Best, value: float, bound: float | None, lower_rank: Callable[[], Point | None]
) -> str | None:
    """Seek a point at the relaxation's `value`: near the best, or else on the optimal face."""
    how = restore(best, best.point, value)
    if best.within(bound, _MENDED) or (point := lower_rank()) is None:
        return how
    kept = best.offer(point)
    return "reweighted trace" if restore(best, point, value) or kept else how
