"""The costs of a normal form, in compiled code."""

import math
from dataclasses import replace

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.variables import Covariance, Variable
from ...structure.tables.form import NormalForm
from ..scaling.bases import Basis, beam_powers, whitened_bases
from ..scaling.reductions import channel_span, isotropic, on_fixed_channels
from .assembly import assemble
from .flattening import Beam
from .kernels.costs import penalised_cost, repaired_cost, repaired_costs
from .kernels.program import EQUALITY
from .steering import unsteered, worth_steering

_AXES = 2**24  # entries in the axes of all beams


class TableCosts:
    """Objectives are in SI units and negated when maximised, so lower is always better.

    With `repair`, z is projected onto power and modulus limits, and gives only the directions of
    beams whose powers follow from their targets. `precondition` adds the span and whitening of
    `scaling`. With `si_units`, nothing is scaled at all. If `steered`, beams through a surface are
    relative to its current channels, which the gradient in `kernels.merit` does not allow for.
    """

    def __init__(
        self,
        problem: NormalForm,
        repair: bool = True,
        precondition: bool = True,
        si_units: bool = False,
        steered: bool = False,
    ) -> None:
        self.problem, self.repair = problem, repair
        self._precondition, self._si_units = precondition, si_units
        self._steered = steered and worth_steering(problem)
        self._compile(beam_powers(problem))

    def refit(self, point: Point) -> None:
        """Take the beams' powers from `point`, but none too small to grow again."""
        if not self.program.allocated:
            return
        sizes = beam_powers(self.problem)
        for variable in set(sizes) - {cascade.theta for cascade in self.problem.cascades}:
            x = point[variable.name].reshape(variable.rows, -1)
            found = (
                x.trace().real if isinstance(variable, Covariance) else np.sum(np.abs(x) ** 2, 0)
            )
            sizes[variable] = np.maximum(found, sizes[variable] / 10)
        self._compile(sizes)

    def _compile(self, sizes: dict[Variable, Array]) -> None:
        problem, precondition, si_units = self.problem, self._precondition, self._si_units
        beams: list[Beam] = []
        for variable, powers in sizes.items():
            if si_units:
                powers = np.full(variable.columns, variable.rows)
            alike = isotropic(problem, variable)
            # Mixing the antennas would rule out projecting each onto its own limit.
            mixable = alike or (problem.sense == "min" and not problem.equalities.any())
            # Each beam's own axes cost more than they save at the largest sizes, or do not fit.
            fits = (
                variable.size * (min(variable.rows, variable.columns) if alike else variable.rows)
                <= _AXES
            )
            if precondition and mixable and fits and on_fixed_channels(problem, variable):
                bases = whitened_bases(problem, variable, powers, channel_span(problem, variable))
            else:
                bases = [Basis(np.full(variable.rows, np.sqrt(power))) for power in powers]
            for column, basis in enumerate(bases):
                side, width = len(basis.lengths), 1
                if isinstance(variable, Covariance):
                    # With m rows in all, some optimal covariance has a rank of at most sqrt(m).
                    rows = len(problem.rows) + sum(map(len, problem.objective_parts))
                    width = min(side, math.isqrt(rows))
                basis = replace(basis, lengths=basis.lengths / np.sqrt(side * width))
                start, mixed = beams[-1].stop if beams else 0, basis.axes is not None and not alike
                beams.append(Beam(variable, column, basis, start, width, mixed))
        self.beams = beams
        self.program = assemble(
            problem, beams, repair=self.repair, si_units=si_units, steered=self._steered
        )

    @property
    def size(self) -> int:
        return self.program.size

    @property
    def has_equalities(self) -> bool:
        """Whether some equality is left for the search itself to meet."""
        return bool(self.program.roles[:, EQUALITY].any())

    @property
    def spans(self) -> dict[str, slice]:
        owned = {v.name: [b for b in self.beams if b.variable is v] for v in self.problem.variables}
        return {name: slice(beams[0].start, beams[-1].stop) for name, beams in owned.items()}

    def point(self, z: Array) -> Point:
        """The point that z stands for, in SI units."""
        if not self.repair:
            return self._point(z)
        repaired_cost(self.program, z)
        return self._repaired_point()

    def encode(self, point: Point) -> Array:
        """The z that comes closest to `point`."""
        z = np.zeros(self.size // 2, complex)
        for beam in self.beams:
            x = point[beam.variable.name].reshape(beam.variable.rows, -1)
            if isinstance(beam.variable, Covariance):
                values, vectors = np.linalg.eigh(x)
                x = (vectors * np.sqrt(values.clip(0)))[:, -beam.width :]
            else:
                x = x[:, beam.column, None]
            z[beam.start // 2 : beam.stop // 2] = beam.basis.coordinates(x).T.ravel()
        if not self._steered:
            return z.view(float)
        repaired_cost(self.program, z.view(float))  # for the channels at this setting
        return unsteered(self.program, z.view(float))

    def scores(self, z: Array) -> tuple[Array, Array]:
        """The objective and the violation of each repaired point."""
        objectives, violations = np.empty((2, len(z)))
        repaired_costs(self.program, z, objectives, violations)
        return objectives, violations

    def penalised(self, z: Array) -> tuple[float, float, float]:
        """The objective, the paper's penalty before its weight, and the largest violation."""
        return penalised_cost(self.program, z)

    def _repaired_point(self) -> Point:
        z = self.program.v[: self.size].copy()
        for (start, stop, _), power in zip(self.program.beams, self.program.p, strict=True):
            z[start:stop] *= np.sqrt(power)
        return self._point(z)

    def _point(self, z: Array) -> Point:
        columns: dict[str, list[Array]] = {variable.name: [] for variable in self.problem.variables}
        for beam in self.beams:
            x = beam.basis.expand(z[beam.start : beam.stop].view(complex).reshape(beam.width, -1).T)
            is_covariance = isinstance(beam.variable, Covariance)
            columns[beam.variable.name].append(x @ x.conj().T if is_covariance else x)
        return {v.name: np.hstack(columns[v.name]).reshape(v.shape) for v in self.problem.variables}
