"""What a problem maximises, where that is made of rates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.printing import quoted
from ..spec.problem import Problem
from .budgets import PowerSum, power_sum
from .downlink import downlink_of
from .entries import ONE, entries_in
from .once import read_once


@dataclass(frozen=True, eq=False)
class UtilityTerms:
    """The objective is a sum of `terms`; divided by the `consumed` power, if there is one."""

    terms: Mapping[int, float]
    consumed: PowerSum | None


@read_once
def utility_of(core: Problem) -> UtilityTerms:
    if core.sense != "max":
        raise Unsupported("the objective is not a rate to be maximised")
    entries = entries_in(core)
    (top,), (bottom,) = entries.fractions(entries.sums(core.objective))
    if set(bottom) == {ONE}:
        return UtilityTerms({number: weight / bottom[ONE] for number, weight in top.items()}, None)
    consumed = power_sum(entries, bottom)
    if not (consumed and consumed.constant > 0):
        raise Unsupported(f"the divisor in {quoted(core.objective)} is no power plus a constant")
    return UtilityTerms(top, consumed)


@dataclass(frozen=True, eq=False)
class WeightedSumRate:
    """`offset` + sum_k `weights`[k] rate_k in nats, over the receptions of the downlink.

    It is divided by the `consumed` power, if there is one.
    """

    weights: Array
    offset: float
    consumed: PowerSum | None


@read_once
def sum_rate_of(problem: Problem) -> WeightedSumRate:
    """The objective of the problem's core, if it is a sum of rates with no negative weight."""
    link = downlink_of(problem)
    utility, weights = utility_of(link.core), np.zeros(len(link.receptions))
    for number, weight in utility.terms.items():
        if number in link.rates and weight > 0:
            weights[link.rates[number]] += weight
        elif number != ONE:
            term = quoted(link.entries.at(number)[0])
            raise Unsupported(f"needs a sum rate as the objective, but it holds {term}")
    return WeightedSumRate(weights, utility.terms.get(ONE, 0.0), utility.consumed)
