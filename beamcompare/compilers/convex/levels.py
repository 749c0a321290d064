"""The relaxation of the smallest of several ratios, by a search over their common level."""

from dataclasses import dataclass, replace

import numpy as np

from ...spec.arrays import Array
from ...verifier.lagrangian import Multipliers
from . import backends
from .backends import Answer, Sdp, traces
from .bracket import Search, close_bracket
from .lifting import Lifting

_ACCURACY = 1e-7
# One ratio gets there in a step more, and may lie near 1 under a logarithm, as in a secrecy rate.
_ACCURACY_OF_ONE = 1e-11


@dataclass(frozen=True, eq=False)
class Solved:
    """The last `sdp` solved, its `answer`, the relaxed objective and the multipliers."""

    sdp: Sdp
    answer: Answer
    value: float
    multipliers: Multipliers


def search_level(lifting: Lifting, backend: str, search: Search) -> Solved:
    """At each level tried, maximise the slack s of the ratios.

    The point gives a level that is reached, and the multipliers one that is not exceeded.
    """
    problem = lifting.problem
    top, bottom = problem.objective_parts
    tops, bottoms, rows = (lifting.matrices(part) for part in (top, bottom, problem.rows))
    count, fixed = len(top), len(problem.rows)

    def ratios(X: list[Array]) -> tuple[float, Array]:
        denominators = traces(bottoms, X) + bottom.constant
        return float(((traces(tops, X) + top.constant) / denominators).min()), denominators

    def program(level: float, weights: Array) -> Sdp:
        # The last block is s + 1. Where X = 0 is feasible, it keeps that from being negative.
        A = [
            np.concatenate([G, (level * D - N) / weights[:, None, None]])
            for G, N, D in zip(rows, tops, bottoms, strict=True)
        ]
        A.append(np.r_[np.zeros(fixed), np.ones(count)].reshape(-1, 1, 1))
        c = np.r_[problem.rows.constant, (level * bottom.constant - top.constant) / weights - 1]
        costs = [*(np.zeros(G.shape[1:]) for G in rows), -np.ones((1, 1))]
        return Sdp(costs, A, c, np.r_[problem.equalities, np.zeros(count, bool)])

    first, denominators = ratios([np.eye(G.shape[1]) / G.shape[1] for G in rows])
    points: list[Solved] = []
    ceilings: list[tuple[float, Multipliers]] = []

    def attempt(level: float) -> tuple[float, float]:
        nonlocal denominators
        weights = level * denominators
        sdp = program(level, weights)
        answer = backends.solve(sdp, backend)
        for _ in range(8 if problem.rows.constant.max(initial=0) > 0 else 0):
            if answer.X is None:  # a floor may force more interference than the weights expect
                weights = weights * 1e3
                answer = backends.solve(sdp := program(level, weights), backend)
        y = Multipliers(answer.y[:fixed], answer.y[fixed:] / weights, level)
        reached, ceiling = 0.0, np.inf
        if answer.X is not None:
            reached, denominators = ratios(answer.X[:-1])
            slack = max(0.0, -(sdp.c @ answer.y) - 1)
            ceiling = float(level + slack / ((answer.y[fixed:] / weights) @ bottom.constant))
        points.append(Solved(sdp, answer, reached, y))
        ceilings.append((ceiling, y))
        return reached, ceiling

    close_bracket(attempt, first or 1.0, search, _ACCURACY if count > 1 else _ACCURACY_OF_ONE)
    best = max(points, key=lambda solved: solved.value)
    answer = replace(best.answer, iterations=sum(solved.answer.iterations for solved in points))
    return Solved(best.sdp, answer, best.value, min(ceilings, key=lambda pair: pair[0])[1])
