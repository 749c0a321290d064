"""Where a problem's receivers lie, for marking them on a beam pattern."""

import numpy as np

from ...spec.channels import Channels
from ...spec.models import steering
from ...spec.problem import Problem
from .algebra import Quadratic, Ratio, Utility
from .recognition import tables_of


def directions(problem: Problem) -> list[tuple[str, float]]:
    """("user" | "protected" | "target", degrees) for each receiver on a half-wavelength array.

    Empty unless every channel is directional: covariances, or vectors close to a steering vector.
    """
    roles: list[tuple[str, Quadratic]] = []
    if (form := tables_of(problem)) is None:
        return []
    if isinstance(form.objective, Utility):
        roles.append(("user", form.objective.ratio.numerator))
    for constraint in form.constraints.values():
        expression, protects = constraint.expression, constraint.sense == "<="
        if isinstance(expression, Ratio):
            roles.append(("protected" if protects else "user", expression.numerator))
        elif isinstance(expression, Quadratic):
            roles.append(("protected" if protects else "target", expression))
    found = {term.table.receivers: role for role, part in roles for term in part.terms}
    grid = np.linspace(-90, 90, 1801)
    marks = []
    for receivers, role in found.items():
        if not isinstance(receivers, Channels) or receivers.antennas < 3:
            continue
        responses = np.abs(steering(receivers.antennas, grid).conj().T @ receivers.factors) ** 2
        for index in range(receivers.count):
            spectrum = responses[:, receivers.owner == index].sum(axis=1)
            best = receivers.antennas * np.linalg.norm(receivers.factor(index), 2) ** 2
            if not spectrum.max() > 0.8 * best:
                return []
            marks.append((role, round(float(grid[spectrum.argmax()]), 1)))
    return marks
