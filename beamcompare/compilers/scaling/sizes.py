"""The typical size of each variable's entries, found by trying sizes over forty decades."""

from collections import defaultdict

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Add, Exp, Function, Heard, Log, LogDet, MatMul, WorstCase
from ...spec.channels import Cascade
from ...spec.expression import Expression
from ...spec.graph import Tape, Values, generic_points, ordered, rewrite
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from .rows import Rows

_GRID = 10 ** np.arange(-20, 20.1, 0.25)


def anchor(variable: Variable) -> Array:
    """Where a variable of size 0 sits: between its bounds, at its only one, or at zero."""
    if variable.bounds is None:
        return np.zeros(())
    low, high = (np.where(np.isfinite(end), end, np.nan) for end in variable.bounds)
    return np.asarray(np.nan_to_num((np.fmin(low, high) + np.fmax(low, high)) / 2))


def typical_sizes(problem: Problem, known: dict[str, float]) -> dict[str, float]:
    """The root mean square of each variable's entries about its `anchor`, in a good point.

    It is what a budget allows; or, if less is better, what the demands need; or else the size at
    which the variable's terms weigh as much as those that they are added to.
    """
    sizes = {v.name: v.scale for v in problem.variables if v.scale} | known
    for v in problem.variables:
        if v.bounds is not None and np.isfinite(width := v.bounds[1] - v.bounds[0]).all():
            sizes.setdefault(v.name, float(width.max()) / 2 or 1.0)
    unknown = [v for v in problem.variables if v.name not in sizes]
    scan = _Scan(problem, sizes | dict.fromkeys((v.name for v in unknown), 1.0))
    signals = [v for v in unknown if not v.is_real]
    alone = [[v] for v in unknown if v.is_real or len(signals) > 1]
    for group in [signals] * bool(signals) + sorted(alone, key=lambda group: group[0].is_real):
        if size := scan.size(group):
            scan.sizes |= dict.fromkeys((v.name for v in group), size)
    return scan.sizes


class _Scan:
    def __init__(self, problem: Problem, sizes: dict[str, float]) -> None:
        self.sizes, self.sign = sizes, problem.sign
        visible = [c for c in problem.constraints.values() if _is_visible(c.left, c.right)]
        self.rows = [Rows([c]) for c in visible if not c.unitary]
        sides = [x for rows in self.rows for x in (rows.lesser, rows.greater)]
        goal = [problem.objective] * _is_visible(problem.objective)
        outputs = rewrite([*sides, *goal], {}, _nominal)
        self.sides, self.goal = outputs[: len(sides)], outputs[len(sides) :]
        self.tape = Tape(*outputs)
        self.sums = [
            a
            for a in self.tape.atoms
            if isinstance(a, Add | Exp) or (isinstance(a, Log | LogDet) and a.shift)
        ]
        self.terms = {arg for atom in self.sums for arg in atom.args}
        self.shapes = {v: _unit_point(v) for v in self.tape.variables}

    def _at(self, group: list[Variable]) -> Values:
        """Over the grid, for nodes that depend on `group`: the rows' values, and others' sizes."""
        whole, found = {*self.sides, *self.goal}, defaultdict[Expression, list[Array]](list)
        largest = max(node.size for node in self.tape.nodes)
        for k, grid in enumerate(np.array_split(_GRID, min(1 + len(_GRID) * largest // 2**21, 80))):
            points: Point = {}
            for v, shape in self.shapes.items():
                # The others stay a little short of their size, to leave room in a shared budget.
                size = grid if v in group else np.array([0.8 * self.sizes[v.name]])
                size = size**2 if isinstance(v, Covariance) else size
                points[v.name] = anchor(v) + size.reshape(-1, *[1] * v.ndim) * shape
            for node, value in self.tape.run(points).items():
                if (node in whole or node in self.terms) and (len(value) > 1 or not k):
                    flat = value.reshape(len(value), -1)
                    found[node].append(
                        flat if node in whole else np.abs(flat).mean(1, keepdims=True)
                    )
        return {node: np.concatenate(parts) for node, parts in found.items()}

    def size(self, group: list[Variable]) -> float | None:
        if not self.tape.nodes:
            return None
        values = self._at(group)
        direct, heard, demands = list[float](), list[float](), list[float]()
        for rows, lesser, greater in zip(self.rows, self.sides[::2], self.sides[1::2], strict=True):
            low, high = values[lesser], values[greater]
            if len(low) > 1 and (cap := _crossing((low - high).max(axis=1), 0)):
                mixes = any(_mixes(node) for node in ordered(lesser))
                (heard if mixes else direct).append(cap)
            if len(high) > 1 or (len(low) > 1 and rows.equal.any()):
                supply, need = (high, low) if len(high) > 1 else (low, high)
                demands += _extrapolated(np.abs(supply), np.abs(need[0]))
        # What reaches a receiver can be steered away from it, so such a cap is a poor guide.
        cap = min(direct) if direct else max(heard, default=None)
        demand = max(demands, default=None)
        if group[0].is_real:
            return max(filter(None, (cap, demand, self._balance(values))), default=None)
        if demand and (not direct or self._frugal(values, demand)):
            return min([demand, *direct]) if self._frugal(values, demand) or not cap else cap
        return cap or self._balance(values)

    def _frugal(self, values: Values, size: float) -> bool:
        """Whether the objective gets worse as the group grows past `size`."""
        if not self.goal or len(cost := self.sign * values[self.goal[0]].ravel()) == 1:
            return False
        k = min(int(np.searchsorted(_GRID, size)), len(_GRID) - 2)
        return bool(cost[k + 1] > cost[k])

    def _balance(self, values: Values) -> float | None:
        found = []
        for atom in self.sums:
            sizes = [np.abs(values[arg]).mean(axis=1) for arg in atom.args]
            fixed, moving = sorted([*sizes, np.ones(1)][:2], key=len)
            if len(fixed) == 1 < len(moving):
                found.append(_crossing(moving, fixed[0]))
        logs = np.log([size for size in found if size])
        return float(np.exp(np.median(logs))) if len(logs) else None


def _unit_point(variable: Variable) -> Array:
    """A point in general position with entries of size 1, on the side that its bounds allow."""
    if isinstance(variable, Covariance):
        return np.eye(variable.rows, dtype=complex)
    plain = Variable(variable.name, variable.shape, variable.is_real, mask=variable.mask)
    x: Array = 2 * generic_points([plain])[variable.name][0]
    if variable.bounds is None:
        return x
    low, high = np.isfinite(variable.bounds)
    return np.asarray(np.where(low & high, 0, np.where(high, -x, x)))


def _is_visible(*sides: Expression) -> bool:
    return not any(isinstance(node, Function) for node in ordered(*sides))


def _nominal(old: Expression, new: Expression) -> Expression:
    return type(new)(0 * new.radius, new.side, *new.args) if isinstance(new, WorstCase) else new


def _mixes(node: Expression) -> bool:
    fixed_product = isinstance(node, MatMul) and node.curvature == "linear" and not node.is_real
    return fixed_product or isinstance(node, Cascade | Heard)


def _crossing(values: Array, level: float) -> float | None:
    """The size at which `values` first rise through `level`."""
    above = np.flatnonzero(values > level)
    if not (len(above) and above[0] > 0 and values[above[0] - 1] <= level):
        return None
    k = above[0]
    share = (level - values[k - 1]) / (values[k] - values[k - 1])
    return float(
        np.sqrt(_GRID[k - 1] ** 2 + np.nan_to_num(share) * (_GRID[k] ** 2 - _GRID[k - 1] ** 2))
    )


def _extrapolated(supply: Array, need: Array) -> list[float]:
    """The size at which each row would meet its need, if it kept growing as it does when small."""
    with np.errstate(all="ignore"):
        degree = np.log(supply[4] / supply[0]) / np.log(_GRID[4] / _GRID[0])
        sizes = _GRID[0] * (need / supply[0]) ** (1 / degree)
    return list(sizes[(degree > 0.4) & (sizes > 0) & np.isfinite(sizes)])


def typical_terms(tape: Tape, values: Values) -> Values:
    """A guess of how large each node's terms are near these `values`, as a unit for a search.

    An entry of a real variable that happens to be zero is taken to be as large as the others,
    unless their bounds differ, which suggests that their units do.
    """
    given: Values = {}
    for v in tape.variables:
        if v.is_real and not any(np.ptp(np.nan_to_num(end / 2)) for end in v.bounds or ()):
            sizes = np.abs(values[v])
            given[v] = 0 * sizes + sizes.max(tuple(range(1, v.ndim + 1)), keepdims=True)
    return tape.magnitudes(values, given)
