"""The augmented Lagrangian of a program and its gradient, in reverse mode.

Rows are compared as logarithms, log(left / right) <= 0, which makes them free of scale. Balls
need no multipliers: z -> 2 z / (1 + |z|^2) maps all of space smoothly into one, z / |z| onto its
sphere. A minimum of ratios is maximised through its level, the last unknown.
"""

import math

from ....spec.arrays import Array
from .forward import TINY, load, objective, propagate, squares, totals
from .jit import kernel, step, vector_step
from .program import (
    AMPLITUDE,
    CHANNEL,
    EQUALITY,
    FIRST,
    INPUTS,
    LANES,
    LAST,
    LENGTH,
    MATRIX,
    MINIMUM,
    OUTPUTS,
    QUADRATIC,
    SIGNAL,
    SOURCE,
    SPHERE,
    START,
    STOP,
    TARGET,
    TOTAL,
    Program,
)
from .repair import scale_ball

MARGIN = 1e-8  # aims just inside each inequality, so that the end point meets it


@kernel
def merit(
    g: Program, z: Array, y: Array, rho: float, unit: float, rows: Array, dq: Array, dv: Array
) -> float:
    """The merit of z for multipliers `y` and penalty `rho`. The gradient is left in `dv`.

    `rows` receives each row's value. The objective enters as its logarithm, or, if it can
    change sign, divided by `unit`.
    """
    load(g, z)
    for b in range(g.disjoint_balls):
        scale_ball(g, g.v, b, _squeeze(g, z, b)[0])
    propagate(g)
    totals(g)
    q, level, slope = g.q, z[g.size], 0.0
    if g.kind == MINIMUM:
        value, slope = -level, -1.0
    else:
        value = _objective(g, unit, dq)
    for e in range(0 if g.kind == MINIMUM else g.objective_rows, len(g.roles)):
        left, right, ratio = q[2 * e] + TINY, q[2 * e + 1] + TINY, e < g.objective_rows
        rows[e] = level - math.log(left / right) if ratio else math.log(left / right) + MARGIN
        multiplier = y[e] + rho * rows[e]
        if not g.roles[e, EQUALITY]:
            multiplier = max(multiplier, 0.0)
        value += (multiplier * multiplier - y[e] * y[e]) / (2 * rho)
        if ratio:
            slope, multiplier = slope + multiplier, -multiplier
        dq[2 * e], dq[2 * e + 1] = multiplier / left, -multiplier / right
    _pull_back(g, dq, dv)
    for b in range(g.disjoint_balls):
        _pull_through_ball(g, z, b, dv)
    dv[g.size] = slope
    return float(value)


@step
def _objective(g: Program, unit: float, dq: Array) -> float:
    f, q = objective(g), g.q
    outer = 1 / unit if unit else 1 / (abs(f) + TINY)
    if g.kind == QUADRATIC:
        dq[0], dq[1] = g.sign * outer, -g.sign * outer
    else:
        for e in range(g.objective_rows):
            share = outer * g.factors[e] / (q[2 * e] + q[2 * e + 1])
            dq[2 * e], dq[2 * e + 1] = -share, share * q[2 * e] / q[2 * e + 1]
    return f / unit if unit else g.sign * math.log(abs(f) + TINY)


@step
def _squeeze(g: Program, z: Array, b: int) -> tuple[float, float]:
    """The factor that takes z into ball b, and its derivative in the ball's squared norm."""
    size = squares(g, z, g.balls[b, START], g.balls[b, STOP]) + TINY
    if g.balls[b, SPHERE]:
        return 1 / math.sqrt(size), -0.5 / (size * math.sqrt(size))
    return 2 / (1 + size), -2 / (1 + size) ** 2


@step
def _pull_through_ball(g: Program, z: Array, b: int, dv: Array) -> None:
    factor, derivative = _squeeze(g, z, b)
    along = 0.0
    for k in range(g.balls[b, START], g.balls[b, STOP]):
        i = g.entries[k]
        along += dv[i] * z[i] + dv[i + 1] * z[i + 1]
    for k in range(g.balls[b, START], g.balls[b, STOP]):
        for i in range(g.entries[k], g.entries[k] + 2):
            dv[i] = factor * dv[i] + 2 * derivative * along * g.weight[k] * z[i]


@vector_step
def _pull_back(g: Program, dq: Array, dv: Array) -> None:
    """`propagate` and `totals` in reverse."""
    v = g.v
    for i in range(len(dv)):
        dv[i] = 0.0
    for s in range(len(g.segments)):
        slope = 2 * dq[g.segments[s, TOTAL]]
        for k in range(g.segments[s, FIRST], g.segments[s, LAST]):
            i = g.entries[k]
            dv[i] += slope * g.weight[k] * v[i]
            dv[i + 1] += slope * g.weight[k] * v[i + 1]
    for m in range(len(g.products)):
        real, imaginary = dv[g.products[m, AMPLITUDE]], dv[g.products[m, AMPLITUDE] + 1]
        for k in range(g.products[m, LENGTH]):
            h, w = g.products[m, CHANNEL] + 2 * k, g.products[m, SIGNAL] + 2 * k
            dv[h] += real * v[w] + imaginary * v[w + 1]
            dv[h + 1] += real * v[w + 1] - imaginary * v[w]
            dv[w] += real * v[h] - imaginary * v[h + 1]
            dv[w + 1] += real * v[h + 1] + imaginary * v[h]
    for m in range(len(g.maps)):
        source, inputs, target = g.maps[m, SOURCE], g.maps[m, INPUTS], g.maps[m, TARGET]
        for chunk in range(g.maps[m, OUTPUTS] // LANES):
            start, output = g.maps[m, MATRIX] + chunk * LANES * (inputs + 1), target + chunk * LANES
            for k in range(inputs):
                total = 0.0
                for lane in range(LANES):
                    total += g.matrix[start + k * LANES + lane] * dv[output + lane]
                dv[source + k] += total
