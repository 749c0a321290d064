"""A problem's structure, which specialised solvers and bounds go by instead of its name."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.variables import Variable
from .algebra import Link, Modulus, Quadratic, Ratio, Utility, stack
from .form import Limit, NormalForm
from .recognition import normal_form


def require_fixed_channels(problem: NormalForm) -> None:
    if problem.cascades:
        raise Unsupported("the channels depend on a surface; use ao or local")


def grid_bits(problem: NormalForm, variable: Variable) -> int | None:
    """The number of bits in the phases of `variable`; None if they are continuous."""
    found = [
        c.bits
        for c in problem.constraints.values()
        if c.bits and variable in c.expression.variables
    ]
    return min(found, default=None)


def entry_weights(quadratic: Quadratic, variable: Variable, multipliers: Array) -> Array:
    """The weight of each |x[m, j]|^2 in a weighted sum of the rows."""
    total = np.zeros((variable.rows, variable.columns))
    for term in quadratic.terms_in(variable):
        if term.table.receivers is None:
            total += term.combined(multipliers)
    return total


def _only_entries(quadratic: Quadratic, variable: Variable) -> bool:
    tables = [term.table for term in quadratic.terms]
    return all(table.receivers is None and table.variable is variable for table in tables)


def minimises_power(problem: NormalForm, variable: Variable) -> bool:
    """Whether the objective is exactly to minimise `power(variable)`."""
    objective = problem.objective
    return (
        problem.sense == "min"
        and isinstance(objective, Quadratic)
        and not objective.constant.any()
        and _only_entries(objective, variable)
        and bool((entry_weights(objective, variable, np.ones(1)) == 1).all())
    )


def power_cap(problem: NormalForm, variable: Variable) -> float:
    """A value that no feasible point's `power(variable)` exceeds; infinite if none is evident."""
    best = np.inf
    limits = [c.rows for c in problem.constraints.values() if c.rows.nonnegative]
    # Each limit may cover the array alone, or all together may, as one per station does.
    for rows in [*limits, stack(limits)] if len(limits) > 1 else limits:
        largest = np.zeros(len(rows))
        for term in rows.terms_in(variable):
            if term.table.receivers is None:
                np.maximum.at(largest, term.rows, term.weights)
        multipliers = np.divide(1, largest, out=np.zeros(len(rows)), where=largest > 0)
        smallest = entry_weights(rows, variable, multipliers).min()
        if smallest > 0:
            best = min(best, -(multipliers @ rows.constant) / smallest)
    return float(best)


@dataclass(frozen=True, eq=False)
class PowerLimits:
    """Limits in W on the `total` power and on each `antenna` (M,), and the constraints' names."""

    total: float
    antenna: Array
    names: frozenset[str]

    @property
    def budget(self) -> float:
        """The most power that can be sent."""
        return min(self.total, float(self.antenna.sum()))


def power_limits(problem: NormalForm, variable: Variable) -> PowerLimits:
    """The constraints of the form `power(variable) <= P` and `antenna_power(variable) <= P`."""
    total, antenna, names = np.inf, np.full(variable.rows, np.inf), set()
    for name, constraint in problem.constraints.items():
        expression = constraint.expression
        if not (isinstance(expression, Quadratic) and constraint.sense == "<="):
            continue
        if not _only_entries(expression, variable):
            continue
        # Row k has the multiplier k + 1, so the weights show which row holds each entry.
        marks = np.arange(1.0, len(expression) + 1)
        if (
            len(marks) in (1, variable.rows)
            and (entry_weights(expression, variable, marks) == marks[:, None]).all()
        ):
            names.add(name)
            if len(marks) == 1:
                total = min(total, constraint.limit[0])
            else:
                antenna = np.minimum(antenna, constraint.limit)
    return PowerLimits(float(total), antenna, frozenset(names))


@dataclass(frozen=True, eq=False)
class Downlink:
    """The users of a problem: their `link`, and the constraint `name` that sets their `targets`.

    Both are None where the SINRs are in the objective instead.
    """

    link: Link
    name: str | None
    targets: Array | None


def downlink(problem: NormalForm) -> Downlink:
    """The SINRs that the problem maximises or holds above targets."""
    if isinstance(problem.objective, Utility) and problem.objective.ratio.link:
        return Downlink(problem.objective.ratio.link, None, None)
    for name, constraint in problem.constraints.items():
        ratio = constraint.expression
        if isinstance(ratio, Ratio) and ratio.link and constraint.sense == ">=":
            return Downlink(ratio.link, name, constraint.limit)
    raise Unsupported("needs users with SINRs")


@dataclass(frozen=True, eq=False)
class Surface:
    """A surface's variable `theta`, and the constraint `name` that holds |theta| to `radius`."""

    theta: Variable
    name: str
    constraint: Limit

    @property
    def radius(self) -> Array:
        return self.constraint.limit


def surface(problem: NormalForm) -> Surface:
    """The problem's one surface."""
    thetas = {cascade.theta for cascade in problem.cascades}
    if len(thetas) != 1:
        raise Unsupported("needs channels through exactly one surface")
    for name, constraint in problem.constraints.items():
        modulus = constraint.expression
        if isinstance(modulus, Modulus) and modulus.variable in thetas and constraint.sense != ">=":
            return Surface(modulus.variable, name, constraint)
    raise Unsupported("needs a limit on the modulus of the surface's coefficients")


def with_surface_set(problem: NormalForm, found: Surface, theta: Array) -> NormalForm:
    """The problem on the channels that `theta` gives: the beam step of alternating optimisation."""
    others = [c.rows for name, c in problem.constraints.items() if name != found.name]
    if any(part.terms_in(found.theta) for part in (*problem.objective_parts, *others)):
        raise Unsupported("cannot handle further constraints on the surface; use local")
    return normal_form(problem.problem.fixed(**{found.theta.name: theta}))


def require_only(problem: NormalForm, *names: str | None) -> None:
    """Decline a problem that has constraints beyond those named."""
    extra = [name for name in problem.constraints if name not in names]
    if extra:
        raise Unsupported(f"cannot handle the constraint {extra[0]!r}")


def silent_rows(rows: Quadratic) -> Array:
    """The rows that no point can raise above their constant, because their channels are zero."""
    reach = np.zeros(len(rows))
    for term in rows.terms:
        receivers, (count, beams) = term.table.receivers, term.table.shape
        gains = np.ones(count) if receivers is None else receivers.gains
        reach += np.bincount(
            term.rows, term.weights.clip(0) * gains[term.cells // beams], len(rows)
        )
    return np.flatnonzero(reach == 0)
