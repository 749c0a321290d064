"""From the canonical form to the tables."""

import numpy as np

from ...errors import Unsupported
from ...spec.atoms import Extremum, Log
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.printing import quoted
from ...spec.problem import Problem
from ...spec.variables import Covariance
from ..canonical.core import core_of
from ..downlink import downlink_of
from ..entries import ONE, entries_in
from ..nulls import nulls_of
from ..once import objection, read_once, require_algebraic
from ..sparse import Sums, stacked
from ..surfaces import moduli_in
from .algebra import Minimum, Modulus, Quadratic, Ratio, SumRate, Utility
from .form import Limit, NormalForm
from .leaves import Leaves


@read_once
def normal_form(problem: Problem) -> NormalForm:
    """The problem's core as tables of powers."""
    require_algebraic(problem)
    if (core := core_of(problem).problem) is not problem:
        return normal_form(core)
    for v in core.variables:
        odd = {"is real": v.is_real, "has a mask": v.mask is not None, "has three axes": v.ndim > 2}
        for what in (what for what, holds in odd.items() if holds):
            raise Unsupported(f"needs plain complex beams, but {v.name} {what}")
    for name in nulls_of(core):
        raise Unsupported(f"needs powers alone, but the null {name!r} is one of amplitudes")
    reader = _Reader(core)
    objective = reader.objective()
    limits = {name: reader.limit(c) for name, c in core.constraints.items()}
    form = NormalForm(core, objective, reader.with_floors_joined(limits), reader.leaves.cascades)
    surfaces = {cascade.theta for cascade in form.cascades}
    carried = (t.table for q in (*form.objective_parts, form.rows) for t in q.terms)
    if surfaces and any(table.receivers and table.variable in surfaces for table in carried):
        raise Unsupported("needs a surface that is not a beam too")
    return form


def tables_of(problem: Problem) -> NormalForm | None:
    """The normal form, if there is one."""
    return None if objection(normal_form, problem) else normal_form(problem)


class _Reader:
    def __init__(self, core: Problem) -> None:
        self._core, self._entries = core, entries_in(core)
        self.leaves = Leaves(self._entries)

    def objective(self) -> Quadratic | Utility:
        x, maximised = self._core.objective, self._core.sense == "max"
        if maximised and isinstance(x, Extremum) and x.side < 0:
            return Minimum(self._ratio(self._entries.sums(x.args[0]), x))
        sums = self._entries.sums(x)
        numbers, weights = sums.listed()  # a user of weight zero is a user still
        terms = list(self._entries.by_node(numbers))
        if maximised and terms and all(isinstance(node, Log) and node.shift for node, *_ in terms):
            if weights.min() < 0:
                raise Unsupported(f"needs a sum of rates, but {quoted(x)} subtracts some")
            ratios = stacked([self._entries.sums(log.args[0]).picked(at) for log, _, at in terms])
            return SumRate(self._ratio(ratios, x), weights * np.log(2))
        if maximised and x.degree > 2 and self._has_a_quotient(sums):
            return Minimum(self._ratio(sums, x))
        if not (powers := self._powers(sums)).terms:
            raise Unsupported("needs an objective that depends on the beams")
        return powers

    def limit(self, constraint: Constraint) -> Limit:
        x, sense, right = constraint.left, constraint.sense, constraint.right
        if not (x.is_real and right.is_real):
            raise Unsupported(f"needs powers alone, but {quoted(x)} is an amplitude")
        moduli = moduli_in(constraint)
        if moduli and moduli.is_whole and not isinstance(moduli.variable, Covariance):
            return Limit(Modulus(moduli.variable), sense, moduli.radius, constraint.bits)
        sums = self._entries.sums(x)
        if isinstance(right, Constant) and right.low > 0 and self._has_a_quotient(sums):
            return Limit(self._ratio(sums, x), sense, np.broadcast_to(right.array, x.shape).ravel())
        powers = self._powers(self._entries.excesses(constraint) * (-1.0 if sense == ">=" else 1.0))
        return Limit(Quadratic(np.zeros(len(powers)), powers.terms), sense, -powers.constant)

    def with_floors_joined(self, limits: dict[str, Limit]) -> dict[str, Limit]:
        """SINR targets that were named user by user, as one constraint under the first name."""
        floors = [c for c in limits.values() if c.sense == ">="]
        if len(floors) == 1 and isinstance(floors[0].expression, Ratio):
            return limits
        if not floors or objection(downlink_of, self._core):
            return limits
        if not (names := list(downlink_of(self._core).floors)):
            return limits
        sides = [self._core.constraints[name].left for name in names]
        ratio = self._ratio(stacked([self._entries.sums(x) for x in sides]), sides[0])
        joined = Limit(ratio, ">=", np.concatenate([limits[name].limit for name in names]))
        return {n: c for n, c in limits.items() if n not in names[1:]} | {names[0]: joined}

    def _has_a_quotient(self, sums: Sums) -> bool:
        return any(node.degree == np.inf for node, *_ in self._entries.by_node(sums.ids))

    def _powers(self, sums: Sums) -> Quadratic:
        sums = sums.merged()
        constant = np.bincount(sums.rows, sums.weights * (sums.ids == ONE), len(sums))
        total = Quadratic(constant.astype(float))
        for node, own, at in self._entries.by_node(sums.ids):
            if node.variables:
                table = self.leaves.powers(node)
                total += table.mapped(len(sums), sums.rows[own], at, sums.weights[own])
        return total if total.nonnegative else total.merged()

    def _ratio(self, sums: Sums, written: Expression) -> Ratio:
        top, bottom = map(self._powers, self._entries.fractions(sums))
        adds = top.nonnegative and bottom.nonnegative and top.constant.min() >= 0
        if not (adds and top.terms and bottom.constant.min() > 0):
            raise Unsupported(f"needs powers over a noise, which {quoted(written)} is not")
        return Ratio(top, bottom)
