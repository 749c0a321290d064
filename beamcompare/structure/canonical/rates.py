"""Each rate as ln(1 + signal / (interference + noise)), or the same of matrices.

    log(total) - log(rest),  log(total / rest)  ->  log(1 + (total - rest) / rest)
    log(noise + signal)                         ->  log(noise) + log(1 + signal / noise)
    logdet(total) - logdet(rest)                ->  logdet(I + S^H rest^-1 S)

Two logarithms of opposite signs are paired where the one holds all the terms of the other. Each
term is proved never negative and the noise positive, so every logarithm has a value everywhere.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Extremum, Gram, Log, LogDet, MatrixRatio, Real
from ...spec.definiteness import is_semidefinite
from ...spec.expression import Expression
from ...spec.graph import ordered, places
from ...spec.problem import Problem
from ..entries import ONE, Entries, Traced, is_linear
from ..receptions import is_noise
from ..sparse import ROUNDING, Sums
from ..writing import array_of, vector_of
from .determinants import CovarianceSum
from .rewriting import holds, with_rule, with_swaps
from .sums import whole_sums

_Terms = Mapping[Hashable, float]


@dataclass(frozen=True, eq=False)
class _Rate:
    """The rate in nats of the terms `signal`, over `noise` (R, R) and the terms `interference`.

    A term is the number of a power or, if it is `of_matrices`, the key of a column of amplitudes.
    """

    signal: _Terms
    interference: _Terms
    noise: Array
    of_matrices: bool

    def less(self, other: "_Rate") -> "_Rate | None":
        """This rate less the `other`, if both are over noise alone and this has all its terms."""
        alike = self.of_matrices == other.of_matrices and self.noise.shape == other.noise.shape
        if not alike or self.interference or other.interference:
            return None
        signal = dict(self.signal)
        for term, weight in other.signal.items():
            if abs(signal.get(term, 0.0) - weight) <= ROUNDING * weight:
                del signal[term]
            elif signal.get(term, 0.0) > weight:
                signal[term] -= weight
            else:
                return None
        return _Rate(signal, other.signal, self.noise, self.of_matrices) if signal else None

    @property
    def key(self) -> Hashable:
        return (
            frozenset(self.signal.items()),
            frozenset(self.interference.items()),
            self.noise.tobytes(),
        )


@dataclass
class _Part:
    """`weight` times a `rate`. `written` is the entry that is already this rate, if one is."""

    weight: float
    rate: _Rate
    written: int | None = None


def with_rates_as_ratios(problem: Problem) -> Problem:
    has_logs = holds(problem, Log, LogDet)
    sums = [x for x in whole_sums(problem) if _may_change(x)] if has_logs else []
    if not sums:
        return problem
    reader = _Logarithms(Entries(problem.tape.nodes))
    read = {x: [reader.row(terms) for terms in reader.entries.sums(x)] for x in sums}
    read = {x: rows for x, rows in read.items() if any(parts for _, parts in rows)}
    rates = {p.rate.key: p.rate for rows in read.values() for _, parts in rows for p in parts}
    numbers = dict(zip(rates, reader.numbered(list(rates.values())), strict=True))
    swaps = {}
    for x, rows in read.items():
        for rest, parts in rows:
            for part in parts:
                _add(rest, numbers[part.rate.key], part.weight)
        swaps[x] = vector_of(reader.entries, [rest for rest, _ in rows]).reshape(x.shape)
    return with_swaps(problem, swaps)


def with_extremes_of_rates(problem: Problem) -> Problem:
    """ln(1 + the smallest SINR) as the smallest rate."""

    def swapped(node: Expression) -> Expression | None:
        if not (isinstance(node, Log) and node.shift and isinstance(x := node.args[0], Extremum)):
            return None
        return Extremum(Log(x.args[0], 1), x.side) if x.low >= 0 else None

    return with_rule(problem, swapped) if holds(problem, Extremum) else problem


def _may_change(x: Expression) -> bool:
    """A sum of rates with no negative weight, as the radio words make it, is in order."""
    logs = [node for node in ordered(x, opens=is_linear) if isinstance(node, Log | LogDet)]
    is_a_rate = [log.shift and (isinstance(log, LogDet) or log.low >= 0) for log in logs]
    return bool(logs) and (x.low < 0 or not all(is_a_rate))


def _add(terms: dict[int, float], number: int, weight: float) -> None:
    terms[number] = terms.get(number, 0.0) + weight


def _difference(a: Mapping[int, float], b: Mapping[int, float]) -> dict[int, float]:
    net = {number: a.get(number, 0.0) - b.get(number, 0.0) for number in {**a, **b}}
    return {k: weight for k, weight in net.items() if abs(weight) > ROUNDING * abs(a.get(k, 0.0))}


class _Logarithms:
    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self._columns: dict[Hashable, Traced] = {}
        self._fractions: dict[Expression, tuple[Sums, Sums]] = {}

    def row(self, terms: Mapping[int, float]) -> tuple[dict[int, float], list[_Part]]:
        """A sum, as the terms that stay as they are, and the rates that are to be written anew."""
        rest, parts = dict[int, float](), list[_Part]()
        terms, plain = self._without_noise(terms)
        for number, weight in terms.items():
            if found := self._parts(number):
                _add(rest, ONE, weight * found[0])
                parts += [_Part(weight * p.weight, p.rate, p.written) for p in found[1]]
            else:
                _add(rest, number, weight)
        parts += _paired(parts) + plain
        for part in (part for part in parts if part.written is not None):
            _add(rest, part.written or ONE, part.weight)
        return rest, [part for part in parts if part.written is None and part.weight]

    def _without_noise(self, terms: Mapping[int, float]) -> tuple[dict[int, float], list[_Part]]:
        """The other terms, and each ln(b + c) - ln(b) where c is a number, or b has no noise.

        Such are a rate over a share of the band, and one over a distance.
        """
        logs = {
            number: self.entries.sums(node.args[0])[place]
            for number, (node, place) in zip(terms, map(self.entries.at, terms), strict=True)
            if isinstance(node, Log) and not node.shift
        }
        rest, parts = dict(terms), []
        for total, denominator in product(logs, repeat=2):
            if not (total in rest and denominator in rest and rest[total] == -rest[denominator]):
                continue
            below = logs[denominator]
            signal = _difference(logs[total], below)
            unusual = ONE not in below or set(signal) == {ONE}
            if signal and unusual and all(map(self.entries.is_nonnegative, (signal, below))):
                rate = _Rate(dict(signal.items()), dict(below.items()), np.zeros((1, 1)), False)
                parts.append(_Part(rest.pop(total), rate))
                del rest[denominator]
        return rest, parts

    def _parts(self, number: int) -> tuple[float, list[_Part]] | None:
        """An entry that is a logarithm, as a constant plus rates over noise alone.

        ln((n + a) / (m + b)) = ln(n / m) + ln(1 + a / n) - ln(1 + b / m), and b may be missing.
        The mean square error's ln(1 - s / t) is such a quotient, (t - s) / t.
        """
        node, place = self.entries.at(number)
        if isinstance(node, LogDet) and node.shift:
            rate = self._of_matrix(node, place)
            in_order = is_semidefinite(node.args[0])
            return (0.0, [_Part(1.0, rate, number if in_order else None)]) if rate else None
        if not isinstance(node, Log):
            return None
        if node not in self._fractions:
            self._fractions[node] = self.entries.fractions(self.entries.sums(node.args[0]))
        top, bottom = (side[place] for side in self._fractions[node])
        is_the_mse = node.shift and max(top.values(), default=0) < 0 < len(bottom) - 1
        if is_the_mse:  # 1 - signal / total
            top = _difference(bottom, {number: -weight for number, weight in top.items()})
        elif node.shift:  # a quotient in ln(1 + a / b) is a rate already, and stays one term
            top, bottom = dict(self.entries.sums(node.args[0])[place]), {ONE: 1.0}
            _add(top, ONE, 1.0)
        constant, parts = 0.0, []
        for sign, total in ((1, top), (-1, bottom)):
            noise = total.get(ONE, 0.0)
            if not (noise > 0 and self.entries.is_nonnegative(total)):
                return None
            signal: _Terms = {k: weight / noise for k, weight in total.items() if k != ONE}
            written = number if node.shift and noise == 1 and not is_the_mse else None
            constant += sign * math.log(noise)
            parts += [_Part(sign, _Rate(signal, {}, np.eye(1), False), written)] * bool(signal)
        return constant, parts

    def _of_matrix(self, node: LogDet, matrix: int) -> _Rate | None:
        (X,) = node.args
        if isinstance(X, MatrixRatio):
            signal: CovarianceSum | None = CovarianceSum(
                np.zeros(1), [(np.ones((1, 1)), X.args[0])]
            )
            rest = CovarianceSum.of(X.args[1])
        else:
            signal, rest = CovarianceSum.of(X), CovarianceSum(np.eye(X.shape[-1]))
        if not (signal and rest) or signal.constant.any():
            return None
        side = rest.constant.shape[-2:]
        noise = np.broadcast_to(rest.constant, node.shape + side).reshape(-1, *side)[matrix]
        own, others = (self._by_columns(each, node, matrix) for each in (signal, rest))
        if not (own and is_noise(noise)) or min([*own.values(), *others.values()]) < 0:
            return None
        return _Rate(own, others, noise, True) if others or (noise == np.eye(*side)).all() else None

    def _by_columns(self, covariance: CovarianceSum, node: LogDet, matrix: int) -> _Terms:
        """One matrix as a weighted sum of y y^H, in which equal columns y have been merged."""
        net, gross = dict[Hashable, float](), dict[Hashable, float]()
        for c, A in covariance.terms:
            scale = np.broadcast_to(c, (*node.shape, 1, 1)).flat[matrix]
            at = places(A, node.shape + A.shape[-2:]).reshape(-1, *A.shape[-2:])[matrix]
            for column in (self.entries.traced(A)[each] for each in at.T):
                if column.factors.any():
                    unit, size = column.normalised()
                    key, weight = unit.key, scale * abs(size) ** 2
                    self._columns.setdefault(key, unit)
                    net[key], gross[key] = net.get(key, 0) + weight, gross.get(key, 0) + abs(weight)
        return {key: weight for key, weight in net.items() if abs(weight) > ROUNDING * gross[key]}

    def numbered(self, rates: list[_Rate]) -> list[int]:
        """Write the rates, those of one shape as one array, and give each one's number."""
        alike: dict[Hashable, list[_Rate]] = {}
        for rate in rates:
            shape: Hashable = len(rate.noise), len(rate.signal), len(rate.interference)
            alike.setdefault(shape if rate.of_matrices else None, []).append(rate)
        numbers: dict[_Rate, int] = {}
        for shape, group in alike.items():
            nats = self._determinants(group) if shape else self._logarithms(group)
            numbers |= zip(group, self.entries.added(nats).tolist(), strict=True)
        return [numbers[rate] for rate in rates]

    def _logarithms(self, rates: list[_Rate]) -> Expression:
        def total(terms: _Terms) -> dict[int, float]:
            return {number: weight for number, weight in terms.items() if isinstance(number, int)}

        ratios = vector_of(self.entries, [total(rate.signal) for rate in rates])
        if any(rate.interference for rate in rates):
            denominators = [{ONE: rate.noise.item()} | total(rate.interference) for rate in rates]
            ratios = ratios / vector_of(self.entries, denominators)
        return Log(ratios, 1)

    def _determinants(self, rates: list[_Rate]) -> Expression:
        def amplitudes(each: list[_Terms]) -> Expression:
            ids = [[self._columns[key].ids for key in terms] for terms in each]
            factors = [[self._columns[k].factors * c**0.5 for k, c in t.items()] for t in each]
            columns = Traced(np.array(ids).swapaxes(1, 2), np.array(factors).swapaxes(1, 2))
            return array_of(self.entries, columns)

        S = amplitudes([rate.signal for rate in rates])
        if not rates[0].interference:
            return Real(LogDet(Gram(S), 1, True), nonnegative=True)
        rest = Gram(amplitudes([r.interference for r in rates])) + np.array(
            [r.noise for r in rates]
        )
        return Real(LogDet(MatrixRatio(S, rest), 1, True), nonnegative=True)


def _paired(parts: list[_Part]) -> list[_Part]:
    """The differences that can be formed, the closest first. Their weights leave `parts`."""
    rising, falling = [p for p in parts if p.weight > 0], [p for p in parts if p.weight < 0]
    pairs = [
        (total, rest, rate)
        for a, b in product(rising, falling)
        for total, rest in ((a, b), (b, a))
        if (rate := total.rate.less(rest.rate))
    ]
    differences = []
    for total, rest, rate in sorted(pairs, key=lambda pair: len(pair[2].signal)):
        if shared := min(abs(total.weight), abs(rest.weight)):
            differences.append(_Part(math.copysign(shared, total.weight), rate))
            for part in (total, rest):
                spent = abs(part.weight) <= shared * (1 + ROUNDING)
                part.weight = 0.0 if spent else part.weight - math.copysign(shared, part.weight)
    return differences
