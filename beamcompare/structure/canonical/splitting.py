"""An SINR behind a power splitter: r S / (r I + noise) as S / (I + noise / r)."""

from collections.abc import Mapping

from ...spec.atoms import Multiply
from ...spec.expression import Expression
from ...spec.problem import Problem
from ...spec.variables import Variable
from ..entries import ONE, Entries, entries_in
from ..writing import vector_of
from .rewriting import with_swaps

_Sum = dict[int, float]


def with_shares_divided_out(problem: Problem) -> Problem:
    """Premises: the share r is a real unknown that is never negative, and the noise is positive."""
    if not any(v.is_real and v.low >= 0 for v in problem.variables):
        return problem
    entries, swaps = entries_in(problem), dict[Expression, Expression]()
    for atom in problem.tape.atoms:
        if isinstance(atom, Multiply) and atom.is_real and atom.curvature is None:
            tops, bottoms = entries.fractions(entries.sums(atom))
            rows = [_divided(entries, *row) for row in zip(tops, bottoms, strict=True)]
            if all(rows):
                shares, signals, denominators, noises = (
                    vector_of(entries, part) for part in zip(*filter(None, rows), strict=True)
                )
                swaps[atom] = (signals / (denominators + noises / shares)).reshape(atom.shape)
    return with_swaps(problem, swaps)


def _divided(
    entries: Entries, top: Mapping[int, float], bottom: Mapping[int, float]
) -> tuple[_Sum, _Sum, _Sum, _Sum] | None:
    """r, S, I and the noise."""
    pair = entries.factors(next(iter(top), ONE))
    for share in pair or ():
        is_a_share = len(share) == 1 and isinstance(entries.at(min(share))[0], Variable)
        if is_a_share and entries.is_nonnegative(share) and bottom.get(ONE, 0.0) > 0:
            terms = {number: c for number, c in bottom.items() if number != ONE}
            signal, denominator = (_over(entries, each, min(share)) for each in (top, terms))
            if signal and denominator and entries.is_nonnegative(denominator):
                return {min(share): 1.0}, signal, denominator, {ONE: bottom[ONE]}
    return None


def _over(entries: Entries, terms: Mapping[int, float], share: int) -> _Sum | None:
    """The sum over the entry `share`, if that is a factor of each term."""
    total: _Sum = {}
    for number, weight in terms.items():
        pair = ({share: 1.0}, {ONE: 1.0}) if number == share else entries.factors(number)
        own, other = sorted(pair or ({}, {}), key=lambda factor: set(factor) != {share})
        if set(own) != {share}:
            return None
        for k, c in other.items():
            total[k] = total.get(k, 0.0) + weight * own[share] * c
    return total
