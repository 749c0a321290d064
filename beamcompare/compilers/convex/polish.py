"""Newton's method on a certificate's point, so that the tangent there is flat.

A solver that finds the objective to ten digits may find the point to five. The slope of the
Lagrangian is then as large as that error, and the bound loses as much.
"""

from dataclasses import replace

import numpy as np

from ...spec.arrays import Array
from ...spec.problem import Problem
from ...spec.variables import Covariance
from ...verifier.tangent import Lagrangian, Tangent
from ..scaling.chart import Chart
from ..scaling.space import single

_MAX_UNKNOWNS = 400
_DIFFERENCE = 1e-6  # the step by which curvature is measured, in the chart's units
_LEAST_CURVATURE = 1e-6  # that is followed, relative to the largest
_LONGEST_STEP = 1e-2


def polished(problem: Problem, certificate: Tangent, scales: dict[str, Array]) -> Tangent:
    """The certificate after one step, if that flattens it. Entries at a bound stay there."""
    if any(isinstance(v, Covariance) for v in problem.variables):
        return certificate
    chart = Chart(problem.variables, scales, certificate.point)
    if chart.size > _MAX_UNKNOWNS:
        return certificate
    lagrangian = Lagrangian.of(problem, certificate)

    def slopes(steps: Array) -> Array:
        seeds = {x: np.repeat(seed, len(steps), axis=0) for x, seed in lagrangian.seeds.items()}
        values = lagrangian.tape.run(chart.points(steps))
        return chart.slopes(lagrangian.tape.pull(values, seeds), len(steps))

    room = np.full(chart.size, np.inf)
    for v, span in chart.spans.items():
        if v.bounds:
            x, (low, high) = certificate.point[v.name], v.bounds
            distance = Chart.flat(v, np.minimum(x - low, high - x)[None])[0]
            room[span] = distance / chart.scales[v.name]
    moving = room > 10 * _DIFFERENCE
    axes = np.eye(chart.size)[moving]
    found = slopes(np.vstack([np.zeros(chart.size), _DIFFERENCE * axes]))[:, moving]
    slope, hessian = found[0], (found[1:] - found[0]) / _DIFFERENCE
    if not (hessian.any() and np.isfinite(hessian).all()):
        return certificate
    step = -np.linalg.lstsq(hessian.T, slope, rcond=_LEAST_CURVATURE)[0] @ axes
    if (np.abs(step) > np.minimum(room.clip(0), _LONGEST_STEP)).any():
        return certificate
    if not np.linalg.norm(slopes(step[None])[0, moving]) < np.linalg.norm(slope) / 2:
        return certificate
    return replace(certificate, point=single(chart.points(step[None])))
