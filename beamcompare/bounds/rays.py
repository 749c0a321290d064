"""The search for a way along which the objective improves without end.

Some entries of a feasible point are multiplied by ten, again and again, and Gauss-Newton steps
restore the constraints each time. A problem looks unbounded if the gains do not die away and no
constraint stops the growth, over thirty decades or until the arithmetic gives out. That is
evidence and no proof, so it changes no status.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from ..compilers.scaling.chart import Chart
from ..compilers.scaling.scorer import Scorer
from ..compilers.scaling.space import SearchSpace, batch, single
from ..spec.arrays import Array, Point
from ..spec.atoms import Power, Square
from ..spec.constraints import Constraint
from ..spec.expression import Constant
from ..spec.problem import Objective, Problem
from ..structure.canonical.core import Core, core_of
from ..structure.restating.slacks import without_a_slack
from ..verifier.points import TOLERANCE, score

_DECADES = 30
_LEAST_DECADES = 5  # that count as evidence, where the arithmetic gives out
_SETTLING = 2  # decades, in which the objective may do anything
_FADED = 0.1  # of the first gain per decade
_CANCELLATION = 1e12  # between a row's terms and its limit, past which it cannot be checked
_RESTORING_STEPS = 40
_MARGIN = 1e-2  # by which a step aims inside an inequality
_PARTS = 8  # columns or entries of a variable that are tried alone

Group = dict[str, Array]  # for some variables, a flag on each entry that moves

_known: WeakKeyDictionary[Problem, tuple["_Search", "Ray | None"]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Ray:
    """The objective improves without end as the `variables` grow, or else as they shrink."""

    variables: tuple[str, ...]
    grows: bool


def endless_ray(problem: Problem, feasible: Point | None) -> Ray | None:
    """A ray from a guessed start, or else from a `feasible` point; None if none is found."""
    core = core_of(problem).problem
    best = core.objective.low if core.sense == "min" else core.objective.high
    if problem.has_callables or np.isfinite(core_of(problem).outer(best)):
        return None
    if np.isinf(best) and (change := without_a_slack(core)):  # the level need not grow as fast
        return endless_ray(change.problem, feasible)
    with np.errstate(all="ignore"):
        if problem not in _known:
            search = _Search(core_of(problem), problem.sign)
            rays = (search.ray(problem, start) for start in search.guesses())
            _known[problem] = search, next(filter(None, rays), None)
        search, ray = _known[problem]
        if ray is None and feasible:
            return search.ray(problem, search.of_usual_size(feasible))
    return ray


class _Search:
    """Points are the space's raw points."""

    def __init__(self, core: Core, sign: float) -> None:
        self.space = space = SearchSpace(core.problem)
        self.core, self.sign, self.scorer = core, sign, Scorer(space.problem)
        self.free = [v for v in space.variables if not (v.binary or v.name in space.pinned)]
        self.chart = space.chart()

    def guesses(self) -> Iterator[Point]:
        """A point of the usual size, and the same with its real entries on the other side."""
        z = np.abs(np.random.default_rng(0).standard_normal((1, self.chart.size)))
        for sign in (1, -1) if any(v.is_real for v in self.free) else (1,):
            yield single(self.space.projected(self.chart.points(sign * z)))

    def of_usual_size(self, point: Point) -> Point:
        """The raw point, shrunk if a solver has already run far along a ray."""
        raw = self.space.raw(point)
        endless = [v.name for v in self.free if not np.isfinite(v.high - v.low)]
        excess = max(
            (np.abs(raw[name]).max() / self.space.sizes[name] for name in endless), default=1
        )
        return raw | {name: raw[name] / max(1.0, excess / 10) for name in endless}

    def ray(self, problem: Problem, start: Point) -> Ray | None:
        for scorer, group, factor in self._ways(start):
            if end := self._follow(scorer, start, group, factor):
                found = score(problem, self.space.point(end))
                if found.worst[0] <= TOLERANCE and np.isfinite(found.objective):
                    return Ray(tuple(group), factor > 1)
        return None

    def _ways(self, start: Point) -> Iterator[tuple[Scorer, Group, float]]:
        """The constraints to keep, the entries to scale, and the factor."""
        groups = self._groups()
        for group, factor in product(groups, (10.0, 0.1)):
            if self._promises(start, group, factor):
                yield self.scorer, group, factor
        # SINRs level off as beams grow, unless the interference is held down too, by zero forcing.
        problem, values = self.space.problem, self.scorer.tape.at(start)
        held = {
            f"_denominator{k}": Constraint(x, "<=", Constant(2 * values[x][0]))
            for k, atom in enumerate(self.scorer.tape.atoms)
            if isinstance(atom, Power) and atom.exponent == -1 and (x := atom.args[0]).low > 0
        }
        if held:
            goal = Objective(problem.objective, problem.sense)
            scorer = Scorer(Problem.of(goal, problem.constraints | held, problem.variables))
            yield from (
                (scorer, group, 10.0) for group in groups if all(map(np.all, group.values()))
            )

    def _groups(self) -> list[Group]:
        """Each variable, all of them together, and single columns or entries."""
        whole = [{v.name: np.ones(v.shape, bool)} for v in self.free]
        together = [{name: flags for each in whole for name, flags in each.items()}]
        parts = [
            {v.name: np.broadcast_to(np.arange(v.shape[-1]) == k, v.shape)}
            for v in self.free
            if v.ndim and v.shape[-1] > 1
            for k in range(min(v.shape[-1], _PARTS))
        ]
        return whole + together * (len(whole) > 1) + parts

    def _scaled(self, raw: Point, group: Group, factor: float) -> Point:
        moved = {
            name: np.where(flags, factor * raw[name], raw[name]) for name, flags in group.items()
        }
        return single(self.space.projections.within_bounds(batch([raw | moved]), discrete=True))

    def _costs(self, points: list[Point]) -> Array:
        """The objective as it was written, signed to be minimised."""
        inner = self.scorer.tape.run(batch(points))[self.space.problem.objective]
        return np.ravel(self.sign * self.core.outer(inner))

    def _promises(self, start: Point, group: Group, factor: float) -> bool:
        """Whether the objective keeps improving, whatever the constraints say."""
        points = [self._scaled(start, group, factor**k) for k in range(_LEAST_DECADES + 1)]
        return _keeps_gaining(self._costs(points))

    def _follow(self, scorer: Scorer, raw: Point, group: Group, factor: float) -> Point | None:
        """The last feasible point on the way, if nothing ends it."""
        costs = [*self._costs([raw])]
        for decade in range(_DECADES):
            ahead = self._scaled(raw, group, factor)
            if _is_past_checking(scorer, ahead):
                # The gains must not fade in all the decades, at their pace in these.
                faded = _FADED ** (decade / _DECADES)
                lasting = decade >= _LEAST_DECADES and _keeps_gaining(np.array(costs), faded)
                return raw if lasting else None
            restored = self._restored(scorer, ahead, group, np.sqrt(factor) * _size(raw, group))
            if restored is None:
                return None
            raw = restored
            costs.extend(self._costs([raw]))
            if not _keeps_gaining(np.array(costs)):
                return None
        return raw

    def _restored(self, scorer: Scorer, raw: Point, group: Group, halfway: float) -> Point | None:
        """A feasible point near `raw`; None if that takes the group back past `halfway`."""
        tape, rows = scorer.tape, scorer.rows
        side = np.sign(_size(raw, group) - halfway)
        for _ in range(_RESTORING_STEPS):
            values = tape.at(raw)
            excess = (values[rows.lesser] - values[rows.greater])[0].real
            sizes = tape.magnitudes(values)
            units = rows.units(np.maximum(sizes[rows.lesser], sizes[rows.greater])[0])
            broken = np.where(rows.equal, np.abs(excess) > TOLERANCE / 10 * units, excess > 0)
            if not np.isfinite(excess).all() or np.sign(_size(raw, group) - halfway) != side:
                return None
            if not broken.any():
                return raw
            held = broken | rows.equal
            seeds = np.eye(len(rows))[held]
            slopes = tape.pull(values, {rows.lesser: seeds, rows.greater: -seeds})
            chart = Chart(self.free, {v.name: np.abs(raw[v.name]).max() or 1.0 for v in self.free})
            J = chart.slopes(slopes, len(seeds))
            lengths = np.linalg.norm(J, axis=1) + 1e-300
            if not np.isfinite(lengths).all():
                return None
            aims = (excess + _MARGIN * units * ~rows.equal)[held]
            step = np.linalg.lstsq(J / lengths[:, None], -aims / lengths)[0]
            moves = single(chart.points(step[None]))
            raw = self._scaled(raw | {name: raw[name] + moves[name] for name in moves}, {}, 1.0)
        return None


def _is_past_checking(scorer: Scorer, raw: Point) -> bool:
    """Whether the objective has overflowed, or a row is what is left of far larger terms."""
    tape, rows = scorer.tape, scorer.rows
    values = tape.at(raw)
    terms = tape.magnitudes(values)
    squares = (atom for atom in tape.atoms if isinstance(atom, Square))
    terms = tape.magnitudes(values, {atom: terms[atom.args[0]] ** 2 for atom in squares})
    sides = (rows.lesser, rows.greater)
    left = np.maximum(*(np.abs(values[side]) for side in sides))
    hidden = np.maximum(*(terms[side] for side in sides)) > _CANCELLATION * left
    unmet = rows.equal | (values[rows.lesser].real > values[rows.greater].real)
    overflowed = not np.isfinite(values[scorer.problem.objective]).all()
    return overflowed or bool((hidden & unmet & (rows.limits > 0)).any())


def _size(raw: Point, group: Group) -> float:
    return float(max(np.abs(raw[name][flags]).max() for name, flags in group.items()))


def _keeps_gaining(costs: Array, faded: float = _FADED) -> bool:
    """Whether the gain per decade has not faded, once it has settled. An overflow is a gain."""
    gains = -np.diff(costs[costs > -np.inf])[_SETTLING:]
    return bool(not np.isnan(costs).any() and (gains > faded * np.abs(gains[:1])).all())
