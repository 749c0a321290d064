"""Power that is harvested through a surface, under limits on the power sent."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.channels import Cascade
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ..budgets import Budgets
from ..entries import entries_in
from ..once import read_once
from .algebra import Quadratic
from .queries import Surface, require_only, surface
from .recognition import normal_form


@dataclass(frozen=True, eq=False)
class Harvest:
    """Maximise sum_i `weights`[i] ||h_i(theta)^H W||^2, for the `beams` W and the `surface`.

    The power in W is at most `total`, and at most `per_antenna` (M,), which may be infinite.
    """

    cascade: Cascade
    weights: Array
    beams: Variable
    surface: Surface
    total: float
    per_antenna: Array


@read_once
def harvest_of(problem: Problem) -> Harvest:
    tables = normal_form(problem)
    objective, core = tables.objective, tables.problem
    if not (core.sense == "max" and isinstance(objective, Quadratic) and len(tables.cascades) == 1):
        raise Unsupported("needs received power through a surface as the objective")
    term, *others = objective.terms
    weights, W = term.combined(np.ones(1)), term.table.variable
    alike = objective.nonnegative and (weights == weights[:, :1]).all()
    if others or not term.table.receivers or not alike or isinstance(W, Covariance):
        raise Unsupported("needs each receiver to harvest from all beams alike")
    beams = entries_in(core).traced(W)[np.arange(W.size).reshape(W.rows, -1)]
    found, budgets = surface(tables), Budgets(core, beams)
    require_only(tables, found.name, *budgets.names)
    if not np.isfinite(budgets.total):
        raise Unsupported("needs a power budget on every antenna")
    shared = np.count_nonzero(budgets.rows, axis=1) > 1
    if np.ptp(budgets.rows[shared], axis=1).any():
        raise Unsupported("needs power limits on the whole array, or on single antennas")
    with np.errstate(divide="ignore"):
        per_antenna = 1 / budgets.rows[~shared].max(axis=0, initial=0)
    return Harvest(tables.cascades[0], weights[:, 0], W, found, budgets.total, per_antenna)
