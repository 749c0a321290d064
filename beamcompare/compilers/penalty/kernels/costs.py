"""The two costs of a point: repaired, and penalised as in the paper.

In compiled code, `score` and `penalised` work on a `Program` and its `History`. In plain Python
they call the form's own methods, which is how any other form runs the very same firefly loop.
"""

import math
from typing import Any

from numba.extending import overload

from ....spec.arrays import Array
from ...scaling.scorer import EQUALITY_SLACK, SLACK
from .forward import excess, load, objective, propagate, totals
from .history import EVALUATIONS, IMPROVED, LOG_COLUMNS, LOGGED, OBJECTIVE, VIOLATION, History
from .jit import kernel, step
from .program import EQUALITY, MODULUS, PHASES, START, Program
from .repair import project, rescale, solve_powers
from .steering import steer

NO_POWERS = 1e6  # above any violation: directions for which no powers work rank last


@kernel
def repaired_cost(g: Program, z: Array) -> tuple[float, float]:
    """The objective and log(1 + summed violation) of z, after projection and power control."""
    load(g, z)
    project(g)
    if len(g.steering):
        steer(g, z)
    propagate(g)
    growth = solve_powers(g) if g.allocated else 0.0
    totals(g)
    if growth:
        return objective(g), NO_POWERS + math.log(growth)
    if g.rescaled:
        rescale(g)
    violation = 0.0
    for e in range(g.objective_rows, len(g.roles)):
        violation += max(0.0, excess(g, e) - (EQUALITY_SLACK if g.roles[e, EQUALITY] else SLACK))
    return objective(g), math.log1p(violation) if violation else 0.0


@kernel
def penalised_cost(g: Program, z: Array) -> tuple[float, float, float]:
    """The objective, sum max(0, g)^2 + sum h^2, and the largest relative violation of z."""
    load(g, z)
    propagate(g)
    totals(g)
    penalty = worst = 0.0
    for e in range(g.objective_rows, len(g.roles)):
        left, right = g.q[2 * e], g.q[2 * e + 1]
        if left > right or g.roles[e, EQUALITY]:
            value = math.sqrt(left) - math.sqrt(right) if g.roles[e, MODULUS] else left - right
            penalty += (g.factors[e] * value) ** 2
            worst = max(worst, excess(g, e))
    for b in range(len(g.balls)):  # here, only the phase grids
        i, spacing = g.entries[g.balls[b, START]], 2 * math.pi / g.balls[b, PHASES]
        offset = abs((math.atan2(z[i + 1], z[i]) + spacing / 2) % spacing - spacing / 2)
        penalty, worst = penalty + offset**2, max(worst, offset)
    return objective(g), penalty, worst


@kernel
def repaired_costs(g: Program, X: Array, objectives: Array, violations: Array) -> None:
    for i in range(len(X)):
        objectives[i], violations[i] = repaired_cost(g, X[i])
        if math.isnan(objectives[i] + violations[i]):
            objectives[i] = violations[i] = math.inf


@step
def _counted(g: Program, history: History, X: Array, objectives: Array, violations: Array) -> None:
    repaired_costs(g, X, objectives, violations)
    tally, better = history.tally, -1
    for i in range(len(X)):
        if (violations[i], objectives[i]) < (tally[VIOLATION], tally[OBJECTIVE]):
            tally[OBJECTIVE], tally[VIOLATION], better = objectives[i], violations[i], i
    tally[EVALUATIONS] += len(X)
    if better >= 0:
        row = min(int(tally[LOGGED]), len(history.log) - 1)
        for k in range(X.shape[1]):
            history.best[k] = X[better, k]
        for k in range(LOG_COLUMNS):
            history.log[row, k] = tally[k]
        tally[LOGGED], tally[IMPROVED] = row + 1, 1


@step
def _counted_penalty(g: Program, history: History, z: Array) -> tuple[float, float, float]:
    history.tally[EVALUATIONS] += 1
    return penalised_cost(g, z)


def score(form: Any, X: Array, objectives: Array, violations: Array) -> None:
    objectives[:], violations[:] = form.scores(X)


def penalised(form: Any, z: Array) -> Any:
    return form.penalised(z)


_INLINE = {"forceinline": True, "_nrt": False}
overload(score, _INLINE, strict=False)(
    lambda form, X, objectives, violations: (
        lambda form, X, objectives, violations: _counted(
            form[0], form[1], X, objectives, violations
        )
    )
)
overload(penalised, _INLINE, strict=False)(
    lambda form, z: lambda form, z: _counted_penalty(form[0], form[1], z)
)
