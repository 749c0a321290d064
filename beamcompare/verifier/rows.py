"""The relative violation of each row of each constraint.

A tolerance belongs to one row, and is relative to what that row compares once the binary variables
have their values: to its number, such as a target or a budget, or without one to the size of its
terms. Other rows, other entries of a variable and a big M that is switched off lend it nothing.
"""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Add, Arrangement, Atom, MatMul, Multiply, Real, Sum
from ..spec.constraints import Constraint
from ..spec.expression import Expression
from ..spec.graph import Values
from ..spec.problem import Problem

TOLERANCE = 1e-6
_ROUNDING = 1e-15

_constant_numbers: WeakKeyDictionary[Problem, "_Numbers"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Rows:
    """A constraint's `violations` (at most 0 is met), and which of its rows are `numbered`."""

    violations: Array
    numbered: Array


class Measured:
    """A problem's rows at the point where its nodes have these `values`."""

    def __init__(self, problem: Problem, values: Values) -> None:
        self.problem, self.values = problem, values
        with np.errstate(all="ignore"):
            self.rows = {name: self._rows(c) for name, c in problem.constraints.items()}

    @cached_property
    def sizes(self) -> Values:
        """How large each node would be if no terms cancelled."""
        return self.problem.tape.magnitudes(self.values)

    @cached_property
    def _switched(self) -> "_Switched":
        return _Switched(self.problem, self.values)

    def _unswitched(self) -> "_Numbers":
        if self.problem not in _constant_numbers:
            known = {n: self.values[n] for n in self.problem.tape.nodes if not n.variables}
            _constant_numbers[self.problem] = _Numbers(self.problem, known)
        return _constant_numbers[self.problem]

    def _rows(self, constraint: Constraint) -> Rows:
        left, right, sense = constraint.left, constraint.right, constraint.sense
        excess = self.values[left][0] - self.values[right][0]
        if constraint.bits:
            theta, step = self.values[left.args[0]], 2 * np.pi / 2**constraint.bits
            nearest = np.exp(1j * step * np.round(np.angle(theta) / step))
            return _flat(np.abs(theta - nearest), np.True_)
        if constraint.unitary:
            return _flat(np.abs(excess), np.True_)

        # The scale is the row's `number`, |the constant in left - right|. Without one it is the
        # row's `terms`: the size of its other parts before they cancel. `gross` is the same of the
        # constant's parts.
        has_switches = {variable.binary for variable in constraint.variables} == {True, False}
        numbers = self._switched.numbers if has_switches else self._unswitched()
        number, gross = numbers.between(left, right)
        if has_switches:
            excess = excess + _between(self._switched.lost, left, right)
        numbered, scale = number > (0 if has_switches else _ROUNDING * gross), number
        if right.variables or not numbered.all():
            sizes = self._switched.sizes if has_switches else self.sizes
            terms = np.maximum(sizes[left][0] + sizes[right][0] - gross, 0)
            # A number far below the two sides, as noise is at high SNR, is lost in their rounding.
            sides = np.abs(self.values[left][0]) + np.abs(self.values[right][0])
            least = TOLERANCE * (np.minimum(terms, sides) - np.abs(excess))
            floor = np.abs(excess) * (terms == 0) if has_switches else _ROUNDING / TOLERANCE * gross
            scale = np.where(numbered, np.fmax(number, least), np.maximum(terms, floor))
        excess = excess / np.where((scale > 0) & np.isfinite(excess), scale, 1.0)
        return _flat({"==": np.abs(excess), "<=": excess, ">=": -excess}[sense], numbered)


def _flat(violations: Array, numbered: Array | np.bool_) -> Rows:
    """A value that is not a number is an infinite violation."""
    flags = np.broadcast_to(numbered, np.shape(violations)).ravel()
    return Rows(np.where(np.isnan(violations), np.inf, violations).ravel(), flags)


class _Numbers:
    """The number that is added in each node, given the nodes that are `known` to be numbers."""

    def __init__(self, problem: Problem, known: Values) -> None:
        self._net, self._gross = dict(known), {node: np.abs(x) for node, x in known.items()}
        for atom in problem.tape.atoms:
            if atom in known or not any(arg in self._net for arg in atom.args):
                continue
            if atom.curvature == "linear" or _is_scaling(atom, known):
                self._net[atom] = atom.value(*_arguments(atom, self._net))
                self._gross[atom] = np.abs(atom.value(*_arguments(atom, self._gross)))
        self._lost = _lost_in_sums(problem, self._net, known)

    def between(self, left: Expression, right: Expression) -> tuple[Array, Array]:
        """The size of the number in left - right, and that of its parts before they cancel."""
        net = _between(self._net, left, right) + _between(self._lost, left, right)
        gross = (self._gross[x][0] for x in (left, right) if x in self._gross)
        return np.abs(net), sum(gross, np.zeros(()))


class _Switched:
    """A problem's `numbers` and `sizes`, where whatever holds only binary variables is a number."""

    def __init__(self, problem: Problem, values: Values) -> None:
        nodes = (node for node in problem.tape.nodes if all(v.binary for v in node.variables))
        known = {node: values[node] for node in nodes}
        self.numbers = _Numbers(problem, known)
        self.sizes = problem.tape.magnitudes(values, {n: np.abs(x) for n, x in known.items()})
        self.lost = _lost_in_sums(problem, values, known)


def _lost_in_sums(problem: Problem, values: Values, known: Values) -> Values:
    """What rounding took from each sum in `values`, by Knuth's two-sum.

    In power + M - M * s, a big M absorbs a small power whole, and the row would compare nothing.
    """
    lost: Values = {}
    for atom in (atom for atom in problem.tape.atoms if atom in values):
        if isinstance(atom, Add):
            (a, b), total = _arguments(atom, values), values[atom]
            own = (a - (total - (total - a))) + (b - (total - a))
            lost[atom] = np.nan_to_num(own) + atom.value(*_arguments(atom, lost))
        elif not any(arg in lost for arg in atom.args):
            continue
        elif _is_scaling(atom, known):
            factor = next(arg for arg in sorted(atom.args, key=lost.__contains__) if arg in known)
            lost[atom] = atom.value(*_arguments(atom, lost | {factor: known[factor]}))
        elif isinstance(atom, Arrangement | Real | Sum):
            lost[atom] = atom.value(*_arguments(atom, lost))
    return lost


def _is_scaling(atom: Atom, known: Values) -> bool:
    return isinstance(atom, Multiply | MatMul) and any(arg in known for arg in atom.args)


def _arguments(atom: Atom, parts: Values) -> list[Array]:
    """The part of each argument, which is zero for one that has none."""
    return [parts[arg] if arg in parts else np.zeros((1, *arg.shape)) for arg in atom.args]


def _between(parts: Values, left: Expression, right: Expression) -> Array:
    first, second = (parts[x][0] if x in parts else np.zeros(()) for x in (left, right))
    return np.asarray(first - second)
