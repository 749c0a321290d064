"""A convex problem as a CVXPY model, atom by atom, and the certificate in its dual."""

import math
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from ...errors import Unsupported
from ...limits import MAX_ARRAY_ENTRIES
from ...spec.arrays import Array, Point
from ...spec.atoms import Atom, Log, LogDet, Norm, WorstPower
from ...spec.atoms.perspective import ExpPerspective, LogPerspective, Perspective
from ...spec.expression import Expression
from ...spec.graph import Tape, rewrite
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ...structure.convexity.exponentials import LogSumExp
from ...verifier.tangent import Tangent, choosers
from ..scaling.chart import Chart
from ..scaling.space import single
from .backends import check_size
from .cones import Site, choice, cones, expression
from .polish import polished

_LEAST_SIZE = 1e-3  # of an entry, relative to the largest of its array
_LARGEST_EXPONENT = 20.0  # that is believed of a guess
_BARELY_SEEN, _UNSEEN = 1e-2, 1e-14  # singular values, relative to the largest
_LARGEST_STRETCH = 3e6
_INSIDE = 1e-10  # how far a share stays from its bounds, relative to its size
_IDLE = 1e-5  # a multiplier this far below its row's slack is the solver's way to write 0


class ExactModel:
    """The `model` of a convex `problem`, in the coordinates `scales`, sized at the point `near`.

    Each curved atom gives way to a further unknown that bounds it. With `infeasibility`, the model
    minimises the largest violation instead, and its dual shows whether that must be positive.
    """

    def __init__(
        self,
        problem: Problem,
        scales: dict[str, Any],
        near: Point,
        backend: str = "auto",
        infeasibility: bool = False,
    ) -> None:
        self.problem, self._scales, self._infeasibility = problem, dict(scales), infeasibility
        outputs = [problem.objective, *(c.excess for c in problem.constraints.values())]
        tape = Tape(*outputs, *problem.variables)
        self._near = values = tape.at(near)
        self._magnitudes = tape.magnitudes(values)
        self._amounts = {a.args[1] for a in tape.atoms if isinstance(a, Perspective)}
        self._sites: dict[Atom, tuple[Variable, Atom]] = {}
        objective, *excesses = rewrite(outputs, {}, self._bounded)
        bounds = [t for t, _ in self._sites.values()]
        scales = scales | {
            t.name: self._typical(old).ravel() for old, (t, _) in self._sites.items()
        }
        self._chart = Chart([*problem.variables, *bounds], scales)
        self._check_size(backend)
        self._x = x = cp.Variable(self._chart.size, name="x")
        self._arrays: dict[Expression, Array] = {}
        self._whiten(
            [x for _, atom in self._sites.values() for x in atom.args if x.variables]
            + [objective, *excesses]
        )
        constraints = self._domains()
        self._cones: dict[Expression, tuple[Site, list[Any]]] = {}
        for old, (t, atom) in self._sites.items():
            args, bound = list(map(self._affine, atom.args)), self._affine(t.reshape(old.shape))
            site = Site(x, args, bound, self._typical_args(old), self._typical(old))
            own = cones(old, site)
            constraints += own
            self._cones[old] = replace(site, args=[]), own  # the arrays are large
        worst = cp.Variable(name="violation") if infeasibility else 0
        self._rows: dict[str, tuple[list[Any], Array]] = {}
        for (name, c), excess in zip(problem.constraints.items(), excesses, strict=True):
            rows = self._affine(excess).reshape(x.size + 1, -1)
            units = np.maximum(np.abs(rows).max(axis=0), 1e-300)
            if not excess.is_real:  # one unit for both parts, as either may be rounding error
                rows, units = np.hstack([rows.real, rows.imag]), np.tile(units, 2)
            row = expression(rows / units, x)
            both = [row <= worst, -row <= worst] if infeasibility else [row == 0]
            self._rows[name] = both if c.sense == "==" else [row <= worst], units
            constraints += self._rows[name][0]
        cost = problem.sign * self._affine(objective).reshape(-1, 1)
        self._unit = float(np.abs(cost[1:]).max()) or 1.0
        if infeasibility:
            # A slight reward for power keeps the dual off its boundary, where rounding decides.
            spans = (span for v, span in self._chart.spans.items() if isinstance(v, Covariance))
            traces = [cp.sum(x[span][:: math.isqrt(span.stop - span.start) + 1]) for span in spans]
            self.model = cp.Problem(
                cp.Minimize(worst - 1e-8 * sum(traces)), [*constraints, worst >= -1]
            )
        else:
            self.model = cp.Problem(cp.Minimize(expression(cost / self._unit, x)[0]), constraints)

    def _bounded(self, old: Expression, new: Expression) -> Expression:
        if not isinstance(old, Atom) or old.curvature == "linear":
            return new
        t = Variable(f"_t{len(self._sites)}", old.size, real=True)
        assert isinstance(new, Atom)
        self._sites[old] = t, new
        return t.reshape(old.shape)

    def _typical_args(self, atom: Atom) -> list[Array]:
        """A value of each argument. Those of a perspective are positive, and so is their ratio."""
        if not isinstance(atom, Perspective):
            return [self._near[arg][0] for arg in atom.args]
        share, amount = (
            self._typical(arg) if isinstance(arg, Norm) else self._never_zero(arg)
            for arg in atom.args
        )
        if isinstance(atom, ExpPerspective):
            share = np.maximum(share, amount / _LARGEST_EXPONENT)
        return [share, amount]

    def _never_zero(self, x: Expression) -> Array:
        """The modulus of each entry, or a little of its terms' where those cancel."""
        size = np.fmax(np.abs(self._near[x][0]), _LEAST_SIZE * self._magnitudes[x][0])
        size = np.nan_to_num(size, nan=1.0, posinf=1.0)
        return np.where(size > 0, size, size.max() or 1.0)

    def _typical(self, atom: Expression) -> Array:
        """The size of each entry of a curved atom, kept from vanishing where it happens to."""
        size = np.nan_to_num(np.abs(self._near[atom][0]), nan=1.0, posinf=1.0)
        if isinstance(atom, Perspective):
            share, amount = self._typical_args(atom)
            is_entropy = isinstance(atom, LogPerspective) and not atom.shift
            return share if is_entropy else share * atom.curve(amount / share)
        if isinstance(atom, Norm) and atom in self._amounts:
            size = np.linalg.norm(self._never_zero(atom.args[0]), axis=-1)
        elif isinstance(atom, WorstPower):
            h, Q = (np.abs(self._near[arg][0]) for arg in atom.args)
            size = np.maximum(size, 1e-2 * np.sum(h**2, axis=-1) * Q.max(axis=(-2, -1)))
        elif isinstance(atom, LogSumExp):
            size = np.ones(atom.shape)
        elif isinstance(atom, Log | LogDet):
            size = np.minimum(size, 1.0) if atom.shift else np.ones(atom.shape)
        return np.asarray(np.maximum(size, _LEAST_SIZE * size.max() or 1.0))

    def _check_size(self, backend: str) -> None:
        sides = [v.rows for v in self.problem.variables if isinstance(v, Covariance)]
        widest = max(
            [2 * side**2 for side in sides] + [2 * old.args[-1].size for old in self._sites] + [1]
        )
        if self._chart.size * widest > MAX_ARRAY_ENTRIES:
            raise Unsupported(f"its model of {self._chart.size:,} unknowns is too large; use local")
        if not sides:
            return
        try:
            check_size(
                "clarabel" if backend == "auto" else backend, sides, len(self.problem.constraints)
            )
        except Unsupported as reason:  # its advice is for the tables, where "auto" has QICS
            raise Unsupported(f"{str(reason).rpartition('; ')[0]}; use local") from reason

    def _affine(self, node: Expression) -> Array:
        if node not in self._arrays:
            tape = Tape(node)
            values = tape.run(self._chart.points(np.zeros((1, self._chart.size))))
            self._arrays[node] = np.concatenate(
                [values[node], self._chart.jacobian(tape, values, node)]
            )
        array = self._arrays[node].copy()
        array[1 + self._mixed] = np.tensordot(self._mix.T, array[1 + self._mixed], 1)
        return array

    def _whiten(self, nodes: list[Expression]) -> None:
        """Mix the unbounded vectors' coordinates, if `nodes` barely see some directions of them."""
        self._mixed, self._mix = np.zeros(0, int), np.zeros((0, 0))
        plain = [v for v in self.problem.variables if not (isinstance(v, Covariance) or v.bounds)]
        if not (plain and nodes):
            return
        places = np.concatenate([np.r_[self._chart.spans[v]] for v in plain])
        J = np.hstack([self._affine(node)[1 + places].reshape(len(places), -1) for node in nodes])
        J = np.hstack([J.real, J.imag])
        J = J[:, J.any(axis=0)]
        if not J.size:
            return
        J = np.pad(J / np.linalg.norm(J, axis=0), ((0, 0), (0, max(len(J) - J.shape[1], 0))))
        axes, seen, _ = np.linalg.svd(J, full_matrices=False)
        seen /= seen[0]
        if seen[-1] < _BARELY_SEEN:
            # A direction that only rounding error sees is dropped, or the solver would follow it.
            stretch = np.where(seen > _UNSEEN, 1 / np.maximum(seen, 1 / _LARGEST_STRETCH), 0.0)
            self._mixed, self._mix = places, axes * stretch

    def _domains(self) -> list[Any]:
        found = []
        for v in self.problem.variables:
            z = self._x[self._chart.spans[v]]
            if isinstance(v, Covariance):
                E = cp.reshape(z, v.shape, order="C")
                real, imaginary = (E + E.T) / 2, (E - E.T) / 2
                found.append(cp.bmat([[real, -imaginary], [imaginary, real]]) >> 0)
            for sign, end in zip((1, -1), v.bounds or (), strict=False):
                end = Chart.flat(v, end[None])[0] / self._chart.scales[v.name]
                if len(finite := np.flatnonzero(np.isfinite(end))):
                    found.append(sign * (z[finite] - end[finite]) >= 0)
        return found

    def solution(self) -> Point | None:
        """The problem's variables, once the model is solved."""
        if self._x.value is None:
            return None
        z = np.array(self._x.value)
        z[self._mixed] = self._mix @ z[self._mixed]
        found = single(self._chart.points(z[None]))
        return {v.name: self._off_the_edge(v, found[v.name]) for v in self.problem.variables}

    def _off_the_edge(self, v: Variable, x: Array) -> Array:
        """A share just within its bounds: as written, B log(1 + c / B) has no value at B = 0."""
        shares = (atom.args[0] for atom in self._sites if isinstance(atom, Perspective))
        if v.bounds is None or not any(v in share.variables for share in shares):
            return x
        low, high = v.bounds
        margin = np.minimum(_INSIDE * np.asarray(self._scales[v.name]), (high - low) / 2)
        return np.asarray(np.clip(x, low + margin, high - margin))

    def certificate(self) -> Tangent | None:
        point = self.solution()
        if point is None or any(
            c.dual_value is None for each, _ in self._rows.values() for c in each
        ):
            return None
        unit = 1 if self._infeasibility else self._unit
        rows = {
            name: self._multipliers(constraints) * unit / units
            for name, (constraints, units) in self._rows.items()
        }
        choices = []
        for atom in choosers(self.problem):
            site, constraints = self._cones[atom]
            choices.append(choice(atom, site, [c.dual_value for c in constraints]))
        found = Tangent(point, rows, tuple(choices), self._infeasibility)
        with np.errstate(all="ignore"):
            return polished(self.problem, found, self._scales)

    def _multipliers(self, constraints: list[Any]) -> Array:
        """Those of a row, or of an equality that was written as two rows.

        An idle row gets none at all, as it may be alone in limiting an unbounded direction. With
        covariances it keeps its own, since the least of them may keep the dual semidefinite.
        """
        duals = [np.ravel(c.dual_value) for c in constraints]
        if not any(isinstance(v, Covariance) for v in self.problem.variables):
            duals = [
                np.where(np.abs(y) < -_IDLE * np.ravel(c.expr.value), 0.0, y)
                for c, y in zip(constraints, duals, strict=True)
            ]
        return np.asarray(duals[0] - sum(duals[1:]))
