"""A convex problem as a CVXPY model, atom by atom, and the certificate in its dual."""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from ...errors import Unsupported
from ...limits import MAX_ARRAY_ENTRIES
from ...spec.arrays import Array, Point
from ...spec.atoms import Atom, Extremum, Log, LogDet, Norm, WorstPower
from ...spec.expression import Expression
from ...spec.graph import Tape, rewrite
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ...verifier.certificates import Tangent
from ...verifier.tangent import choosers
from ..scaling.chart import Chart
from ..scaling.space import single
from .backends import check_size
from .backends.program import from_real
from .cones import Site, cones, expression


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
        self.problem, self._infeasibility = problem, infeasibility
        outputs = [problem.objective, *(c.excess for c in problem.constraints.values())]
        tape = Tape(*outputs, *problem.variables)
        self._near = values = tape.at(near)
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
        self._whiten([atom.args[-1] for _, atom in self._sites.values()] + excesses)
        constraints = self._domains()
        self._cones: dict[Expression, list[Any]] = {}
        for old, (t, atom) in self._sites.items():
            u, u0 = self._affine(atom.args[-1]), values[old.args[-1]][0]
            self._cones[old] = cones(
                old, Site(x, u, self._affine(t.reshape(old.shape)), u0, self._typical(old))
            )
            constraints += self._cones[old]
        worst = cp.Variable(name="violation") if infeasibility else 0
        self._rows: dict[str, tuple[list[Any], Array]] = {}
        for (name, c), excess in zip(problem.constraints.items(), excesses, strict=True):
            rows = self._affine(excess).reshape(x.size + 1, -1)
            rows = rows if excess.is_real else np.hstack([rows.real, rows.imag])
            units = np.maximum(np.abs(rows).max(axis=0), 1e-300)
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

    def _typical(self, atom: Expression) -> Array:
        """The size of each entry of a curved atom, kept from vanishing where it happens to."""
        size = np.nan_to_num(np.abs(self._near[atom][0]), nan=1.0, posinf=1.0)
        if isinstance(atom, WorstPower):
            h, Q = (np.abs(self._near[arg][0]) for arg in atom.args)
            size = np.maximum(size, 1e-2 * np.sum(h**2, axis=-1) * Q.max(axis=(-2, -1)))
        elif isinstance(atom, Log | LogDet):
            size = np.minimum(size, 1.0) if atom.shift else np.ones(atom.shape)
        return np.asarray(np.maximum(size, 1e-3 * size.max() or 1.0))

    def _check_size(self, backend: str) -> None:
        sides = [v.rows for v in self.problem.variables if isinstance(v, Covariance)]
        widest = max(
            [2 * side**2 for side in sides] + [2 * old.args[-1].size for old in self._sites] + [1]
        )
        if self._chart.size * widest > MAX_ARRAY_ENTRIES:
            raise Unsupported(f"its model of {self._chart.size:,} unknowns is too large; use local")
        if sides:
            check_size(
                "clarabel" if backend == "auto" else backend, sides, len(self.problem.constraints)
            )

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
        values, axes = np.linalg.eigh((J := J / np.linalg.norm(J, axis=0)) @ J.T)
        if values[0] < 1e-4 * values[-1]:
            self._mixed = places
            self._mix = axes * np.sqrt(values[-1] / np.maximum(values, 1e-13 * values[-1]))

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
        return {v.name: found[v.name] for v in self.problem.variables}

    def certificate(self) -> Tangent | None:
        point, rows, choices = self.solution(), {}, []
        if point is None or any(
            c.dual_value is None for each, _ in self._rows.values() for c in each
        ):
            return None
        for name, (constraints, units) in self._rows.items():
            duals = [np.ravel(c.dual_value) for c in constraints]
            rows[name] = (
                (duals[0] - sum(duals[1:])) * (1 if self._infeasibility else self._unit) / units
            )
        for atom in choosers(self.problem):
            duals = [c.dual_value for c in self._cones.get(atom, ())]
            if isinstance(atom, Extremum):
                choices.append(np.ravel(duals[0]))
            elif isinstance(atom, Norm):
                pull = -np.reshape(duals[0][1], (atom.size, -1)) / np.maximum(
                    duals[0][0], 1e-300
                ).reshape(-1, 1)
                parts = np.split(pull, 1 if atom.args[0].is_real else 2, axis=1)
                choices.append(parts[0] + 1j * sum(parts[1:]))
            else:
                choices.append(np.array([from_real(Z, len(Z) // 2) for Z in duals]))
        return Tangent(point, rows, tuple(choices), self._infeasibility)
