"""How far a tangent can fall within a region, which need not be evidently bounded.

A solver's multipliers leave the tangent a slight slope, and along an unbounded direction any slope
is too much. So multiples of inequalities that hold in the region are added to the tangent until
it is flat in those directions. Each costs its multiple of the inequality's room. What slope is
left falls only as far as a box, or the largest trace of a covariance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..spec.arrays import Array, Point
from ..spec.graph import Tape, Values
from ..spec.variables import Covariance
from ..structure.convexity.regions import Region, deficit, hermitian_part
from .cuts import ROUNDING, Coordinates, Cuts, CutsNearby, cuts_at

_INDEPENDENT = 1e-12  # the least singular value that counts, relative to the largest
_MARGIN = 1e-3  # the relative error of multiples, at that condition number
_LEAST_ROOM = 1e-4  # that a row is weighed by, relative to the size of its terms
_NOISE = 1e-13  # a multiple this far below the largest is rounding error
_STEPS = 10.0 ** np.arange(-4, 9, 2)  # to other tangents, relative to the variable's size
_ROUNDS = 12  # of further tangents
_MAX_AXES = 400  # along each of which tangents are taken


def largest_fall(
    region: Region, point: Point, tape: Tape, seeds: Values, weights: list[Array]
) -> float:
    """The most that the tangent at `point` to the function with `seeds` on `tape` falls.

    `weights` are those of the objective and of each constraint, and none of an inequality's is
    negative.

    Premises: the region's problem is convex, and `point` is within its variables' domains. Along a
    direction that nothing limits on both sides, a slope counts as none if it is within the rounding
    error of its own terms. The result is then exact for data that differ by that error.
    """
    coordinates, values = Coordinates(region.problem.variables), tape.at(point)
    slope = coordinates.rows(tape.pull(values, seeds), 1)[0]
    if not np.isfinite(slope).all():
        return np.inf
    x0 = coordinates.rows({v: point[v.name] for v in coordinates.spans}, 1)[0]
    box = _Box.of(region, coordinates, x0)
    flat, cost, left = np.zeros(len(x0), bool), 0.0, slope
    # Making some entries flat may tilt another towards its open side.
    while (falling := box.falls_without_end(left)).any():
        flat |= falling | box.is_free
        gross = coordinates.rows(_gross_slopes(tape, values, seeds), 1)[0]
        seen = {v for v, span in coordinates.spans.items() if flat[span].any()}
        cuts = Cuts.joined([cuts_at(region, point, coordinates, seen), box.cuts(flat)])
        nearby = CutsNearby(region, coordinates, weights)
        if (found := _flattened(slope, gross, flat, cuts, nearby, box)) is None:
            return np.inf
        left, cost = found
    fall, slopes = cost + box.fall(left), coordinates.arrays(left[None])
    for Z in (v for v in coordinates.spans if isinstance(v, Covariance)):
        G = hermitian_part(slopes[Z.name][0])
        fall += np.sum(G.conj() * point[Z.name]).real
        if below_zero := deficit(G):
            fall += below_zero * region.trace_caps[Z]
    return float(fall)


@dataclass(frozen=True, eq=False)
class _Box:
    """How far each coordinate can move `down` and `up` from `x0` in the region, and its `units`.

    Those of a covariance are dealt with elsewhere, and stand still here.
    """

    x0: Array
    down: Array
    up: Array
    units: Array

    @classmethod
    def of(cls, region: Region, coordinates: Coordinates, x0: Array) -> "_Box":
        down, up, units = np.zeros((3, len(x0)))
        for v, span in coordinates.spans.items():
            if not isinstance(v, Covariance):
                low, high = (np.ravel(end) for end in region.boxes.get(v, (-np.inf, np.inf)))
                free = np.resize(True if v.mask is None else v.mask, len(x0[span]))
                down[span] = np.where(free, x0[span] - low, 0)
                up[span] = np.where(free, high - x0[span], 0)
                units[span] = np.abs(x0[span]).max() or 1.0
        return cls(x0, down, up, units)

    @property
    def is_free(self) -> Array:
        return np.asarray(np.isinf(self.down) & np.isinf(self.up))

    def _reach(self, slope: Array) -> Array:
        return np.where(slope > 0, self.down, np.where(slope < 0, self.up, 0.0))

    def falls_without_end(self, slope: Array) -> Array:
        return np.asarray(np.isinf(self._reach(slope)))

    def fall(self, slope: Array) -> float:
        return float(np.abs(slope) @ self._reach(slope))

    def cuts(self, chosen: Array) -> Cuts:
        """The finite sides of the `chosen` coordinates, each of which has at most one."""
        (places,) = np.nonzero(chosen & ~self.is_free)
        slopes = np.zeros((len(places), len(self.x0)))
        slopes[np.arange(len(places)), places] = np.where(np.isfinite(self.up[places]), 1, -1)
        return Cuts.of(slopes, np.minimum(self.down, self.up)[places], self.units[places])

    def steps(self, directions: Array) -> Array:
        """The same steps, cut short of the sides. No variable then leaves its bounds."""
        return np.asarray(directions.clip(-self.down.clip(0) / 2, self.up.clip(0) / 2))


def _flattened(
    slope: Array, gross: Array, flat: Array, cuts: Cuts, nearby: CutsNearby, box: _Box
) -> tuple[Array, float] | None:
    """The slope once multiples of cuts have cancelled its `flat` entries, and what they cost.

    Where the cuts leave a direction open, tangents from further along it are added.
    """
    for attempt in range(_ROUNDS):
        multiples, is_exact, open_direction = _multiples(cuts, slope, flat)
        left = slope + multiples @ cuts.slopes
        rounding = ROUNDING * (gross + np.abs(multiples) @ np.abs(cuts.slopes))
        if is_exact or (np.abs(left) <= rounding)[flat].all():
            cost = np.abs(multiples) @ (cuts.room + _MARGIN * _weights(cuts))
            return np.where(flat, 0.0, left), float(cost)
        if not (longest := np.abs(open_direction / box.units[flat]).max()) > 0:
            break
        steps = np.zeros((len(_STEPS), len(slope)))
        steps[:, flat] = np.outer(_STEPS, open_direction / longest)
        if not attempt and flat.sum() <= _MAX_AXES:
            axes = np.zeros((flat.sum(), len(slope)))
            axes[:, flat] = np.diag(_STEPS[1] * box.units[flat])
            steps = np.vstack([steps, axes, -axes])
        cuts = Cuts.joined([cuts, nearby.at(box.x0, box.steps(steps))])
    return None


def _weights(cuts: Cuts) -> Array:
    """A unit for each row, in which small multiples are cheap ones."""
    weights = cuts.room + _LEAST_ROOM * cuts.sizes
    return np.where(weights > 0, weights, weights.max(initial=0) or 1.0)


def _multiples(cuts: Cuts, slope: Array, flat: Array) -> tuple[Array, bool, Array]:
    """Multiples of the cuts that cancel as much as they can of the slope's `flat` entries.

    Those of one-sided cuts are not negative. Also whether the two-sided cuts span every direction,
    so that exact multiples lie next to these; and the direction in which what is left falls.
    """
    weights = _weights(cuts)
    A = cuts.slopes[:, flat] / weights[:, None]
    lengths = np.linalg.norm(A[cuts.two_sided], axis=0)
    lengths = np.where(lengths > 0, lengths, np.linalg.norm(A, axis=0))
    lengths = np.where(lengths > 0, lengths, 1.0)
    A, target = A / lengths, -slope[flat] / lengths
    U, singular, axes = np.linalg.svd(A[cuts.two_sided], full_matrices=False)
    rank = int(np.sum(singular > _INDEPENDENT * singular.max(initial=0)))
    inverse, span = U[:, :rank] / singular[:rank] @ axes[:rank], axes[:rank]
    multiples, one_sided = np.zeros(len(A)), np.flatnonzero(~cuts.two_sided)

    def beyond_span(x: Array) -> Array:
        return np.asarray(x - x @ span.T @ span)

    if rank < len(target) and len(one_sided):
        rows = beyond_span(A[one_sided])
        # A row that lies within the span has only rounding error beyond it.
        useful = np.linalg.norm(rows, axis=1) > _INDEPENDENT * np.linalg.norm(A[one_sided], axis=1)
        multiples[one_sided[useful]] = _nonnegative_fit(rows[useful], beyond_span(target))
    used = np.flatnonzero(multiples)
    for _ in range(3):  # iterative refinement, so that even the small entries cancel
        if len(used):
            rest = beyond_span(target - multiples @ A)
            step = np.linalg.lstsq(beyond_span(A[used]).T, rest, rcond=None)[0]
            multiples[used] = (multiples[used] + step).clip(0)
        multiples[cuts.two_sided] += inverse @ (target - multiples @ A)
    if rank < len(target):
        multiples[np.abs(multiples) < _NOISE * np.abs(multiples).max(initial=0)] = 0
    return multiples / weights, rank == len(target), (target - multiples @ A) / lengths


def _nonnegative_fit(rows: Array, target: Array) -> Array:
    """Multiples of the rows, none negative, whose sum is nearest to `target`."""
    if not (len(rows) and (size := np.linalg.norm(target)) > 0 and np.isfinite(size)):
        return np.zeros(len(rows))
    try:
        return np.asarray(size * nnls(rows.T, target / size, maxiter=30 * len(rows))[0])
    except (RuntimeError, ValueError):  # it ran out of iterations, or the evidence overflowed
        return np.zeros(len(rows))


def _gross_slopes(tape: Tape, values: Values, seeds: Values) -> Values:
    """How large each variable's slope would be if no terms cancelled, in both its parts."""
    gross = {x: np.abs(seed) for x, seed in seeds.items()}
    for atom in reversed(tape.atoms):
        if atom not in gross:
            continue
        args = [np.abs(values[x]) if atom.curvature == "linear" else values[x] for x in atom.args]
        for which, arg in enumerate(atom.args):
            if arg.variables:
                part = np.abs(atom.pull(which, gross[atom], values[atom], *args))
                spread = tuple(k for k, n in enumerate(arg.shape, 1) if n != part.shape[k])
                gross[arg] = gross.get(arg, 0) + part.sum(spread, keepdims=True)
    return {v: np.nan_to_num(gross[v], posinf=0) * (1 + 1j) for v in tape.variables if v in gross}
