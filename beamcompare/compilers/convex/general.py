"""The relaxation of any problem that has one: its CVXPY model, and the way back to a point."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from ...errors import InputError
from ...spec.arrays import Array, Point
from ...spec.atoms.atom import adjoint
from ...spec.graph import generic_points, unit_seeds
from ...spec.models import rayleigh
from ...spec.problem import Objective, Problem
from ...spec.variables import Covariance, Variable
from ...structure.canonical.core import core_of
from ...structure.convexity.ratios import RatioRelaxation
from ...structure.convexity.relaxation import Block, ConvexRelaxation, relaxed
from ...verifier.best import Best
from ...verifier.tangent import Tangent
from ..scaling.scorer import Scorer
from ..scaling.space import SearchSpace, single
from .exact import ExactModel
from .ranks import reweighted, spectral_factor
from .restoration import held_at, restore
from .solvers import solve_model, solver_of

_NEGLIGIBLE = 1e-6
_BATCH = 100
_HALVINGS = 28
_DOUBLINGS = 5  # further, larger steps, for a point whose size the relaxation leaves open


class RelaxedForm:
    """`model` is the problem itself if that is convex, and otherwise its relaxation.

    That of a ratio has a model for each level, which `posing` gives.
    """

    def __init__(
        self,
        problem: Problem,
        relaxation: ConvexRelaxation | RatioRelaxation,
        backend: str = "auto",
    ) -> None:
        self._ratios = relaxation if isinstance(relaxation, RatioRelaxation) else None
        self.relaxed = relaxation.lifted if isinstance(relaxation, RatioRelaxation) else relaxation
        self._backend = backend
        self._problem, self._space = problem, SearchSpace(core_of(problem).problem)
        self._scales, self.near = self._guess()
        self._exact = ExactModel(self.relaxed.problem, self._scales, self.near, backend)

    @property
    def model(self) -> cp.Problem:
        return self._exact.model

    def posing(self, convex: Problem) -> "RelaxedForm":
        """A form in the same sizes, for another convex problem in the relaxation's variables."""
        form = copy(self)
        form.relaxed = replace(self.relaxed, problem=relaxed(convex).problem)
        form._scales, form.near = dict(self._scales), dict(self.near)
        form._exact = ExactModel(form.relaxed.problem, form._scales, form.near, self._backend)
        return form

    def _guess(self) -> tuple[dict[str, Any], Point]:
        space, relaxed = self._space, self.relaxed
        scales: dict[str, Any] = space.scales()
        origin = space.chart().origin
        sizes = np.concatenate(
            [np.zeros(0), *(np.full(v.size, space.sizes[v.name]) for v in relaxed.beams)]
        )
        for block in relaxed.blocks:
            lengths = np.sqrt(sum(sizes[group] ** 2 for group in block.groups))
            lengths = np.r_[lengths, [1.0] * block.affine]
            if (N := relaxed.spans.get(block.matrix.name)) is not None:
                lengths = np.linalg.norm(lengths[:, None] * N, axis=0)
            scales[block.matrix.name] = np.diag(lengths)
        near = {}
        for v in relaxed.problem.variables:
            if isinstance(v, Covariance):
                T = scales[v.name] = (
                    scales[v.name]
                    if np.ndim(scales[v.name])
                    else scales[v.name] * v.rows**0.5 * np.eye(v.rows)
                )
                near[v.name] = T @ T + 0j
            else:
                plain = Variable(v.name, v.shape, v.is_real, mask=v.mask)
                near[v.name] = origin.get(
                    v.name, 2 * scales[v.name] * generic_points([plain])[v.name][0]
                ) + np.zeros(v.shape)
        return scales, near

    def solve(self, equilibrate: bool = True) -> bool:
        """Solve the model, and say whether that gave an answer."""
        return solve_model(self.model, self._backend, 1e-10, equilibrate)

    @property
    def stalled(self) -> bool:
        """Whether Clarabel stopped without a verdict, on a model that has no matrices.

        Its own equilibration does that to hundreds of exponential cones under one budget.
        """
        has_matrices = any(isinstance(v, Covariance) for v in self.relaxed.problem.variables)
        has_verdict = self.model.status in (cp.OPTIMAL, *cp.settings.INF_OR_UNB)
        return solver_of(self._backend) == "CLARABEL" and not (has_matrices or has_verdict)

    def rescale(self) -> None:
        """Build the model again, in the sizes of its solution; or far larger, if it found none."""
        self.resize(self._exact.solution())
        self._exact = ExactModel(self.relaxed.problem, self._scales, self.near, self._backend)

    def resize(self, found: Point | None) -> None:
        """Size the models to come by the point `found`; or far larger, without one."""
        variables = self.relaxed.problem.variables
        matrices = [v for v in variables if isinstance(v, Covariance)]
        if found is None:
            found = self.near | {X.name: 1e4 * self.near[X.name] for X in matrices}
        largest = max((np.abs(found[X.name].trace()) for X in matrices), default=0.0)
        for v in variables:
            x = found[v.name]
            if isinstance(v, Covariance):
                values, axes = np.linalg.eigh(x)
                values = values.clip(0) + 1e-3 * values[-1].clip(0) + 1e-8 * largest + 1e-300
                self._scales[v.name] = axes * np.sqrt(values)
                x = (axes * values) @ adjoint(axes)
            elif v.bounds is not None:
                x = 0.999 * np.clip(x, *v.bounds) + 0.001 * self.near[v.name]
            if not (isinstance(v, Covariance) or np.isfinite(v.high - v.low)):
                self._scales[v.name] = max(np.abs(x).max(), 1e-3 * np.max(self._scales[v.name]))
            self.near[v.name] = x

    def certificate(self) -> Tangent | None:
        return self._exact.certificate()

    def contradiction(self) -> Tangent | None:
        """Evidence that no point is feasible, if the model of least violation gives any."""
        exact = ExactModel(self.relaxed.problem, *self._guess(), self._backend, infeasibility=True)
        return exact.certificate() if solve_model(exact.model, self._backend, 1e-10) else None

    def solution(self) -> Point:
        if (found := self._exact.solution()) is None:
            raise InputError("the model has no solution yet; call form.model.solve() first.")
        return found

    def value(self) -> float:
        """The relaxation's objective, in the core's units."""
        if self._ratios:
            return self._ratios.objective(self._ratios.worst_at(self.solution()))
        problem = self.relaxed.problem
        return float(problem.tape.at(self.solution())[problem.objective].item())

    def rank(self, negligible: float = _NEGLIGIBLE) -> int | None:
        """The largest rank among the matrices that stand for one beam."""
        spectra = (
            np.linalg.eigvalsh(self.solution()[b.matrix.name])
            for b in self.relaxed.blocks
            if len(b.groups) == 1
        )
        return max(
            (int(np.sum(values > negligible * values[-1])) for values in spectra), default=None
        )

    def point(self) -> Point:
        """The best rounding of the solved model, in SI units."""
        best = Best(self._problem)
        best.offer(self.rounded(np.random.default_rng(0), 200)[1])
        if best.violation:
            restore(best, best.point, self.value())
        assert best.point is not None
        return best.point

    def rounded(
        self, rng: np.random.Generator, samples: int, reduce: bool = True
    ) -> tuple[str, Point]:
        """The best of the candidates, each scaled to just meet the demands, and how it was made."""
        scorer = Scorer(self._space.problem)
        found: list[tuple[float, float, int, str, Point]] = []
        for how, raw in self._candidates(rng, samples, reduce):
            scorer.calibrate(scorer.tape.run(raw))
            raw, cost, violation = self._stretched(scorer, raw)
            k = np.lexsort((cost, violation))[0]
            found.append((violation[k], cost[k], len(found), how, single(raw, k)))
        *_, how, best = min(found)
        return how, self._space.point(best)

    def lowered(self) -> Point | None:
        """The beams of an optimum of rank one, if further solves on the optimal face find one."""
        problem, latest = self.relaxed.problem, self.solution()
        # By name, since a matrix with a null has given way to a smaller one.
        names = {block.matrix.name for block in self.relaxed.blocks if len(block.groups) == 1}
        matrices = [v for v in problem.variables if v.name in names]
        face = held_at(problem, problem.tape.at(latest)[problem.objective].item())

        def minimise(weights: list[Array]) -> list[Array] | None:
            nonlocal latest
            costs = [(X * C.conj()).sum().real for X, C in zip(matrices, weights, strict=True)]
            objective = Objective(sum(costs[1:], costs[0]), "min")
            convex = Problem.of(objective, face, problem.variables)
            exact = ExactModel(convex, self._scales, self.near, self._backend)
            if not solve_model(exact.model, self._backend, 1e-10):
                return None
            latest = exact.solution() or latest
            return [latest[X.name] for X in matrices]

        if (self.rank() or 1) == 1 or not reweighted([latest[X.name] for X in matrices], minimise):
            return None
        return self._space.point(single(self._raw(latest, None, 1)))

    def _candidates(
        self, rng: np.random.Generator, samples: int, reduce: bool
    ) -> Iterator[tuple[str, Point]]:
        solution, blocks = self.solution(), self.relaxed.blocks
        yield (
            "principal eigenvector" if blocks else "convex as it stands",
            self._raw(solution, None, 1),
        )
        if (self.rank() or 1) > 1 and reduce:
            for sink in (v for v in self.relaxed.problem.variables if isinstance(v, Covariance)):
                yield "rank reduction", self._raw(self._signal_only(solution, sink), None, 1)
            yield "spectral factorisation", self._raw(solution, None, 1, spectral=True)
        for done in range(0, samples if blocks and self.rank() != 1 else 0, _BATCH):
            yield "Gaussian randomisation", self._raw(solution, rng, min(_BATCH, samples - done))

    def _raw(
        self, solution: Point, rng: np.random.Generator | None, count: int, spectral: bool = False
    ) -> Point:
        """Raw points whose beams are the strongest eigenvectors, or with `rng`, Gaussian draws.

        With `spectral`, each matrix that stands for one beam gives its spectral factor.
        """
        relaxed, solution = self.relaxed, self.relaxed.widened(solution)
        entries = np.zeros((count, relaxed.edges[-1]), complex)
        for block in relaxed.blocks:
            X = solution[block.matrix.name]
            if spectral and len(block.groups) == 1 and not block.affine:
                entries[:, block.groups[0]] = spectral_factor(X)
                continue
            for group, x in zip(block.groups, _beams(block, X, rng, count), strict=True):
                entries[:, group] = x
        parts = np.split(entries, relaxed.edges[1:-1], axis=1)
        beams = {
            v.name: x.reshape(-1, *v.shape) for v, x in zip(relaxed.beams, parts, strict=False)
        }
        others = self._space.raw(solution)
        return {
            v.name: beams[v.name] if v.name in beams else others[v.name][None].repeat(count, 0)
            for v in self._space.variables
        }

    def _signal_only(self, solution: Point, sink: Covariance) -> Point:
        """Keep of each beam the part X h / sqrt(h^H X h), and hand the rest to `sink`.

        That changes nothing if only one receiver h tells the beam from the sink.
        """
        problem, moved = self.relaxed.problem, dict(solution)
        seeds = {
            x: unit_seeds(x).sum(axis=0)[None]
            for c in problem.constraints.values()
            for x in [c.left]
            if x.variables
        }
        slopes = problem.tape.pull(problem.tape.at(solution), seeds)
        for X in (b.matrix for b in self.relaxed.blocks if len(b.groups) == 1):
            if X is not sink and X.shape == sink.shape and X in slopes:
                h = np.linalg.svd(slopes[X][0] - (slopes[sink][0] if sink in slopes else 0)).U[
                    :, :1
                ]
                w = solution[X.name] @ h
                moved[X.name] = w @ adjoint(w) / max(np.vdot(h, w).real, 1e-300)
                moved[sink.name] = moved[sink.name] + solution[X.name] - moved[X.name]
        return moved

    def _stretched(self, scorer: Scorer, raw: Point) -> tuple[Point, Array, Array]:
        """Each point with its signals scaled by the common factor that serves best."""
        space = self._space
        signals = [v.name for v in space.variables if not (v.is_real or v.name in space.pinned)]
        scale_free = self._ratios is not None and self._ratios.scale_free
        powers = [v.name for v in space.variables if v.is_real and scale_free]

        def tried(factors: Array) -> tuple[Point, Array, Array]:
            scaled = {n: raw[n] * factors.reshape(-1, *[1] * (raw[n].ndim - 1)) for n in signals}
            scaled |= {
                n: raw[n] * factors.reshape(-1, *[1] * (raw[n].ndim - 1)) ** 2 for n in powers
            }
            return (moved := space.projected(raw | scaled)), *scorer.standing(moved)

        best = np.ones(len(next(iter(raw.values()))))
        _, cost, violation = tried(best)
        # A solver's answer needs only the smallest steps; a random draw, the largest. Each is half
        # the last, in the logarithm, so that the rest together can take it back.
        for step in np.exp(2.0 ** -np.arange(-_DOUBLINGS if scale_free else 0, _HALVINGS)):
            for factors in (best * step, best / step):
                _, new_cost, new_violation = tried(factors)
                # Without a scale, a change in the cost is only rounding error.
                cheaper = (new_violation <= violation) & (new_cost < cost) & (not scale_free)
                better = (new_violation < violation * (1 - 1e-3)) | cheaper
                best, cost = np.where(better, factors, best), np.where(better, new_cost, cost)
                violation = np.where(better, new_violation, violation)
        return tried(best)


def _beams(block: Block, X: Array, rng: np.random.Generator | None, count: int) -> Array:
    """(groups, count, entries)."""
    values, axes = np.linalg.eigh(X)
    V, groups = (axes * np.sqrt(values.clip(0)))[:, ::-1], len(block.groups)
    if rng is None:
        x = np.pad(V, ((0, 0), (0, groups))).T[:groups, None]
    else:
        x = rayleigh(rng, groups, count, len(V)) @ (V @ adjoint(axes[:, ::-1])).T
        x *= np.linalg.norm(V) / (np.linalg.norm(x, axis=(0, 2), keepdims=True) + 1e-300)
    return np.asarray(x[..., :-1] / (x[..., -1:] + 1e-300) if block.affine else x)
