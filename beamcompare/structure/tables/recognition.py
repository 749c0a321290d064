"""From the graph to the tables."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.atoms import (
    Add,
    Arrangement,
    Atom,
    Extremum,
    Log,
    MatMul,
    Multiply,
    Norm,
    Power,
    Reshape,
)
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of, unit_seeds
from ...spec.problem import Problem
from ...spec.variables import Covariance
from ..canonical.core import core_of
from ..nulls import nulls_of
from ..once import read_once, require_algebraic
from .algebra import Minimum, Modulus, Quadratic, Ratio, SumRate, Utility, stack
from .form import Limit, NormalForm
from .leaves import Leaves
from .sinrs import as_targets, linked


@dataclass(frozen=True, eq=False)
class _Rates:
    """Row e is sum_i weights[e, i] ln(1 + ratio[i])."""

    ratio: Ratio
    weights: Array


_Form = Quadratic | Ratio | _Rates
_NO_TABLE = Unsupported("a part is no power, ratio or rate")


@read_once
def tables_of(problem: Problem) -> NormalForm | None:
    """The problem's core as tables of powers, if it can be written so."""
    core = core_of(problem).problem
    return recognise(core) if core is problem else tables_of(core)


def normal_form(problem: Problem) -> NormalForm:
    require_algebraic(problem)
    if (tables := tables_of(problem)) is None:
        raise Unsupported("needs a problem made of plain powers and SINRs; use sca or local")
    return tables


def recognise(problem: Problem) -> NormalForm | None:
    """The normal form of a core problem, if it has one."""
    if any(v.is_real or v.mask is not None or v.ndim > 2 for v in problem.variables):
        return None
    if problem.has_callables or nulls_of(problem):  # a null needs amplitudes, which tables lack
        return None
    reader = _Reader()
    try:
        objective = reader.objective(problem)
        limits = {name: reader.limit(c) for name, c in problem.constraints.items()}
    except (Unsupported, RecursionError):
        return None
    limits = _with_targets_joined(limits)
    if not isinstance(objective, Utility) and problem.sense == "min":
        limits = _with_lone_target(limits)
    form = NormalForm(problem, objective, limits)
    surfaces = {cascade.theta for cascade in form.cascades}
    carried = (t.table for q in (*form.objective_parts, form.rows) for t in q.terms)
    return None if any(t.receivers and t.variable in surfaces for t in carried) else form


class _Reader:
    def __init__(self) -> None:
        self.leaves, self.forms = Leaves(), dict[Expression, _Form]()

    def objective(self, problem: Problem) -> Quadratic | Utility:
        x = problem.objective
        if isinstance(x, Extremum) and (x.side, problem.sense) == (-1, "max"):
            return Minimum(linked(_ratio(self.form(x.args[0]))))
        form = self.form(x)
        if isinstance(form, Quadratic) and form.terms:
            return _tidy(form)
        if isinstance(form, Ratio) and problem.sense == "max":
            return Minimum(linked(form))
        if isinstance(form, _Rates) and problem.sense == "max" and form.weights.min() >= 0:
            return SumRate(linked(form.ratio), form.weights[0] * np.log(2))
        raise _NO_TABLE

    def limit(self, constraint: Constraint) -> Limit:
        x, sense, right = constraint.left, constraint.sense, constraint.right
        if not (x.is_real and right.is_real):
            raise _NO_TABLE
        if isinstance(right, Constant) and right.size in (1, x.size) and right.low > 0:
            limit = np.broadcast_to(right.array, x.shape).ravel()
            if isinstance(x, Norm) and x.args[0].size == x.size:
                variable, places = entries_of(x.args[0]) or (None, [])
                whole = variable and np.array_equal(places, np.arange(variable.size))
                if variable and whole and not isinstance(variable, Covariance):
                    return Limit(Modulus(variable), sense, limit, constraint.bits)
            if isinstance(form := self.form(x), Ratio):
                return Limit(linked(form), sense, limit)
            form = form - Quadratic(limit) if isinstance(form, Quadratic) else form
        else:
            form = self.form(x - right)
        if not isinstance(form, Quadratic):
            raise _NO_TABLE
        form = _tidy(form)
        found = as_targets(form if sense == ">=" else -form) if sense != "==" else None
        if found and found[0].denominator.terms:
            return Limit(found[0], ">=", found[1])
        return Limit(Quadratic(np.zeros(len(form)), form.terms), sense, -form.constant)

    def form(self, node: Expression) -> _Form:
        if node not in self.forms:
            self.forms[node] = self._read(node)
        return self.forms[node]

    def _read(self, node: Expression) -> _Form:
        if isinstance(node, Constant):
            return Quadratic(node.array.ravel().astype(float))
        if not isinstance(node, Atom):
            raise _NO_TABLE
        if table := self.leaves.table(node):
            return table
        if not all(arg.is_real for arg in node.args):
            if node.degree > 2:
                raise _NO_TABLE
            return self.leaves.factorised(node)
        if isinstance(node, Multiply) and node.spelling and node.spelling.word == "sinr":
            signal, inverse = node.args
            if isinstance(inverse, Constant):  # there is no interference
                noise = Quadratic(1 / inverse.array.ravel()[_broadcast(inverse, node)])
                return _quotient(self._spread(signal, node), noise)
        if (logs := _difference_of_logs(node)) is not None:
            total, rest = (
                self._spread(log.args[0], node) + Quadratic(np.full(node.size, float(log.shift)))
                for log in logs[1:]
            )
            return _Rates(_quotient(total - rest, rest), logs[0] * np.eye(node.size))
        if node.curvature == "linear":
            return self._linear(node)
        if isinstance(node, Log) and node.shift:
            return _Rates(_ratio(self.form(node.args[0])), np.eye(node.size))
        if isinstance(node, Multiply):
            for top, inverse in (node.args, node.args[::-1]):
                if isinstance(inverse, Power) and inverse.exponent == -1:
                    sides = (self._spread(side, node) for side in (top, inverse.args[0]))
                    return _quotient(*sides)
        raise _NO_TABLE

    def _spread(self, x: Expression, like: Expression) -> Quadratic:
        if not isinstance(form := self.form(x), Quadratic):
            raise _NO_TABLE
        return form if x.size == like.size else form[_broadcast(x, like)]

    def _linear(self, node: Atom) -> _Form:
        """A linear atom of real arguments, as a sparse map of their rows, one after another."""
        product = isinstance(node, Multiply | MatMul)
        args = [(k, arg) for k, arg in enumerate(node.args) if arg.variables or not product]
        forms = [self.form(arg) for _, arg in args]
        if isinstance(node, Reshape):
            return forms[0]
        if isinstance(node, Add) and all(arg.size == node.size for arg in node.args):
            first, second = forms
            if isinstance(first, Quadratic) and isinstance(second, Quadratic):
                return first + second
        if isinstance(node, Arrangement):
            targets, sources, weights = np.arange(node.size), node.sources, np.ones(node.size)
        else:
            starts = np.cumsum([0, *(arg.size for _, arg in args)])
            maps = [
                _sparse_map(node, k, start) for (k, _), start in zip(args, starts, strict=False)
            ]
            targets, sources, weights = map(np.concatenate, zip(*maps, strict=True))
        used = weights != 0
        quadratics = [form for form in forms if isinstance(form, Quadratic)]
        if len(quadratics) == len(forms):
            return stack(quadratics).mapped(node.size, targets[used], sources[used], weights[used])
        if rates := [form for form in forms if isinstance(form, _Rates)]:
            if len(rates) < len(forms):
                raise _NO_TABLE
            matrix = np.zeros((node.size, sum(len(form.weights) for form in rates)))
            np.add.at(matrix, (targets, sources), weights)
            blocks = np.split(matrix, np.cumsum([len(form.weights) for form in rates])[:-1], axis=1)
            return _sum_of_rates(
                [(f.ratio, B @ f.weights) for f, B in zip(rates, blocks, strict=True)]
            )
        if not np.array_equal(targets, np.arange(node.size)) or weights.min() < 0:
            raise _NO_TABLE  # a sum of ratios
        joined = _joined([_ratio(form) for form in forms])
        return Ratio(joined.numerator[sources] * weights, joined.denominator[sources])


def _difference_of_logs(node: Atom) -> tuple[float, Log, Log] | None:
    """(c, a, b), if `node` is c (a - b) for two logarithms: a rate, as total over interference."""
    if not isinstance(node, Add):
        return None
    terms = []
    for x in node.args:
        factor = 1.0
        while isinstance(x, Multiply) and x.curvature == "linear":
            number, x = x.args if isinstance(x.args[0], Constant) else x.args[::-1]
            factor *= number.low if number.low == number.high else np.nan
        if not (isinstance(x, Log) and x.shape == node.shape):
            return None
        terms.append((factor, x))
    (up, first), (down, second) = sorted(terms, key=lambda term: -term[0])
    return (up, first, second) if up == -down > 0 else None


def _broadcast(x: Expression, like: Expression) -> Array:
    """For each entry of `like`, the entry of x that is broadcast to it."""
    places = np.arange(x.size)
    return (
        places
        if x.size == like.size
        else np.broadcast_to(places.reshape(x.shape), like.shape).ravel()
    )


def _sparse_map(node: Atom, which: int, start: int) -> tuple[Array, Array, Array]:
    """Entry targets[k] of `node` gains weights[k] times an argument's sources[k] - `start`."""
    arg, outputs = node.args[which], np.arange(node.size)
    numbers = [a.array[None] if isinstance(a, Constant) else np.zeros(0) for a in node.args]
    if isinstance(node, MatMul):
        dense = node.pull(which, unit_seeds(node), outputs, *numbers)
        targets, places = np.nonzero(dense := dense.reshape(node.size, -1))
        spread = np.broadcast_to(
            np.arange(arg.size).reshape(arg.shape), (*node.shape[:-2], *arg.shape[-2:])
        )
        return targets, start + spread.ravel()[places], dense[targets, places]
    if len(node.args) == 1:  # a sum: each entry goes to one output
        targets = node.pull(0, outputs.reshape(1, *node.shape), outputs, *numbers).ravel()
        return targets, start + np.arange(arg.size), np.ones(arg.size)
    weights = node.pull(which, np.ones((1, *node.shape)), outputs, *numbers).ravel()
    return outputs, start + _broadcast(arg, node), weights


def _tidy(form: Quadratic) -> Quadratic:
    return form if form.nonnegative else form.merged()


def _quotient(top: Quadratic, bottom: Quadratic) -> Ratio:
    top, bottom = _tidy(top), _tidy(bottom)
    if not (top.nonnegative and bottom.nonnegative and top.terms):
        raise _NO_TABLE
    if top.constant.min() < 0 or bottom.constant.min() <= 0:
        raise _NO_TABLE
    return Ratio(top, bottom)


def _ratio(form: _Form) -> Ratio:
    if isinstance(form, _Rates):
        raise _NO_TABLE
    return form if isinstance(form, Ratio) else _quotient(form, Quadratic(np.ones(len(form))))


def _joined(ratios: list[Ratio]) -> Ratio:
    if len(ratios) == 1:
        return ratios[0]
    return Ratio(stack([r.numerator for r in ratios]), stack([r.denominator for r in ratios]))


def _sum_of_rates(parts: list[tuple[Ratio, Array]]) -> _Rates:
    """Weights on the rates of several ratios, of which some may be the same."""
    weights: dict[Ratio, Array] = {}
    for ratio, block in parts:
        weights[ratio] = weights.get(ratio, 0) + block
    return _Rates(_joined(list(weights)), np.hstack(list(weights.values())))


def _with_targets_joined(limits: dict[str, Limit]) -> dict[str, Limit]:
    """SINR targets that were named user by user, as one constraint under the first name."""
    floors = {
        name: (c.expression, c.limit)
        for name, c in limits.items()
        if isinstance(c.expression, Ratio) and c.sense == ">="
    }
    if len(floors) < 2:
        return limits
    ratios, targets = zip(*floors.values(), strict=True)
    if (joined := linked(_joined(list(ratios)))).link is None:
        return limits
    first, *rest = floors
    kept = {name: c for name, c in limits.items() if name not in rest}
    return kept | {first: Limit(joined, ">=", np.concatenate(targets))}


def _with_lone_target(limits: dict[str, Limit]) -> dict[str, Limit]:
    """Where there is no other SINR, floors on the power from a lone beam are targets on its SNR."""
    if not any(isinstance(limit.expression, Ratio) for limit in limits.values()):
        for name, limit in limits.items():
            if limit.sense != "==" and (found := as_targets(-limit.rows)):
                return limits | {name: Limit(found[0], ">=", found[1])}
    return limits
