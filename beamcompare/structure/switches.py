"""Entries that a binary variable switches off, as in antenna_power(W) <= P * s.

Against a big M, a search would take an antenna that is off for one that may send a little. So
such entries are held at exactly zero while their switch is off. This only guides solvers: the
verifier checks the constraint as it was written.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Elementwise, Norm, Real, Square
from ..spec.expression import Expression
from ..spec.graph import places
from ..spec.problem import Problem
from ..spec.variables import Covariance, Variable
from .entries import ONE, Entries, entries_in


class _Switch(NamedTuple):
    """The entry `place` of a binary `variable`. Its row leaves no room where that is `off`."""

    variable: Variable
    place: int
    off: int


class _IsPositive(Elementwise):
    """1 where x is positive, else 0. A relaxed switch is on until it reaches its end."""

    def value(self, *args: Array) -> Array:
        return np.asarray(args[0] > 0, float)

    def derivative(self, x: Array, out: Array) -> Array:
        return np.zeros_like(x)

    def interval(self) -> tuple[float, float]:
        return 0.0, 1.0


def switch_factors(core: Problem) -> dict[str, Expression]:
    """By name, for each variable with such entries, the factor of 0 or 1 on each entry.

    For a covariance V V^H it multiplies V. An entry with several switches follows the first.
    """
    if not any(variable.binary for variable in core.variables):
        return {}
    entries, switches = entries_in(core), dict[Variable, dict[int, _Switch]]()
    for constraint in (c for c in core.constraints.values() if c.sense != "=="):
        for terms in entries.excesses(constraint):
            for variable, place, switch in _switched(entries, terms):
                switches.setdefault(variable, {}).setdefault(place, switch)
    return {variable.name: _factor(variable, own) for variable, own in switches.items()}


def _switched(
    entries: Entries, terms: Mapping[int, float]
) -> Iterator[tuple[Variable, int, _Switch]]:
    """The entries that a row holds at zero, if it is: a sum of their sizes <= M s or M (1 - s)."""
    nodes = {number: entries.at(number) for number in terms if number != ONE}
    binary = [n for n, (node, _) in nodes.items() if isinstance(node, Variable) and node.binary]
    if len(binary) != 1:
        return
    (variable, place), constant = nodes.pop(binary[0]), terms.get(ONE, 0.0)
    room = [-constant, -constant - terms[binary[0]]]  # at s = 0 and at s = 1
    held = [_held(entries, *nodes[number]) if terms[number] > 0 else None for number in nodes]
    if min(room) == 0 < max(room) and None not in held:
        switch = _Switch(variable.variables[0], place, room.index(0))
        yield from ((*entry, switch) for each in held for entry in each or ())


def _held(entries: Entries, node: Expression, place: int) -> list[tuple[Variable, int]] | None:
    """The entries of variables that vanish with this term, if it is a size of such entries."""
    if isinstance(node, Variable):
        return [(node, place)] if node.low == 0 else None
    if not (isinstance(node, Square | Norm) or (isinstance(node, Real) and node.nonnegative)):
        return None
    inside = places(node.args[0]).reshape(node.size, -1)[place]
    traced, found = entries.traced(node.args[0], modulus=True)[inside], []
    for number in traced.ids[traced.factors != 0]:
        variable, at = entries.at(number)
        if not (isinstance(variable, Variable) and variable.low <= 0 <= variable.high):
            return None
        # No power on an antenna empties its row of V.
        whole_row = isinstance(variable, Covariance)
        if whole_row and at % (len(variable) + 1):
            return None
        row = at // len(variable) * len(variable) + np.arange(len(variable))
        found += [(variable, int(k)) for k in (row if whole_row else [at])]
    return found


def _factor(variable: Variable, switches: dict[int, _Switch]) -> Expression:
    factors: list[Expression] = []
    for binary in dict.fromkeys(switch.variable for switch in switches.values()):
        # An entry's state is slope * s[index] + offset: s, 1 - s, or 1 if s does not switch it.
        index, slope = np.zeros(variable.size, int), np.zeros(variable.size)
        offset = np.ones(variable.size)
        for at, switch in switches.items():
            if switch.variable is binary:
                index[at], slope[at], offset[at] = switch.place, 1 - 2 * switch.off, switch.off
        state = binary.reshape(-1)[index] * slope + offset
        factors.append(_IsPositive(state.reshape(variable.shape)))
    return math.prod(factors[1:], start=factors[0])
