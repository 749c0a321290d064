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
from ..spec.atoms import Atom, MatMul, Multiply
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
    def _switched(self) -> tuple["_Numbers", Values]:
        """The numbers and the sizes, where whatever holds only binary variables is a number."""
        tape = self.problem.tape
        known = [node for node in tape.nodes if all(v.binary for v in node.variables)]
        sizes = tape.magnitudes(self.values, {node: np.abs(self.values[node]) for node in known})
        return _Numbers(self.problem, {node: self.values[node] for node in known}), sizes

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
        # constant's parts, and sets the rounding error below which there is no number.
        kinds = {variable.binary for variable in constraint.variables}
        has_switches = kinds == {True, False}
        numbers = self._switched[0] if has_switches else self._unswitched()
        number, gross = numbers.between(left, right)
        numbered, scale = number > _ROUNDING * gross, number
        may_cancel = sense == "==" or bool(right.variables) or has_switches
        if may_cancel or not numbered.all():
            sizes = self._switched[1] if has_switches else self.sizes
            terms = np.maximum(sizes[left][0] + sizes[right][0] - gross, 0)
            # A number far below the terms that cancel cannot be resolved, let alone met.
            least = TOLERANCE * (terms + number - np.abs(excess)) if may_cancel else 0.0
            scale = np.where(numbered, np.fmax(number, least), terms)
            scale = np.maximum(scale, _ROUNDING / TOLERANCE * gross)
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
            if _is_linear(atom, known):
                for parts in (self._net, self._gross):
                    args = (parts.get(arg, np.zeros((1, *arg.shape))) for arg in atom.args)
                    parts[atom] = atom.value(*args)
                self._gross[atom] = np.abs(self._gross[atom])

    def between(self, left: Expression, right: Expression) -> tuple[Array, Array]:
        """The size of the number in left - right, and that of its parts before they cancel."""
        net, gross = (
            [parts[x][0] if x in parts else np.zeros(()) for x in (left, right)]
            for parts in (self._net, self._gross)
        )
        return np.abs(net[0] - net[1]), gross[0] + gross[1]


def _is_linear(atom: Atom, known: Values) -> bool:
    scaled = isinstance(atom, Multiply | MatMul) and any(arg in known for arg in atom.args)
    return scaled or atom.curvature == "linear"
