"""Entries that a binary variable switches off: by a limit, or as a factor.

A limit is a row such as antenna_power(W) <= P * s. Against a big M, a search would take an antenna
that is off for one that may send a little. So such entries are held at exactly zero while their
switch is off. A factor is a product such as diag(s) @ W. Both readings are proved.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Elementwise, MatMul, Multiply, Norm, Real, Square
from ..spec.expression import Expression
from ..spec.graph import places
from ..spec.problem import Problem
from ..spec.variables import Covariance, Variable
from .budgets import PowerSum, length_within, power_sum
from .entries import ONE, Entries, Traced, entries_in, product_places
from .once import read_once


class Switch(NamedTuple):
    """A row that holds the entries `held` at zero where the binary entry `number` equals `off`.

    Otherwise it holds `when_on` at or below zero, if that is a sum of powers.
    """

    number: int
    off: int
    held: list[int]
    when_on: PowerSum | None


class Gated(NamedTuple):
    """An array whose entries are those of `plain` times the binary entries `gates`, or `ONE`."""

    plain: Traced
    gates: Array


@read_once
def switches_of(core: Problem) -> dict[str, list[Switch | None]]:
    """For each row of each inequality that has a binary variable, the switch that it is, if any."""
    entries = entries_in(core)
    return {
        name: [_switch(entries, terms) for terms in entries.excesses(c)]
        for name, c in core.constraints.items()
        if c.sense != "==" and any(variable.binary for variable in c.variables)
    }


def gates_in(entries: Entries, x: Traced) -> Gated:
    """x, with each entry that is a binary entry times one other entry taken apart."""
    ids, factors, gates = x.ids.copy(), x.factors + 0j, np.full(x.ids.shape, ONE)
    for node, own, at in entries.by_node(x.ids):
        if not (isinstance(node, Multiply | MatMul) and any(v.binary for v in node.variables)):
            continue
        alone, left, right = _factors_of(entries, node, at)
        (a, gate_a), (b, gate_b) = gates_in(entries, left), gates_in(entries, right)
        parts = np.array([a.ids, gate_a, b.ids, gate_b])
        binary = _are_binary(entries, parts)
        other = (parts != ONE) & ~binary
        found = own.copy()
        found[own] = picked = alone & (binary.sum(axis=0) == 1) & (other.sum(axis=0) == 1)
        ids[found], gates[found] = ((parts * kind).sum(axis=0)[picked] for kind in (other, binary))
        factors[found] *= (a.factors * b.factors)[picked]
    return Gated(Traced(ids, factors), gates)


def _factors_of(
    entries: Entries, node: Multiply | MatMul, at: Array
) -> tuple[Array, Traced, Traced]:
    """Whether each of the entries `at` is a single product, and if so its two factors."""
    left, right = (entries.traced(arg) for arg in node.args)
    if isinstance(node, Multiply):
        first, second = (places(arg, node.shape).ravel()[at] for arg in node.args)
        return np.ones(len(at), bool), left[first], right[second]
    rows, columns = product_places(node, at)
    used = (left.factors[rows] != 0) & (right.factors[columns] != 0)
    only = np.arange(len(at)), used.argmax(axis=1)
    return used.sum(axis=1) == 1, left[rows[only]], right[columns[only]]


def _are_binary(entries: Entries, numbers: Array) -> Array:
    binary = np.zeros(numbers.shape, bool)
    for node, own, _ in entries.by_node(numbers):
        binary[own] = isinstance(node, Variable) and node.binary
    return binary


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
    entries, switches = entries_in(core), dict[Expression, dict[int, Switch]]()
    for switch in (row for rows in switches_of(core).values() for row in rows if row):
        for variable, place in map(entries.at, switch.held):
            switches.setdefault(variable, {}).setdefault(place, switch)
    return {v.name: _factor(entries, v, switches[v]) for v in core.variables if v in switches}


def _switch(entries: Entries, terms: Mapping[int, float]) -> Switch | None:
    """The row, if it is: a sum of the sizes of some entries <= M s or M (1 - s)."""
    numbers = np.array([number for number in terms if number != ONE], int)
    binary = numbers[_are_binary(entries, numbers)].tolist()
    if len(binary) != 1:
        return None
    sizes = {number: terms[number] for number in numbers.tolist() if number != binary[0]}
    constant = terms.get(ONE, 0.0)
    room = [-constant, -constant - terms[binary[0]]]  # at s = 0 and at s = 1
    held = [_held(entries, number) if weight > 0 else None for number, weight in sizes.items()]
    if not min(room) == 0 < max(room) or None in held:
        return None
    zeros = [number for each in held for number in each or ()]
    return Switch(binary[0], room.index(0), zeros, _within(entries, sizes, max(room)))


def _within(entries: Entries, sizes: dict[int, float], room: float) -> PowerSum | None:
    """sum of `sizes` <= `room`, as a limit on powers."""
    if len(sizes) == 1:
        ((number, weight),) = sizes.items()
        if isinstance(entries.at(number)[0], Norm):
            return length_within(_inside(entries, number), room / weight)
    return power_sum(entries, sizes | {ONE: -room})


def _inside(entries: Entries, number: int) -> Traced:
    """The entries of which a term is the size."""
    node, place = entries.at(number)
    inside = places(node.args[0]).reshape(node.size, -1)[place]
    return entries.traced(node.args[0], modulus=True)[inside]


def _held(entries: Entries, number: int) -> list[int] | None:
    """The entries of variables that vanish with this term, if it is a size of such entries."""
    node, _ = entries.at(number)
    if isinstance(node, Variable):
        return [number] if node.low == 0 else None
    if not (isinstance(node, Square | Norm) or (isinstance(node, Real) and node.nonnegative)):
        return None
    traced, found = _inside(entries, number), []
    for inner in traced.ids[traced.factors != 0].tolist():
        variable, at = entries.at(inner)
        if not (isinstance(variable, Variable) and variable.low <= 0 <= variable.high):
            return None
        if not isinstance(variable, Covariance):
            found.append(inner)
        elif at % (len(variable) + 1):
            return None
        else:  # no power on an antenna empties its row of V
            found += entries.of(variable)[at // len(variable)].tolist()
    return found


def _factor(entries: Entries, variable: Variable, switches: dict[int, Switch]) -> Expression:
    factors: list[Expression] = []
    for binary in dict.fromkeys(entries.at(switch.number)[0] for switch in switches.values()):
        # An entry's state is slope * s[index] + offset: s, 1 - s, or 1 if s does not switch it.
        index, slope = np.zeros(variable.size, int), np.zeros(variable.size)
        offset = np.ones(variable.size)
        for at, switch in switches.items():
            holder, place = entries.at(switch.number)
            if holder is binary:
                index[at], slope[at], offset[at] = place, 1 - 2 * switch.off, switch.off
        state = binary.reshape(-1)[index] * slope + offset
        factors.append(_IsPositive(state.reshape(variable.shape)))
    return math.prod(factors[1:], start=factors[0])
