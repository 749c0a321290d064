"""Zero-forcing and regularised points of any downlink: starts that stay good at high SNR."""

import math
from itertools import combinations

import numpy as np

from beamcompare import Problem, Unsupported
from beamcompare.compilers.scaling.scorer import Scorer
from beamcompare.compilers.scaling.space import SearchSpace, single
from beamcompare.options import Array, Point
from beamcompare.spec.atoms import MatMul
from beamcompare.spec.expression import Expression
from beamcompare.spec.graph import Tape
from beamcompare.spec.operators import shaped
from beamcompare.spec.variables import Variable
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.downlink import Downlink, downlink_of
from beamcompare.structure.entries import ONE, Traced, product_places
from beamcompare.structure.slots import Slots

from .._precoding.streams import Rule, Streams, unit

_RULES: tuple[Rule, ...] = ("rzf", "zf")
_SUBSETS = 3  # points returned that leave some streams out
_SCREENED = 2000  # sets of one size that are all looked at
_SNRS = np.logspace(-2, 6, 17)  # tried where the whole budget may not be best


def closed_form_points(problem: Problem, rng: np.random.Generator) -> list[Point]:
    """Up to five points, the best first: two for all streams, and the rest for subsets of them.

    A surface is set at random, and an analog stage to the phases of the channels. The points keep
    to the power limits, but may miss other constraints. With no downlink, there are none.
    """
    try:
        with np.errstate(all="ignore"):
            return _Candidates(problem, rng).best()
    except (Unsupported, ValueError, ArithmeticError):  # a failed factorisation is a ValueError
        return []


def random_raw(space: SearchSpace, rng: np.random.Generator) -> Point:
    """One raw point, drawn at random and moved onto its sets."""
    chart = space.chart()
    return single(space.projected(chart.points(rng.standard_normal((1, chart.size)) * 0.5**0.5)))


def _parts(link: Downlink) -> tuple[Expression | None, Slots]:
    """F and the slots of D, if the beams are F @ D; else None and the slots of the beams.

    Several arrays, such as subcarriers, may share F. Their parts of D then lie side by side too.
    """
    X, entries, sent = link.beams, link.entries, link.mask
    node, _ = entries.at(X.ids.max())
    if not isinstance(node, MatMul):
        return None, Slots(link, X)
    (F, D), at = node.args, X.ids.T[sent.T] - entries.of(node).flat[0]
    antennas, chains = F.shape[-2:]
    one_stage = F.size == antennas * chains and (sent.sum(axis=0) == antennas).all()
    if not one_stage or at.min() < 0 or (X.factors[sent] != 1).any():
        raise Unsupported("needs beams that all pass through one stage")
    rows, columns = product_places(node, at.reshape(-1, antennas))
    if (rows != np.arange(F.size).reshape(antennas, -1)).any() or (columns != columns[:, :1]).any():
        raise Unsupported("needs beams that are whole columns of a product")
    own = sent[::antennas].repeat(chains, axis=0)
    digital = entries.traced(D)[np.tile(columns[:, 0].T, (len(sent) // antennas, 1))]
    beams = Traced(np.where(own, digital.ids, ONE), digital.factors * own)
    return shaped(F, (antennas, chains)), Slots(link, beams)


class _Candidates:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.link = link = downlink_of(problem)
        self.space = space = SearchSpace(core_of(problem).problem)
        self.scorer = Scorer(space.problem)
        F, self.slots = _parts(link)
        self.raw = random_raw(space, rng) | self.slots.point(np.zeros(self.slots.mask.shape))
        self._quieten(F)
        self.streams = Streams.of(link, space.point(self.raw), link.mask)
        self.stage = self.whitening = np.eye(len(link.mask))
        if F is not None:
            self._through(F)
        self.budget = link.budgets.total

    def _quieten(self, F: Expression | None) -> None:
        """Turn further signals down, and shares of a rate up, for the projection to cut back."""
        shaping = [r.rows for r in self.link.receptions] + [F] * (F is not None)
        kept = {v.name for x in shaping if x for v in x.variables} | set(self.space.pinned)
        for v in self.space.variables:
            if v.name not in kept and not v.is_real:
                self.raw[v.name] = self.raw[v.name] * 1e-3
            elif v.name not in kept and v.low == 0 and v.high == np.inf:
                self.raw[v.name] = np.full(v.shape, 1e3 * self.space.sizes[v.name])

    def _through(self, F: Expression) -> None:
        """Point the chains of the stage F at the streams in turn, the strongest first."""
        antennas, chains = F.shape
        arrays = len(self.link.mask) // antennas
        if isinstance(F, Variable) and not F.is_real:
            modes = (self.streams.modes * self.link.mask).reshape(arrays, antennas, -1).sum(axis=0)
            order = np.argsort(-np.linalg.norm(modes, axis=0))[: F.columns]
            aimed = self.raw[F.name].copy()
            if F.mask is not None:  # a chain with antennas of its own may repeat a stream
                order = np.resize(order, F.columns)
            aimed[:, : len(order)] = np.abs(aimed).max() * np.exp(1j * np.angle(modes[:, order]))
            self.raw[F.name] = aimed if F.mask is None else aimed * F.mask
            self.raw = single(self.space.projected({k: x[None] for k, x in self.raw.items()}))
        point = self.space.point(self.raw)
        stage = Tape(F).at(point)[F][0]
        # Whitening makes the digital beams' power the power sent.
        if (self.slots.mask.sum(axis=0) == chains).all():
            _, singular, back = np.linalg.svd(stage, full_matrices=False)
            scales = np.where(singular > 1e-8 * singular[0], 1 / singular, 0)
            whitening = (back.conj().T * scales) @ back
        else:
            whitening = np.diag(1 / np.linalg.norm(stage, axis=0))
        self.whitening = np.kron(np.eye(arrays), whitening)
        self.stage = np.kron(np.eye(arrays), stage @ whitening)
        self.streams = Streams.of(self.link, point, self.slots.mask, self.stage)

    def best(self) -> list[Point]:
        everyone, *subsets = self._subsets()
        if not everyone.any():
            return []
        full = [self._tuned(everyone, rule) for rule in _RULES]
        parts = [min((self._tuned(s, r) for r in _RULES), key=_rank) for s in subsets]
        # Leaving a stream out is no use where that breaks its floor, or zeroes the objective.
        allowed = min(map(_rank, full))[0]
        parts = [part for part in parts if part[0][0] <= allowed and part[0][1]]
        chosen = sorted([*full, *sorted(parts, key=_rank)[:_SUBSETS]], key=_rank)
        points = [self.space.point(raw) for (violation, _), raw in chosen if violation < np.inf]
        return [point for point in points if all(np.isfinite(x).all() for x in point.values())]

    def _subsets(self) -> list[Array]:
        """Which streams are on: all, and then sets of strong and nearly orthogonal ones."""
        modes, messages = self.streams.modes, self.streams.messages
        everyone = np.asarray(modes.any(axis=0))
        common = [k for m in messages if len(m.decoders) > 1 and not m.victims for k in m.streams]
        own = [k for k in np.flatnonzero(everyone).tolist() if k not in common]
        if len(own) < 5:
            sets = [each for size in range(len(own)) for each in combinations(own, size)]
        else:
            sets = _greedy(modes, own) + _screened(modes, own, self.budget)
        found = {everyone.tobytes(): everyone}
        for chosen in sets:
            on = np.zeros_like(everyone)
            for m in messages:  # a user's streams take its strongest modes
                on[m.streams[: len(set(m.streams) & {*chosen, *common})]] = True
            if (on := on & everyone).any():
                found[on.tobytes()] = on
        return list(found.values())

    def _tuned(self, on: Array, rule: Rule) -> tuple[tuple[float, float], Point]:
        """The standing and the raw point of the best of several splits and levels of power."""
        strength = np.sum(np.abs(self.streams.modes[:, on]) ** 2, axis=0).mean()
        totals = _SNRS * on.sum() / strength
        if np.isfinite(self.budget):
            totals = np.r_[totals[totals < self.budget], self.budget]
        nominal = self.budget if np.isfinite(self.budget) else 10 * on.sum() / strength
        W, modes = self.streams.directions(rule, on * nominal / on.sum())
        gains = np.where(on, np.abs(np.sum(modes.conj() * W, axis=0)) ** 2, 0)
        splits = [on * 1.0, np.where(gains > 0, 1 / gains, 0), _water_filled(gains, nominal)]
        if (layers := self._layers()).any():
            steps = (1e-6, 3, 10, (1 + nominal * strength) ** (1 / (1 + layers.max())))
            splits += [split * step**layers for split in splits[:2] for step in steps]
        shares = np.array([split / split.sum() for split in splits if split.any()])
        beams = W * np.sqrt(totals[:, None, None] * shares).reshape(-1, 1, len(on))
        loads = np.sum(np.abs(self.stage @ beams) ** 2, axis=2) @ self.link.budgets.rows.T
        beams = beams / np.sqrt(loads.max(axis=1, initial=1.0))[:, None, None]
        pinned = self.space.pinned  # nothing moves these, so one copy serves every candidate
        raw = {k: x[None].repeat(1 if k in pinned else len(beams), 0) for k, x in self.raw.items()}
        raw = self.space.projected(raw | self.slots.point(self.whitening @ beams))
        costs, violations = self.scorer.standing(raw)
        k = int(np.lexsort((costs, violations))[0])
        return (violations[k], costs[k]), single(raw, k)

    def _layers(self) -> Array:
        """For each stream, how many layers of streams are decoded after it is cancelled."""
        messages, later = self.streams.messages, np.zeros(self.link.mask.shape[1])
        for m in messages:
            later[m.streams] = sum(
                other.streams[0] in m.hears and m.streams[0] not in other.hears
                for other in messages
            )
        return np.unique(later, return_inverse=True)[1]


def _rank(candidate: tuple[tuple[float, float], Point]) -> tuple[float, float]:
    return candidate[0]


def _greedy(modes: Array, streams: list[int]) -> list[tuple[int, ...]]:
    """From each of the three strongest streams, add the one with most outside the others' span."""
    sets = []
    for first in sorted(streams, key=lambda k: -np.linalg.norm(modes[:, k]))[:3]:
        chosen, rest = [first], modes
        while len(chosen) < min(len(streams) - 1, len(modes)):
            axis = unit(rest[:, chosen[-1:]])
            rest = rest - axis @ (axis.conj().T @ rest)
            left = np.linalg.norm(rest, axis=0)
            chosen.append(max((k for k in streams if k not in chosen), key=left.__getitem__))
        sizes = {1, len(chosen) // 2, len(chosen) - 1, len(chosen)}
        sets += [tuple(chosen[:size]) for size in sorted(sizes)]
    return sets


def _screened(modes: Array, streams: list[int], budget: float) -> list[tuple[int, ...]]:
    """Of each size with few enough sets, those with the best MMSE rates at equal powers."""
    gram, sets = modes.conj().T @ modes, list[tuple[int, ...]]()
    for size in range(2, min(len(streams) - 1, len(modes)) + 1) if np.isfinite(budget) else ():
        if math.comb(len(streams), size) <= _SCREENED:
            every = np.array(list(combinations(streams, size)))
            errors = np.linalg.inv(
                np.eye(size) + budget / size * gram[every[:, :, None], every[:, None]]
            )
            losses = np.log(np.abs(errors.diagonal(axis1=1, axis2=2))).sum(axis=1)
            sets += map(tuple, every[np.argsort(losses)[:3]].tolist())
    return sets


def _water_filled(gains: Array, total: float) -> Array:
    floors = np.where(gains > 0, 1 / gains, np.inf)
    floors = floors - floors.min()
    level = ((total + np.cumsum(np.sort(floors))) / np.arange(1, len(gains) + 1)).min()
    return np.where(level > floors, level - floors, 0.0)
