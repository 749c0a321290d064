"""A problem's structure, which specialised solvers and bounds go by instead of its name."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.problem import Problem
from ...spec.variables import Variable
from ..downlink import downlink_of
from ..once import read_once
from .algebra import Modulus, Quadratic, SumRate
from .form import Limit, NormalForm
from .recognition import normal_form
from .users import Link, link_of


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


@dataclass(frozen=True, eq=False)
class Users:
    """The users of a problem: their `link`, and the constraint `name` that sets their `targets`.

    Both are None where the SINRs are in the objective instead, one per row of its ratio.
    """

    link: Link
    name: str | None
    targets: Array | None


def users_of(tables: NormalForm) -> Users:
    """The SINRs that the problem maximises or holds above targets."""
    return _users(tables.problem)


@read_once
def _users(core: Problem) -> Users:
    tables, downlink = normal_form(core), downlink_of(core)
    cascades, floors = tables.cascades_by_rows, downlink.floors
    maximised = downlink.objective.receptions if downlink.objective else []
    if isinstance(tables.objective, SumRate):
        numbers = downlink.entries.sums(core.objective).listed()[0].tolist()
        if downlink.rates.keys() >= set(numbers):
            maximised = [downlink.rates[number] for number in numbers]
    if maximised:
        try:
            return Users(link_of(downlink, maximised, cascades), None, None)
        except Unsupported:
            if not floors:
                raise
    if not floors:
        raise Unsupported("needs users whose SINRs are maximised, or have targets")
    receptions = [k for each in floors.values() for k in each.receptions]
    targets = np.concatenate([each.targets for each in floors.values()])
    return Users(link_of(downlink, receptions, cascades), next(iter(floors)), targets)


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
